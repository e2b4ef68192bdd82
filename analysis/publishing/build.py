"""A strict ``jupyter-book build`` in a scratch folder. Earlier pages stand until it succeeds."""

import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from analysis.errors import InputError
from analysis.locations import ROOT
from analysis.publishing.settings import REPRODUCTION, Options, cache_beside

_JUPYTER_BOOK = "import sbt_growth; from jupyter_book.cli.main import main; main()"
_STRICT = ["-W", "-n", "--keep-going", "-q"]


def build(out: Path, options: Options, root: Path = ROOT) -> int:
    """Build the book into ``out``, and return Jupyter Book's exit status.

    Progress, and the cause of a failure, go to standard error.
    """
    occupied = out.is_file() or (out.is_dir() and any(out.iterdir()))
    if occupied and not ((out / REPRODUCTION).exists() and (out / "book").is_dir()):
        raise InputError(f"{out} holds something other than this book; choose another folder")
    environment = os.environ | replace(options, cache=cache_beside(out)).as_environment()
    with tempfile.TemporaryDirectory(prefix="sbt-growth-") as scratch:
        command = [sys.executable, "-c", _JUPYTER_BOOK, "build", str(root), *_STRICT]
        status = subprocess.call(
            [*command, "--path-output", scratch], env=environment, stdout=subprocess.DEVNULL
        )
        if status == 0:
            shutil.copytree(Path(scratch, "_build", "html"), out, dirs_exist_ok=True)
    return status
