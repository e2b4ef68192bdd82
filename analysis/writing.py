"""Writing a set of files, all or none, and tables that are safe to open in a spreadsheet."""

import os
import re
import secrets
import shutil
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.errors import InputError
from analysis.messages import option

TRIAL_SIZE = 4096  # bytes; a smaller file may need no block of the disk
_PLAIN_NUMBER = re.compile(r"[+-]?(?:[.,]?\d[\d.,]*(?:[eE][+-]?\d+)?)?")


def _as_text(cell: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running a cell as a formula."""
    risky = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if risky and not _PLAIN_NUMBER.fullmatch(cell) else cell


def as_csv(table: pd.DataFrame, index: bool = True) -> str:
    """Columns of numbers, booleans and dates are written as they are."""
    safe = table.apply(lambda cells: cells if cells.dtype.kind in "fiubM" else cells.map(_as_text))
    return safe.rename(columns=_as_text).to_csv(index=index, lineterminator="\n")


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path} ({error.strerror})") from None


def check_writable(paths: Iterable[Path]) -> None:
    """Find a closed folder, an overlong name or a full disk before the work, and leave no trace."""
    for path in paths:
        with _writing(path):
            _check_is_file(path)
            folder = Path(os.path.realpath(path.parent))
            missing = _missing_folders(folder)
            existing = missing[-1].parent if missing else folder
            # The trial has a folder of its own, which no other process can be using.
            trial_folder = _spare_name(existing)
            trial_folder.mkdir()
            try:
                trial = trial_folder / folder.relative_to(existing) / path.name
                trial.parent.mkdir(parents=True, exist_ok=True)
                trial.write_bytes(bytes(TRIAL_SIZE))
            finally:
                shutil.rmtree(trial_folder, ignore_errors=True)


def write_files(contents: Mapping[Path, str | bytes], replace: bool) -> None:
    """Write all the files in full beside their places, and only then move them in."""
    for path in contents:
        with _writing(path):
            _check_is_file(path)
        if os.path.lexists(path) and not replace:
            raise InputError(f"{path} exists; give " + option("force") + " to replace it")
    drafts = {path: _spare_name(path.parent) for path in contents}
    new_folders = {folder for path in contents for folder in _missing_folders(path.parent)}
    try:
        for path, content in contents.items():
            with _writing(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                drafts[path].write_bytes(_encoded(path, content))
        _move_in(drafts)
    except BaseException:
        for draft in filter(os.path.lexists, drafts.values()):
            draft.unlink()
        for folder in sorted(new_folders, reverse=True):
            with suppress(OSError):  # never made, or now in use
                folder.rmdir()
        raise


def _check_is_file(path: Path) -> None:
    """Refuse a folder, and a device or a pipe, which moving a file onto it would destroy."""
    try:
        mode = path.stat().st_mode
    except FileNotFoundError:
        return
    if stat.S_ISDIR(mode):
        raise InputError(f"{path} is a folder")
    if not stat.S_ISREG(mode):
        raise InputError(f"cannot write {path} (not an ordinary file)")


def _missing_folders(folder: Path) -> list[Path]:
    """This one and those above it that do not exist, the deepest first."""
    return [above for above in (folder, *folder.parents) if not os.path.lexists(above)]


def _spare_name(folder: Path) -> Path:
    """A short temporary name, since the real one may be as long as the system allows."""
    return folder / f".{secrets.token_hex(6)}.part"


def _encoded(path: Path, content: str | bytes) -> bytes:
    if isinstance(content, bytes):
        return content
    # Excel needs a byte-order mark to read anything but ASCII as UTF-8.
    encoding = "utf-8-sig" if path.suffix == ".csv" and not content.isascii() else "utf-8"
    return content.encode(encoding, "backslashreplace")


def _move_in(drafts: Mapping[Path, Path]) -> None:
    """All or none. A move can fail, as when a spreadsheet on Windows has a file open."""
    if len(drafts) == 1:  # one move is atomic, so a reader never finds the file missing
        ((path, draft),) = drafts.items()
        with _writing(path):
            draft.replace(path)
        return
    earlier = {path: draft.with_suffix(".old") for path, draft in drafts.items()}
    try:
        for path, draft in drafts.items():
            with _writing(path):
                if os.path.lexists(path):
                    path.replace(earlier[path])
                draft.replace(path)
    except BaseException:
        for moved, draft in drafts.items():
            if os.path.lexists(earlier[moved]):
                earlier[moved].replace(moved)
            elif not draft.exists():
                moved.unlink()
        raise
    for old in earlier.values():
        old.unlink(missing_ok=True)
