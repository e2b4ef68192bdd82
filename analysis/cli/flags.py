"""From the declared options to flags."""

import argparse
from collections.abc import Iterable
from typing import Any

from analysis.messages import spelt, with_options
from analysis.options.declarations import OPTIONS
from analysis.options.kinds import Choice, Switch
from analysis.options.spelling import as_flag, flag_of


def in_sections(*titles: str) -> list[str]:
    return [name for name in OPTIONS if OPTIONS[name].section in titles]


def add_flag(group: Any, name: str, **overrides: Any) -> None:
    """The flag keeps each word that it is given, for the plan to read."""
    kind = OPTIONS[name].kind
    text = spelt(with_options(OPTIONS[name].description), as_flag)
    settings: dict[str, Any] = {
        "help": text.replace("%", "%%"),
        "action": "append",
        "metavar": kind.metavar,
    }
    if isinstance(kind, Switch):
        settings = {"help": settings["help"], "action": "append_const", "const": True}
    elif isinstance(kind, Choice) and kind.alone:
        settings |= {"nargs": "?", "const": kind.alone}
    group.add_argument(flag_of(name), **settings | overrides)


def add_flags(
    parser: argparse.ArgumentParser, names: Iterable[str], common_first: bool = False
) -> None:
    """Each under the title of its section."""
    groups = {}
    if common_first:
        groups[""] = parser.add_argument_group("what most people need")
    for name in names:
        title = "" if common_first and OPTIONS[name].common else OPTIONS[name].section
        if title not in groups:
            groups[title] = parser.add_argument_group(title)
        add_flag(groups[title], name)
