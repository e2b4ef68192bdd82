"""Fits with a constant variance beside R's ``nls``. It needs R, and the real data of the tests."""

import os
import shutil
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from analysis import Otoliths, VonBertalanffy, bootstrap, fit, read_otoliths

FOLDER = Path(os.environ.get("GROWTH_FIELD_DATA", "../shared/field-data"))
HADDOCK, BLACKTIP = FOLDER / "haddock-otoliths.csv", FOLDER / "blacktip-shark-ages.csv"
BASELINE = Path(__file__).with_name("nls.R")
FITS, RESAMPLES, ROUNDS = 20, 1000, 5


def fish_in(path: Path) -> Otoliths:
    return read_otoliths(path).with_error_structure("constant")


def timed(work: Callable[[], float]) -> tuple[float, float]:
    began = time.process_time()
    answer = work()
    return time.process_time() - began, answer


def ours() -> list[float]:
    """As nls.R prints: the seconds and L∞ of a fit, then the seconds and SD of the resamples."""
    copies = [fish_in(HADDOCK) for _ in range(FITS)]  # each is new to the program
    sharks = fit(VonBertalanffy(), fish_in(BLACKTIP))

    def fit_each() -> float:
        return [fit(VonBertalanffy(), fish).estimates["mu_inf"] for fish in copies][-1]

    def resample() -> float:
        return bootstrap(sharks, RESAMPLES, seed=1, workers=1).table()["mu_inf"].std()

    seconds, asymptote = timed(fit_each)
    return [seconds / FITS, asymptote, *timed(resample)]


def theirs() -> list[float]:
    command = ["Rscript", *map(str, (BASELINE, HADDOCK, BLACKTIP, FITS, RESAMPLES))]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return list(map(float, printed.split()))


def main() -> None:
    if not (shutil.which("Rscript") and HADDOCK.exists() and BLACKTIP.exists()):
        print("R or the real data were not found, so the comparison with nls was left out.")
        return
    with threadpool_limits(1):
        medians = np.median([[ours(), theirs()] for _ in range(ROUNDS)], axis=0)
    print(f"{'CPU seconds':<12}{'Haddock':>10}{'L∞':>10}{'Resamples':>11}{'SD of L∞':>10}")
    for name, (one_fit, asymptote, resamples, spread) in zip(("Ours", "nls"), medians, strict=True):
        print(f"{name:<12}{one_fit:10.4f}{asymptote:10.3f}{resamples:11.2f}{spread:10.1f}")


if __name__ == "__main__":
    main()
