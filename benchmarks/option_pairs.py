"""Every pair of option values, on small files of a sound stock whose truth is known.

    python benchmarks/option_pairs.py [--seed 1] [--matching TEXT] [--log FILE]

A case must end near the truth, or with a warning, or in a refusal that was made before any fitting.
It must never end in a traceback, a raw warning or a NaN, nor fit worse than a model nested in it.
Each pair is first tried as far as the fitting. Those that are accepted are then fitted, up to four
options at a time, but for posteriors and length samples, which are slow.
The tests run a sample.
"""

import argparse
import contextlib
import io
import json
import random
import re
import shlex
import tempfile
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from copy import deepcopy
from functools import wraps
from itertools import combinations, product
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from numpy.typing import NDArray
from sound_stock import FIRST_YEAR, L_INF, K, mean_length, write_stock

from analysis import Fit, InputError, Posterior, check, load_fit
from analysis.cli.arguments import BAD_INPUT
from analysis.cli.main import main
from analysis.fitting.optimising.objective import Objective
from analysis.inference.comparison import is_nested, require_same_data
from analysis.mixtures import decomposition
from analysis.options.declarations import CURVES, METHODS, PHASES
from analysis.parameters import base_name
from analysis.reading import records

DATA = {
    "otoliths": "--otoliths ages.csv",
    "bands": "--otoliths bands.csv",
    "undated": "--otoliths undated.csv",
    "two files": "--otoliths ages-1.csv --otoliths ages-2.csv",
    "tags": "--tags tags.csv",
    "both": "--tags tags.csv --otoliths bands.csv",
    "captures": "--captures captures.csv",
    "modes": "--modes modes.csv",
    "lengths": "--length-frequencies lengths.csv",
    "two stages": "--length-frequencies lengths.csv --means 22,45,61,73 --first-age 0",
}
# The data on which an option is tried with another, the quickest first.
ANY = ("otoliths", "bands", "tags", "captures", "modes", "both", "lengths", "two stages")
AGED, TAGGED = ("otoliths", "bands", "both"), ("tags", "captures", "both")
BAYES = "--bayes --draws 40"  # too slow to be tried with more than one other option
# Each family holds options that exclude one another.
FAMILIES: dict[str, dict[str, tuple[str, ...]]] = {
    "curve": dict.fromkeys([f"--curve {name}" for name in CURVES if name != "vb"], ANY)
    | dict.fromkeys([f"--curve two-phase --phases {name}" for name in PHASES[1:]], ANY),
    "season": dict.fromkeys(["--seasonal", "--season-form somers", "--season-form pauly"], ANY),
    "trend": dict.fromkeys(
        [
            "--knots 2",
            "--knots 1 --estimate-knots",
            "--knots 4 --trend b-spline",
            "--knots 2 --trend hyperbolic",
            "--trend smooth",
            "--covariate warmth.csv",
        ],
        ANY,
    ),
    "years": dict.fromkeys(
        ["--year-effects", "--year-effects ar1", "--year-effects --effects-on mu_inf"], ANY
    ),
    "cohorts": dict.fromkeys(
        ["--cohort-effects", "--cohort-effects ar1", "--cohort-effects --effects-on both"], ANY
    ),
    "method": dict.fromkeys([f"--method {name}" for name in METHODS[1:]], ("tags", "both")),
    "release age": dict.fromkeys(
        [
            *(f"--release-age {name}" for name in ("gamma", "mixture", "smooth")),
            f"--release-periods {FIRST_YEAR},{FIRST_YEAR + 1.5}",
        ],
        TAGGED,
    ),
    "scatter": {
        **{f"--error-structure {name}": ANY for name in ("constant", "growing", "k", "both")},
        "--error-structure correlated": ("captures",),
        **{f"--error-structure {name}": AGED for name in ("cv", "linear")},
    },
    "distribution": dict.fromkeys(["--scatter lognormal", "--scatter student"], AGED),
    # These are all but flat over the fish, which no gear selected.
    "gear": {
        "--selectivity 'logistic(2,8)'": AGED,
        "--selectivity 'release=logistic(2,8)' --selectivity 'recapture=normal(80,900)'": TAGGED,
    },
    "newborn": {"--newborn newborn.csv": AGED},
    "groups": dict.fromkeys(
        [
            "--by sex",
            "--by sex --share mu_inf",
            "--by sex_or_not --unknown U",
            "--by area --pool",
            "--by area --pool --share length_at_1",
            "--surface",
        ],
        ANY,
    ),
    "ageing": {
        "--aged-by-length": AGED,
        "--reader reader": AGED,
        "--reading-cv 0.03": AGED,
        "--uncertain-ages": ("bands", "both"),
        "--uncertain-ages --reading-cv 0.05": ("bands", "both"),
    },
    "regions": {"--region area": AGED},
    "outliers": {"--outliers": ANY},
    "modes": {"--mode-effects": ("modes", "two stages")},
    "life history": {"--max-age 12": ("lengths",), "--nursery": ("lengths",)},
    "guidance": dict.fromkeys(
        [
            f"--fix mu_inf={L_INF:g}",
            f"--fix length_at_3={mean_length(np.array(3.0)):.1f}",
            f"--prior mu_inf=normal({L_INF:g},10)",
            "--bound mu_inf=60,160",
            "--start mu_inf=130",
        ],
        ANY,
    ),
    "rows": {"--where 'trip>3'": ANY},
    "errors": dict.fromkeys(
        [
            "--sandwich",
            "--cluster trip",
            "--bootstrap 3",
            "--profile mu_inf",
            BAYES,
        ],
        ANY,
    ),
    "output": {
        "--ages 1,3,6 --json": ANY,
        "--sensitivity": ANY,
        "--reaching 80 --by-lengths 1,6 --diagnose": ANY,
        "--animals --reaching 80": ("captures",),
        "--average --ages 1,3,6": ANY,
        "--stock-synthesis OUT/growth.ss": ANY,
        "--size-transition OUT/matrix.csv": ANY,
        "--out OUT/report": ANY,
    },
}
OPTIONS = {option: data for family in FAMILIES.values() for option, data in family.items()}
AFTER_THE_FIT = {*FAMILIES["errors"], *FAMILIES["output"]}
EXTENDS = (
    "vb-log-k|generalised|richards|schnute|two-phase|--seasonal|somers|--knots|--trend|--covariate|"
    "-effects|--by|--surface|--outliers|--region|--reader|structure (both|correlated)"
)
MOST_OPTIONS = 4  # in a case
AGES, SIZES = np.array([2.0, 3.0, 5.0]), np.array([50.0, 75.0])
YOUNG_AGES = np.array([1.0, 2.0])  # the two stages find no older groups
# How far an unwarned fit may be from the truth: in length at AGES, or in the time between SIZES.
# Both are some four standard errors of the plain fit to one of eight areas.
NEAR_LENGTH, NEAR_TIME = 0.08, 0.25
# How much worse in nll than a nested model; Laplace's approximation to random effects is rougher.
SLACK, SLACK_WITH_EFFECTS = 0.05, 0.5
# The last two cannot be known before fitting, and are counted apart.
FITTED = ("near the truth", "warned", "fitted, but not exported", "warned of other optima")
SOUND = (*FITTED, "refused")
ACCEPTED, LATE = "accepted", "refused after fitting"


