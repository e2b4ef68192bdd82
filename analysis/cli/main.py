"""The entry point: parse the arguments, run a command, and turn bad input into one line."""

import gc
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from analysis.cli.arguments import BAD_INPUT, build_parser
from analysis.errors import InputError

INTERRUPTED, BROKEN_PIPE = 130, 141


@contextmanager
def _no_collections() -> Iterator[None]:
    """Importing makes no garbage, so spare the collector, now and at exit."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def main(argv: Sequence[str] | None = None) -> int:
    # The matrices here are tiny, and idle BLAS threads only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = build_parser().parse_args(argv)
        arguments.words = list(sys.argv[1:] if argv is None else argv)
        # Each command is imported only when it runs, so that --help is quick.
        with _no_collections():
            command = import_module(f"analysis.cli.commands.{arguments.command}")
        status = command.run(arguments)
        sys.stdout.flush()
    except InputError as error:
        print("sbt-growth: error:", " ".join(str(error).splitlines()), file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    return status
