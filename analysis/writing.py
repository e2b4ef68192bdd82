"""Writing files so that nothing is lost and text stays text."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.errors import InputError

_PLAIN_NUMBER = re.compile(r"[+-]?(?:[.,]?\d[\d.,]*(?:[eE][+-]?\d+)?)?")


def _as_text(cell: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running a cell as a formula."""
    risky = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if risky and not _PLAIN_NUMBER.fullmatch(cell) else cell


def as_csv(table: pd.DataFrame, index: bool = True) -> str:
    safe = table.apply(lambda c: c if c.dtype.kind in "fiubM" else c.map(_as_text))
    return safe.rename(columns=_as_text).to_csv(index=index, lineterminator="\n")


def write_files(contents: Mapping[Path, str | bytes], replace: bool) -> None:
    """Write all the files in full beside their places, and only then move them in."""
    for path in contents:
        if path.is_dir():
            raise InputError(f"{path} is a folder")
        if os.path.lexists(path) and not replace:
            raise InputError(f"{path} exists; give --force (replace=True in Python) to replace it")
    drafts = {path: path.with_name(f".{path.name}.{os.getpid()}.part") for path in contents}
    try:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            # Excel needs a byte-order mark to read anything but ASCII as UTF-8.
            encoding = "utf-8-sig" if path.suffix == ".csv" and not content.isascii() else "utf-8"
            drafts[path].write_bytes(
                content.encode(encoding, "backslashreplace")
                if isinstance(content, str)
                else content
            )
        _move_in(drafts)
    except OSError as error:
        raise InputError(f"cannot write {path} ({error.strerror})") from None
    finally:
        for draft in filter(os.path.lexists, drafts.values()):
            draft.unlink()


def _move_in(drafts: Mapping[Path, Path]) -> None:
    """All or none. A move can fail, as when a spreadsheet on Windows has a file open."""
    if len(drafts) == 1:  # one move is atomic, so a reader never finds the file missing
        ((path, draft),) = drafts.items()
        draft.replace(path)
        return
    earlier = {path: draft.with_suffix(".old") for path, draft in drafts.items()}
    try:
        for path, draft in drafts.items():
            if os.path.lexists(path):
                path.replace(earlier[path])
            draft.replace(path)
    except BaseException as error:
        for moved, draft in drafts.items():
            if os.path.lexists(earlier[moved]):
                earlier[moved].replace(moved)
            elif not draft.exists():
                moved.unlink()
        if isinstance(error, OSError):
            raise InputError(f"cannot write {path} ({error.strerror})") from None
        raise
    for old in earlier.values():
        old.unlink(missing_ok=True)
