"""Each command's description, examples and flags."""

from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

from analysis.cli.flags import add_flag, add_flags, in_sections
from analysis.options.declarations import MIXTURES, OPTIONS, READING

AddParser: TypeAlias = Callable[..., ArgumentParser]


def _modes(add_parser: AddParser) -> None:
    parser = add_parser(
        description="Fit a normal mixture to each sample, and print the CSV that fit --modes "
        "reads.\nGroups that a fit should not use are printed too, marked under left_out.",
        epilog="""examples:
  sbt-growth modes catch.csv --means 55,73,88,101 > modes.csv
  sbt-growth modes survey.xlsx --means 10,22 --first-age 0 --birthday 0.5 --plot modes.png""",
    )
    parser.add_argument("file", metavar="FILE", nargs="+", help="length frequencies")
    add_flag(parser, "means", required=True, help="rough mean lengths of consecutive age classes")
    of_mixtures = [name for name in in_sections(MIXTURES) if name != "means"]
    add_flags(parser, [*of_mixtures, "birthday", "year_start", *in_sections(READING)])
    output = parser.add_argument_group("output")
    output.add_argument("--plot", metavar="FILE", type=Path, help="draw the fits: png, svg or pdf")
    add_flag(output, "force")
    output.add_argument("--json", action="store_true", help="print JSON, with each sample's nll")


def _readings(add_parser: AddParser) -> None:
    parser = add_parser(
        description="Compare readers and estimate their error, from their readings alone.\n"
        "For fish with lengths, fit --readings does so within the fit of growth.",
        epilog="""examples:
  sbt-growth readings reads.csv --readings Ann,Bo --plot bias.png --table error.csv
  sbt-growth readings reads.csv --readings Ann,Bo --by year --plus-group 9 --fix bias_Bo=0""",
    )
    parser.add_argument("file", metavar="FILE", nargs="+", help="a column for each reader")
    add_flag(parser, "readings", required=True)
    add_flag(parser, "by", help="sets of fish that have their own shares at age")
    add_flag(parser, "plus_group", help="a reading of this age or more means only that")
    oldest = "the oldest true age; the highest reading unless given, or twice a plus group"
    parser.add_argument("--oldest", metavar="AGE", type=int, help=oldest)
    add_flag(parser, "fix", help="hold reading_cv, or a reader's bias")
    of_lengths_and_dates = ("unit", "no_unit_check", "date_origin")
    add_flags(parser, [name for name in in_sections(READING) if name not in of_lengths_and_dates])
    output = parser.add_argument_group("output")
    output.add_argument(
        "--plot", metavar="FILE", type=Path, help="the age-bias plot: png, svg or pdf"
    )
    output.add_argument("--table", metavar="FILE", type=Path, help="the error at each age, as CSV")
    add_flag(output, "force")
    output.add_argument("--json", action="store_true", help="print JSON")


