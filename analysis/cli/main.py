"""The entry point: parse the arguments, run a command, and turn bad input into one line."""

import errno
import gc
import os
import stat
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from importlib import import_module
from pathlib import Path
from typing import Any, TextIO

from analysis.cli.arguments import BAD_INPUT, build_parser
from analysis.errors import InputError

INTERRUPTED, BROKEN_PIPE = 130, 141
# Faults of the disk or of a name, which are the user's to mend and need no traceback.
OF_FILES = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EACCES, errno.ENAMETOOLONG)


class _StandardOutput:
    """The stream, with any failure to write named as its own."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._writing():
            return self._stream.write(text)

    def flush(self) -> None:
        with self._writing():
            self._stream.flush()

    def check_room(self) -> None:
        """As far as that can be known without printing anything."""
        try:
            descriptor = self._stream.fileno()
            mode = os.fstat(descriptor).st_mode
        except (OSError, AttributeError):  # not a file, as in a notebook
            return
        with self._writing():
            if stat.S_ISCHR(mode) and not self._stream.isatty():
                os.write(descriptor, b"")
            elif stat.S_ISREG(mode) and hasattr(os, "fstatvfs"):
                disk = os.fstatvfs(descriptor)
                if disk.f_blocks and not disk.f_bfree:
                    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # Python flushes the stream once more as it exits, and would complain again.
            with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            if isinstance(error, BrokenPipeError):
                raise
            raise InputError(f"cannot write to standard output ({error.strerror})") from None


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
    if sys.stdout is None:
        return _refuse("cannot write to standard output (it is closed)")
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    output: Any = _StandardOutput(sys.stdout)
    try:
        output.check_room()
        with redirect_stdout(output):
            try:
                return _run(list(sys.argv[1:] if argv is None else argv))
            finally:
                output.flush()
    except InputError as error:
        from analysis.messages import spelt  # these load every option, which --help need not
        from analysis.options.spelling import as_flag

        return _refuse(spelt(error.message, as_flag))
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        return BROKEN_PIPE
    except OSError as error:
        if error.errno not in OF_FILES:
            raise
        return _refuse(f"cannot use {error.filename or 'a file'} ({error.strerror})")


def _run(words: list[str]) -> int:
    arguments = build_parser(words).parse_args(words)
    module = "fit" if arguments.command == "report" else arguments.command
    # Each command is imported only when it runs, so that --help is quick.
    with _no_collections():
        command = import_module(f"analysis.cli.commands.{module}")
    return command.run(arguments)


def _refuse(message: str) -> int:
    with suppress(OSError):  # standard error may be on the same full disk
        print("sbt-growth: error:", " ".join(message.splitlines()), file=sys.stderr)
    return BAD_INPUT
