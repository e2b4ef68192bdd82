"""An archive of raw records: the synthetic one, or the real one for whoever holds it."""

import pickle
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis.errors import InputError
from analysis.locations import SYNTHETIC
from analysis.parameters import Integers
from analysis.reading.aged import read_otoliths
from analysis.reading.length_frequencies import read_length_frequencies
from analysis.reading.tags import read_tags
from analysis.screening.length_frequencies import screen_length_frequencies
from analysis.screening.otoliths import screen_otoliths
from analysis.screening.tags import screen_tags
from analysis.sources.lengths.frequencies import LengthFrequencies
from analysis.sources.otoliths.otoliths import Otoliths
from analysis.sources.tags.tags import Tags
from analysis.writing import write_files

Result = TypeVar("Result")
FILES = ("tags", "otoliths", "length-frequencies")
SEASON_START = 0.75  # 1 October
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


def decade_of(year: ArrayLike) -> Integers:
    return (np.floor(np.asarray(year) + 1e-9) // 10 * 10).astype(int)


def season_of(date: ArrayLike) -> Integers:
    """The South Australian fishing year, named for the year in which it ends."""
    return np.floor(np.asarray(date) - SEASON_START).astype(int) + 1


@dataclass(frozen=True)
class Archive:
    """A folder with files called ``tags``, ``otoliths`` and ``length-frequencies``."""

    folder: Path = SYNTHETIC
    scratch: Path | None = None  # where the chapters of one build leave work for each other

    def once(self, name: str, compute: Callable[[], Result]) -> Result:
        """The result of a slow step that several chapters take."""
        if self.scratch is None:
            return compute()
        path = self.scratch / name
        if path.exists():
            return pickle.loads(path.read_bytes())
        result = compute()
        with suppress(InputError):  # another chapter got there first, and is reading it
            write_files({path: pickle.dumps(result)}, replace=True)
        return result

    def path(self, name: str) -> Path:
        candidates = (self.folder / f"{name}{suffix}" for suffix in SUFFIXES)
        files = [path for path in candidates if path.is_file()]
        if len(files) != 1:
            raise InputError(
                f"{self.folder}: there must be one file {name} ending in {', '.join(SUFFIXES)}, "
                f"and there are {len(files)}"
            )
        return files[0]

    @property
    def synthetic(self) -> bool:
        """Whether it has a folder of true values, or a file identical to a synthetic one."""
        return self.has_truth or any(
            self.path(name).read_bytes() == Archive().path(name).read_bytes() for name in FILES
        )

    @property
    def has_truth(self) -> bool:
        return (self.folder / "truth").is_dir()

    def truth(self, name: str) -> pd.DataFrame:
        return pd.read_csv(self.folder / "truth" / f"{name}.csv", keep_default_na=False)

    def tags(self) -> Tags:
        """The tags that pass screening."""
        return self.once("tags", lambda: read_tags(screen_tags(self.path("tags"), unit="cm").kept))

    def otoliths(self) -> Otoliths:
        """The otoliths that pass screening."""
        return read_otoliths(screen_otoliths(self.path("otoliths"), unit="cm").kept)

    def length_frequencies(self) -> LengthFrequencies:
        """The length frequencies that pass screening."""
        screened = screen_length_frequencies(self.path("length-frequencies"), unit="cm")
        return read_length_frequencies(screened.kept)