def _fit(add_parser: AddParser) -> None:
    parser = add_parser(
        usage="%(prog)s --otoliths FILE | --tags FILE | ... [options]",
        description="Fit one growth curve to all the files given, by maximum likelihood.",
        epilog="""examples:
  sbt-growth fit --tags tags.csv
  sbt-growth fit --tags tags.csv --otoliths ages.xlsx --curve vb-log-k --seasonal
  sbt-growth fit --tags tags.csv --column years_at_liberty=dt --where species=YFT --json
  sbt-growth fit --tags tags.csv --otoliths ages.csv --trend smooth --ages 1,2,3
  sbt-growth fit --otoliths ages.csv --covariate temperature.csv --year-effects
  sbt-growth fit --otoliths ages.csv --by lake --pool
  sbt-growth fit --tags tags.csv --method francis --reference-lengths 35,55 --seasonal
  sbt-growth fit --otoliths ages.csv --by sex --share a0 --cluster trip --save fit.json
  sbt-growth fit --captures turtles.csv --error-structure correlated --animals --reaching 80
  sbt-growth fit --length-frequencies catch.csv --seasonal
  sbt-growth fit --otoliths survey.csv --aged-by-length
  sbt-growth fit --length-frequencies catch.csv --means 55,73,88,101 --fix mu_inf=185
  sbt-growth fit --otoliths ages.csv --fix sigma_inf=0 --profile k --ages 1,2,5
  sbt-growth fit --otoliths ages.csv --prior "mu_inf=normal(60,5)" --bayes

exit status: 0 done, 2 bad input, 3 not converged (the result is still printed)""",
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_flags(parser, [name for name in OPTIONS if name not in ("out", "title")], common_first=True)


def _report(add_parser: AddParser) -> None:
    parser = add_parser(
        usage="%(prog)s --out DIR --otoliths FILE | --tags FILE | ... [options]",
        description="Fit as the fit command does, and write report.html with the saved fit, the\n"
        "tables for an assessment, and a notebook that redoes the analysis.",
        epilog="""examples:
  sbt-growth report --tags tags.csv --otoliths ages.xlsx --out growth
  sbt-growth report --otoliths ages.csv --by sex --curve richards --out growth --force""",
    )
    add_flag(parser, "out", required=True)
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_flags(parser, [name for name in OPTIONS if name != "out"], common_first=True)


def _screen(add_parser: AddParser) -> None:
    parser = add_parser(
        description="Apply the report's screening rules and print their ledger. The rows kept go\n"
        "to NAME-kept.csv, ready for fit, and the rest to NAME-dropped.csv with their reasons.\n"
        "The default thresholds are those for southern bluefin tuna.",
        epilog="""examples:
  sbt-growth screen --tags returns.xlsx --out screened
  sbt-growth screen --tags returns.csv --set min_days=60 --skip weight_length --skip vessel
  sbt-growth screen --length-frequencies catch.csv --set areas=WA,NSW --set last_year=1995""",
    )
    data = parser.add_mutually_exclusive_group(required=True)
    for name in ("tags", "otoliths", "length_frequencies"):
        add_flag(data, name, help=f"raw {name.replace('_', ' ')}; repeat it to screen several")
    rules: dict[str, Any] = {"action": "append", "default": []}
    parser.add_argument("--set", metavar="THRESHOLD=VALUE", help="change a threshold", **rules)
    parser.add_argument("--skip", metavar="RULE", help="leave a rule out", **rules)
    add_flag(parser, "out", help="the folder to write in; this one unless given")
    add_flag(parser, "force")
    reading = [name for name in in_sections(READING) if name != "list_set_aside"]
    add_flags(parser, [*reading, "age_unit"])


def _book(add_parser: AddParser) -> None:
    parser = add_parser(
        description="Execute the chapters and build the book as HTML. Chapters whose code and\n"
        "data have not changed since the last build are not run again, unless they are named.",
        epilog="""examples:
  sbt-growth book
  sbt-growth book tag-likelihood --full
  sbt-growth book --data csiro-records --out real-book""",
    )
    parser.add_argument(
        "chapters", metavar="CHAPTER", nargs="*", help="run these, and reuse or leave out the rest"
    )
    parser.add_argument("--full", action="store_true", help="use the papers' numbers of replicates")
    parser.add_argument("--data", metavar="DIR", type=Path, help="an archive to use instead")
    parser.add_argument(
        "--out", metavar="DIR", type=Path, default=Path("_build/html"), help="default: _build/html"
    )
    parser.add_argument("--fresh", action="store_true", help="run every chapter, changed or not")


def _examples(add_parser: AddParser) -> None:
    parser = add_parser(
        description="Download tags and ages of Hawaiian snapper, and ages of Australian bonito,\n"
        "from their owners' repositories on GitHub. The first tutorial then uses the snapper.",
    )
    parser.add_argument(
        "--bluefin",
        action="store_true",
        help="also the southern bluefin commission's lengths and catches, for the book",
    )
    parser.add_argument("--out", metavar="DIR", type=Path, help="also copy them to this folder")
    parser.add_argument("--force", action="store_true", help="replace changed copies")


ADD = {
    "fit": _fit,
    "report": _report,
    "modes": _modes,
    "readings": _readings,
    "screen": _screen,
    "examples": _examples,
    "book": _book,
}
