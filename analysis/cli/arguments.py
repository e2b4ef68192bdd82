"""The parser of the command line. Nothing slow is imported here."""

import argparse
from collections.abc import Container
from functools import partial
from typing import Any, NoReturn

from analysis.errors import InputError

DONE, FAILED, BAD_INPUT, NOT_CONVERGED = 0, 1, 2, 3
COMMANDS = {
    "fit": "fit a growth curve",
    "report": "fit, and write a page, tables and a notebook",
    "modes": "split length frequencies into age groups",
    "readings": "estimate the error of ageing from several readings",
    "screen": "apply screening rules to raw records",
    "examples": "download small files of real fish",
    "book": "execute the chapters and build the book",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today could become ambiguous when an option is added.
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=formatter, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any) -> NoReturn:
        from importlib.metadata import version

        from analysis.sources.tags.kernel import library

        having = "with" if library() else "without"
        print(f"sbt-growth {version('sbt-growth')}, {having} the compiled tag kernel")
        parser.exit()


def build_parser(named: Container[str] = COMMANDS) -> argparse.ArgumentParser:
    """Only the ``named`` commands get their flags, which take longer than all the rest."""
    parser = _Parser(
        prog="sbt-growth",
        description="Fish growth from tags, otoliths and length frequencies, in one likelihood.",
        epilog="""examples:
  sbt-growth fit --tags tags.csv --curve vb-log-k --seasonal
  sbt-growth report --tags tags.csv --otoliths ages.xlsx --out growth
  sbt-growth modes catch.csv --means 55,73,88
  sbt-growth screen --tags returns.xlsx --out screened
  sbt-growth book""",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        add_parser = partial(commands.add_parser, name, help=summary)
        if name in named:
            from analysis.cli.subcommands import ADD

            ADD[name](add_parser)
        else:
            add_parser()
    return parser