class Case(NamedTuple):
    data: str
    options: tuple[str, ...]

    def __str__(self) -> str:
        return " ".join([DATA[self.data], *self.options])

    @property
    def key(self) -> frozenset[str]:
        """Of a pair: its two options, or its one option and its data."""
        return frozenset(self.options if len(self.options) > 1 else (self.data, *self.options))

    def held(self) -> set[frozenset[str]]:
        """The keys of all the pairs that this case holds."""
        return set(map(frozenset, combinations((self.data, *self.options), 2)))


class Outcome(NamedTuple):
    verdict: str  # one of SOUND, or else the fault
    detail: str = ""
    fit: Fit | None = None


def pairs() -> list[Case]:
    """Each option on all the data, and then each pair on data that suit both."""
    listed = [Case(data, (option,)) for data, option in product(DATA, OPTIONS)]
    for first_family, second_family in combinations(FAMILIES.values(), 2):
        for first, second in product(first_family, second_family):
            suited = [data for data in first_family[first] if data in second_family[second]]
            listed.append(Case((suited or first_family[first])[0], (first, second)))
    return listed


class _FittingBegan(Exception):
    """Stops a command that has got as far as a likelihood."""


def _remembered(function: Callable[..., Any], key: Callable[..., Hashable]) -> Callable[..., Any]:
    results = {}

    @wraps(function)
    def recall(*given: Any, **options: Any) -> Any:
        if (name := key(*given, **options)) not in results:
            results[name] = function(*given, **options)
        return deepcopy(results[name])

    return recall


