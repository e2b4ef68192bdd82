"""Running named simulation studies from the command line."""

import argparse
from collections.abc import Callable, Mapping

from numpy.random import Generator

from analysis import replicate


def run(studies: Mapping[str, Callable[[Generator], Mapping[str, float]]], draws: int) -> None:
    """Print the mean of each of their scores."""
    parser = argparse.ArgumentParser()
    parser.add_argument("words", nargs="*", help="run only the studies whose names have one")
    parser.add_argument("--draws", type=int, default=draws)
    parser.add_argument("--seed", type=int, default=2003)
    options = parser.parse_args()
    for name, study in studies.items():
        if any(word in name for word in options.words or [""]):
            runs = replicate(study, options.draws, seed=options.seed)
            means = "; ".join(f"{key} {value:.3g}" for key, value in runs.table().mean().items())
            print(f"{name} ({runs}): {means}", flush=True)
