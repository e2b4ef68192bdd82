"""From the flags that were given to a plan, and to notes on them."""

import argparse
import sys
from collections.abc import Iterable
from typing import Any

from analysis.findings import Finding, warning
from analysis.messages import option, spelt
from analysis.options.declarations import OPTIONS
from analysis.options.kinds import Named
from analysis.options.plan import Plan
from analysis.options.spelling import as_flag


def plan_from(arguments: argparse.Namespace, **others: Any) -> Plan:
    """Of an option that takes one value, the last counts."""
    given = _words_by_option(arguments)
    values = {name: w if OPTIONS[name].kind.repeats else w[-1] for name, w in given.items()}
    return Plan(**values | others)


def replaced_values(arguments: argparse.Namespace) -> list[Finding]:
    """A warning for each value that a later one replaced."""
    replaced = []
    for name, words in _words_by_option(arguments).items():
        kind = OPTIONS[name].kind
        if isinstance(kind, Named):
            last = kind.read(words)
            pairs = [pair for word in words for pair in kind.read(word).items()]
            lost = dict.fromkeys(key for key, value in pairs if value != last[key])
            replaced += [option(name, {key: None}) for key in lost]
        elif not kind.repeats and len(set(words)) > 1:
            replaced.append(option(name))
    return list(map(given_twice, replaced))


def given_twice(flag: str) -> Finding:
    return warning("idle-option", flag + " was given more than once, and only the last was used.")


def _words_by_option(arguments: argparse.Namespace) -> dict[str, list[Any]]:
    return {name: words for name, words in vars(arguments).items() if name in OPTIONS and words}


def print_notes(lines: Iterable[str], findings: Iterable[Finding] = ()) -> None:
    """To standard error, which leaves standard output to the result."""
    for line in lines:
        print(spelt(line, as_flag), file=sys.stderr)
    for finding in findings:
        print(finding.spelt(as_flag), file=sys.stderr)