class Trial:
    """Runs cases on the stock of one seed, whose files it writes in ``folder``."""

    def __init__(self, folder: Path, seed: int) -> None:
        write_stock(folder, seed)
        newborn = np.random.default_rng(seed).normal(mean_length(np.zeros(30)), 2.0)
        np.savetxt(folder / "newborn.csv", newborn, "%.1f", header="length", comments="")
        self._folder = folder
        # Finding a header and splitting samples into age groups would take most of the time.
        self._read_table = _remembered(records.read_table, lambda path, *_, **__: str(path))
        self._find_modes = _remembered(
            decomposition.find_modes, lambda rows, *_, **__: rows.rows.tobytes()
        )

    def refusal(self, case: Case) -> Outcome | None:
        """How the case ends before any fitting; None if it gets that far."""
        evaluate = Objective.start

        def stop(objective: Objective) -> None:
            evaluate(objective)
            raise _FittingBegan

        with mock.patch.object(Objective, "start", stop), contextlib.suppress(_FittingBegan):
            outcome = self._run(case)
            return outcome._replace(verdict="refused") if outcome.verdict == LATE else outcome
        return None

    def judge(self, case: Case) -> Outcome:
        outcome = self.refusal(case) or self._run(case)
        if outcome.verdict not in FITTED or outcome.fit is None:
            return outcome
        # One option that extends the model is left out, and with it those that change no estimate.
        modelling = [option for option in case.options if option not in AFTER_THE_FIT]
        extensions = [option for option in modelling if re.search(EXTENDS, option)]
        if extensions and not isinstance(outcome.fit, Posterior):
            modelling.remove(left_out := random.Random(str(case)).choice(extensions))
            simple = self._run(Case(case.data, tuple(modelling))).fit
            if simple and (excess := _worse_than_nested(simple, outcome.fit)):
                told = re.search("change-of-rate|worse-than-none", outcome.detail)
                verdict = "warned of other optima" if told else "worse than nested"
                return Outcome(verdict, f"by {excess:.2f} than without {left_out}")
        return outcome

    def _run(self, case: Case) -> Outcome:
        printed = io.StringIO()
        with (
            tempfile.TemporaryDirectory() as out,
            contextlib.chdir(self._folder),
            contextlib.redirect_stdout(printed),
            contextlib.redirect_stderr(printed),
            warnings.catch_warnings(action="error"),
            mock.patch.object(records, "read_table", self._read_table),
            mock.patch.object(decomposition, "find_modes", self._find_modes),
        ):
            words = [word.replace("OUT", out) for word in shlex.split(str(case))]
            command = "report" if "--out" in words else "fit"
            try:
                if main([command, *words, "--save", f"{out}/saved.json"]) == BAD_INPUT:
                    error = printed.getvalue().strip().splitlines()[-1]
                    at_zero = re.search("was not written: .* at zero$", error)
                    return Outcome("fitted, but not exported" if at_zero else LATE, error)
                page = "".join(path.read_text("utf-8") for path in Path(out).glob("*/*.html"))
                written = [path.read_text("utf-8") for path in Path(out).glob("*.ss")]
                text = "\n".join([printed.getvalue(), re.sub("<[^>]*>", " ", page), *written])
                if nan := re.search(r"(?i).{0,80}\bnan\b.{0,80}", text):
                    return Outcome("NaN", nan[0])
                ages = YOUNG_AGES if case.data == "two stages" else AGES
                return _against_truth(load_fit(f"{out}/saved.json"), ages)
            except _FittingBegan:
                raise
            except Warning:
                return Outcome("raw warning", traceback.format_exc(-3))
            except Exception:
                return Outcome("traceback", traceback.format_exc(-4))


