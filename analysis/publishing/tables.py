"""Tables as the book prints them."""

import re
import string
from collections.abc import Mapping
from numbers import Integral

import pandas as pd

from analysis.formatting import number

_SYMBOLS = {
    "mu_inf": "μ∞", "sigma_inf": "σ∞", "l_inf": "L∞", "k1": "k₁", "k2": "k₂", "a0": "a₀",
    "t0": "t₀", "alpha": "α", "beta": "β", "theta": "θ", "mu_log_a": "μ(log A)",
    "sigma_log_a": "σ(log A)", "sigma_s": "σ(s)", "sigma_f": "σ(f)", "sigma_gamma": "σ(γ)",
    "sigma_eps": "σ(ε)", "sigma_k": "σ(k)", "sigma_e": "σ(e)", "sigma_m": "σ(m)", "l_star": "L*",
}  # fmt: skip
_NUMERIC = r"[−+]?\d[^A-Za-z]*|–|"  # a number, a dash or a blank


def symbols(text: str) -> str:
    """With the names of the usual parameters as symbols.

    >>> symbols("mu_inf and k1, 1960s")
    'μ∞ and k₁, 1960s'
    """
    return re.sub(r"(?<![\w-])\w+", lambda word: _SYMBOLS.get(word[0], word[0]), text)


def as_text(table: pd.DataFrame, formats: Mapping[str, str] | str = "") -> pd.DataFrame:
    """Every cell as text. ``formats`` is one format for all floats, or one for each column."""

    def column(values: pd.Series) -> list[str]:
        if isinstance(formats, str):
            return [number(cell, "" if isinstance(cell, Integral) else formats) for cell in values]
        return [number(cell, formats.get(str(values.name), "")) for cell in values]

    return pd.DataFrame(
        {symbols(str(name)): [*map(symbols, column(table[name]))] for name in table}
    )


def escape(text: str) -> str:
    """Text that Markdown will show as it is."""
    plain = re.sub(f"[{re.escape(string.punctuation)}]", r"\\\g<0>", " ".join(text.split()))
    # Outside code, Sphinx would set an option's two hyphens as a dash.
    return re.sub(r"(?<!\S)\\-\\-\w(\w|\\-)*", lambda flag: f"`{flag[0]}`".replace("\\", ""), plain)


def myst_table(table: pd.DataFrame, caption: str = "", name: str = "", folded: str = "") -> str:
    """A MyST table, numbered if it has a caption, inside a drop-down if ``folded`` titles one."""
    text = as_text(table)
    alignments = ["--:" if text[name].str.fullmatch(_NUMERIC).all() else ":--" for name in text]
    lines = [[escape(str(heading)) for heading in text], alignments]
    lines += [list(map(escape, row)) for row in text.itertuples(index=False)]
    block = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    if caption:
        label = f":name: {name}\n" if name else ""
        block = f"```{{table}} {caption}\n{label}\n{block}\n```"
    return f"````{{dropdown}} {folded}\n{block}\n````" if folded else block
