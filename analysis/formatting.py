"""Numbers as the book and the reports print them."""

import math
import re
from numbers import Integral, Real
from typing import Any

SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def number(value: Any, spec: str = "") -> str:
    """Text for a cell or a sentence: four significant digits, unless ``spec`` says otherwise.

    >>> number(-0.0000056, ".2g").split()
    ['−5.6', '×', '10⁻⁶']
    """
    if isinstance(value, str):
        return value
    if value is None or (isinstance(value, Real) and math.isnan(value)):
        return "–"
    if not spec:
        large = ",.0f" if value % 1 == 0 else ",.1f"
        spec = large if isinstance(value, Integral) or abs(value) >= 1000 else ".4g"
    text = format(value, spec)
    if re.fullmatch(r"[+-]0\.?0*%?", text):
        text = text[1:]
    digits, _, power = re.sub(r"^-", "−", text).partition("e")
    if not power:
        return digits
    ten = f"10{str(int(power)).translate(SUPERSCRIPTS)}"
    return "\N{NO-BREAK SPACE}".join([digits, "×", ten])


def counted(count: float, noun: str) -> str:
    """
    >>> counted(1, "row"), counted(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"{count:,.0f} {noun}" if count == 1 else f"{count:,.0f} {noun}s"


def listed(parts: list[str]) -> str:
    """
    >>> listed([]), listed(["a"]), listed(["a", "b", "c"])
    ('', 'a', 'a, b and c')
    """
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