def _against_truth(result: Fit, ages: NDArray = AGES) -> Outcome:
    if names := sorted({finding.name for finding in check(result) if finding.level == "warning"}):
        return Outcome("warned", ", ".join(names), result)
    for part in [result.group(group) for group in result.groups] or [result]:
        dated = part.curve.uses_time == "calendar"
        if "a0" in map(base_name, part.estimates):
            found = part.length_at(ages, date=FIRST_YEAR + 2.0 if dated else None)["mean"]
            error, allowed = np.max(abs(found / mean_length(ages) - 1)), NEAR_LENGTH
        else:
            years = np.ptp(part.age_at(SIZES, born=FIRST_YEAR if dated else None)["age"])
            error, allowed = abs(years * K / np.ptp(np.log(L_INF - SIZES)) - 1), NEAR_TIME
        if not error <= allowed:
            return Outcome("wrong, with no warning", f"out by {error:.0%}", result)
    return Outcome("near the truth", fit=result)


def _worse_than_nested(simple: Fit, full: Fit) -> float:
    """By how much the fuller model's nll is too high; zero if it is not, or is not fuller."""
    try:
        require_same_data([simple, full])
    except InputError:
        return 0.0
    comparable = all(result.converged and result.penalty is None for result in (simple, full))
    if not (comparable and is_nested(simple, full)):
        return 0.0
    slack = SLACK_WITH_EFFECTS if simple.model.random or full.model.random else SLACK
    return full.nll - simple.nll if full.nll > simple.nll + slack else 0.0


def covering(trial: Trial, accepted: list[Case], covered: set[Case]) -> Iterator[Case]:
    """Cases of several options, which between them hold every pair that is not yet ``covered``.

    Each starts from such a pair, and takes whichever further options bring in most others.
    """
    needed = {pair.key for pair in accepted} - {key for case in covered for key in case.held()}
    allowed = {pair.key for pair in accepted}
    for case in accepted:
        if case.key not in needed:
            continue
        slow = BAYES in case.options or case.data == "lengths"
        while len(case.options) < MOST_OPTIONS and not slow:
            longer = [
                Case(case.data, (*case.options, option))
                for option, suited in OPTIONS.items()
                if case.data in suited and option not in (*case.options, BAYES)
            ]
            longer = [other for other in longer if other.held() <= allowed]
            longer.sort(key=lambda other: -len(other.held() & needed))
            best = next((other for other in longer[:3] if not trial.refusal(other)), None)
            if best is None or best.held() & needed == case.held() & needed:
                break
            case = best
        needed -= case.held()
        yield case


def run_all(trial: Trial, chosen: list[Case], log: Path | None) -> Counter[str]:
    """The count of each verdict. What the ``log`` has as sound is not run again."""
    lines = log.read_text("utf-8").splitlines() if log and log.exists() else []
    entries = map(json.loads, lines)
    earlier = {Case(data, tuple(options)): verdict for data, options, verdict, *_ in entries}
    verdicts = {case: verdict for case, verdict in earlier.items() if verdict in (*SOUND, ACCEPTED)}

    def record(case: Case, outcome: Outcome, began: float) -> None:
        verdicts[case] = outcome.verdict
        if outcome.verdict not in (*SOUND, ACCEPTED):
            print(f"{outcome.verdict}: {case}\n    {outcome.detail}", flush=True)
        if log:
            with log.open("a", encoding="utf-8") as stream:
                print(json.dumps([*case, *outcome[:2], time.process_time() - began]), file=stream)

    for case in (pair for pair in chosen if pair not in verdicts):
        began = time.process_time()
        record(case, trial.refusal(case) or Outcome(ACCEPTED), began)
    accepted = [pair for pair in chosen if verdicts[pair] in (ACCEPTED, *FITTED)]
    done = {case for case, verdict in verdicts.items() if verdict in FITTED}
    for case in covering(trial, accepted, done):
        began = time.process_time()
        record(case, trial.judge(case), began)
    print(f"{len(chosen):,} pairs, of which {len(accepted):,} are accepted")
    return Counter(verdict for verdict in verdicts.values() if verdict != ACCEPTED)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=1, help="of the stock")
    parser.add_argument("--matching", default="", help="a pattern that a pair's options must hold")
    parser.add_argument("--log", type=Path, help="keep the outcomes here, and go on from them")
    arguments = parser.parse_args()
    chosen = [pair for pair in pairs() if re.search(arguments.matching, str(pair))]
    random.Random(0).shuffle(chosen)
    with tempfile.TemporaryDirectory() as folder:
        log = arguments.log and arguments.log.resolve()
        counts = run_all(Trial(Path(folder), arguments.seed), chosen, log)
    print(", ".join(f"{count:,} {verdict}" for verdict, count in counts.most_common()))
    raise SystemExit(bool(counts.keys() - {*SOUND}))
