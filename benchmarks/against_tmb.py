"""The 2,181-tag fit beside the same model in TMB. It needs R with TMB and RcppEigen."""

import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from samples import CURVE, eighties_tags
from threadpoolctl import threadpool_limits

from analysis.fitting.fit import fit
from analysis.fitting.model import propose_models
from analysis.fitting.optimising.objective import Objective
from analysis.sources.tags.length_pairs import best_release_ages
from analysis.sources.tags.tags import Tags

BASELINE = Path(__file__).with_name("tmb")


def has_tmb() -> bool:
    check = ["Rscript", "-e", "library(TMB)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(check, capture_output=True).returncode
    )


def fit_in_tmb(tags: Tags, folder: Path) -> pd.Series:
    """TMB is given, free of charge, our starts and bounds, each fish's best age, and a scaling."""
    (model,) = propose_models(CURVE, [tags], {})
    objective = Objective(model)
    start = objective.start()
    slope = objective.coordinates.slope(start.z)
    errors = slope / np.sqrt(1 + np.diag(start.curvature))
    starts = []
    for q, error in zip(model.parameters, errors, strict=True):
        scale = error / q.start if q.kind in ("positive", "spread") else error
        limits = (-1.0, 1.0) if q.circular else (q.lower, q.upper)
        starts.append((q.name, q.start, *limits, scale))
    table = pd.DataFrame(starts, columns=["name", "start", "lower", "upper", "scale"])
    table.to_csv(folder / "starts.csv", index=False)
    fish = tags.recaptures()
    log_age = np.log(best_release_ages(fish, CURVE, model.starts))
    pd.DataFrame(fish._asdict() | {"log_age": log_age}).to_csv(folder / "fish.csv", index=False)
    done = subprocess.run(["Rscript", BASELINE / "fit.R", folder], capture_output=True, text=True)
    if done.returncode:
        raise ArithmeticError(" ".join(done.stderr[-300:].split()))
    return pd.read_csv(folder / "outcome.csv").iloc[0]


def main(runs: int = 10) -> None:
    if not has_tmb():
        print("R with TMB was not found, so the comparison with it was left out.")
        return
    print(f"{'Sample':<8}{'Ours':>8}{'TMB':>8}{'Ratio':>8}{'nll, TMB less ours':>20}  Largest gap")
    ratios = []
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        shutil.copy(BASELINE / "tags.cpp", folder)
        for run, tags in enumerate(eighties_tags(2181, runs), 1):
            try:
                theirs = fit_in_tmb(tags, Path(folder))
            except ArithmeticError as error:
                print(f"{run:<8}TMB failed: {error}")
                continue
            began = time.perf_counter()
            ours = fit(CURVE, tags)
            seconds = time.perf_counter() - began
            ratio, converged = theirs["seconds"] / seconds, theirs["converged"] and ours.converged
            ratios += [ratio] if converged else []
            gaps = (theirs - pd.Series(ours.estimates)) / pd.Series(ours.standard_errors)
            failed = "" if converged else " (not converged)"
            print(
                f"{run:<8}{seconds:8.2f}{theirs['seconds']:8.2f}{ratio:8.1f}"
                f"{theirs['nll'] - ours.nll:20.1f}  {gaps.abs().max():.1f} standard errors, in "
                f"{gaps.abs().idxmax()}{failed}"
            )
    print(f"Median ratio: {np.median(ratios):.1f}, over the {len(ratios)} of {runs} that converged")


if __name__ == "__main__":
    main()
