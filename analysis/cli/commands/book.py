"""``sbt-growth book``."""

import sys
from argparse import Namespace

from analysis.bluefin.records import Archive
from analysis.cli.arguments import DONE, FAILED
from analysis.publishing.build import Build
from analysis.publishing.execution import BuildError


def run(arguments: Namespace) -> int:
    archive = Archive(arguments.data.resolve()) if arguments.data else Archive()
    if arguments.data:
        # Bad records get a one-line message now, not a traceback from inside a chapter.
        archive.tags()
        archive.otoliths()
        archive.length_frequencies()
    out = arguments.out.resolve()
    try:
        Build(out, archive, arguments.full).run(arguments.chapters, arguments.fresh)
    except BuildError as error:
        print(f"sbt-growth: {error}", file=sys.stderr)
        return FAILED
    print(out / "index.html")
    return DONE
