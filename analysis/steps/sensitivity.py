"""How far the answer moves under faults that leave no trace in the data.

Each fault is given a plausible dose, and the same data are fitted again with that dose allowed for.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from analysis.fitting.result import Fit
from analysis.inference.checks.tagging import with_time_lost
from analysis.inference.replicates import FAILURES
from analysis.messages import option
from analysis.options.plan import Plan
from analysis.parts import Part, Table, records
from analysis.sources.residuals import quantile
from analysis.sources.sketching import thin
from analysis.steps.fitting import OF_TREND, fit_as_planned
from analysis.steps.inputs import Files, Inputs
from analysis.steps.trials import AFTER_THE_FIT, prepare

UNSEEN = (
    "No check can see selection by the gear, biased ageing, size-selective fishing or a lasting "
    "effect of tagging, and any of them can move the answer by more than its standard error."
)
READING_CV = 0.15
DOME_WIDTH, RISE = 0.25, 1.15  # a dome's SD over its mode; L95 over L50
RINGS_CROWD, FISHED_FROM = 0.7, 0.7  # shares of the asymptote
FISHING, PAUSE = 2.0, 0.05  # F over k; the years that tagging costs, times k
MOST_GROUPS, MOST_MARKED = 3, 1000


class Fault(NamedTuple):
    """A dose, and how to allow for it: by ``options``, or a ``correction`` of one kind of data."""

    name: str
    dose: str
    options: Mapping[str, Any] = {}
    kind: str = ""
    correction: Callable[[Any], Any] | None = None


def sensitivity(result: Fit, plan: Plan, inputs: Inputs) -> Part:
    """A row for the fit, one for its standard errors, and one for each fault that applies."""
    if plan.use_of_lengths in ("direct", "modes"):
        text = " Length samples are too slow to fit again for each; leave them out to see how far."
        return Part({"sensitivity": []}, [UNSEEN + text])
    files = _thinned(inputs.files)
    try:
        simple = _simplified(plan, result)
        dropped = plan._without_outputs().given.keys() - simple.given.keys()
        is_plainer = bool(dropped - {"profile", "bootstrap", "seed"}) or files is not inputs.files
        baseline = refit_with(simple, files, Fault("", "")) if is_plainer else result
        faults = list(faults_of(baseline, simple, files))
    except FAILURES:
        faults = []
    if not faults:
        text = UNSEEN + " These data and options leave none that can be given a dose here."
        return Part({"sensitivity": []}, [text])
    ages = _ages(baseline, plan)
    estimates, errors = _quantities(baseline, ages)
    rows = [estimates.assign(fault="none", dose="As fitted")]
    rows.append(errors.assign(fault="se", dose="Its standard error"))
    failed = []
    for fault in faults:
        try:
            values = _quantities(refit_with(simple, files, fault), ages)[0]
            rows.append(values.assign(fault=fault.name, dose=fault.dose))
        except FAILURES:
            failed.append(f"No fit was found with this dose: {fault.dose}.")
    table = pd.concat(rows).rename_axis("group").reset_index().sort_values("group", kind="stable")
    table = table if baseline.groups else table.drop(columns="group")
    headings = {"group": "Group", "dose": "If"} | {name: name for name in estimates}
    at = "At age" if baseline._knows_ages else "At a0 +"
    headings |= {f"length_at_{age:g}": f"{at} {age:g}" for age in ages}
    blocks: list[str | Table] = [
        UNSEEN + " Each row is the answer if one such fault is present. The doses are only "
        "examples: judge from the fieldwork which are plausible.",
        Table(table, headings),
        *failed,
    ]
    if is_plainer:
        blocks.append(
            "For speed these are of a plainer model or fewer animals, so read only the changes."
        )
    if any("selectivity" in fault.options for fault in faults):
        blocks.append("A known selection can be allowed for with " + option("selectivity") + ".")
    return Part({"sensitivity": records(table)}, blocks)


def _thinned(files: Files) -> Files:
    """With only so many marked animals, since a selectivity makes their likelihood slow."""
    for kind, data in files.read.items():
        if data.kind in ("tags", "captures") and len(data) > MOST_MARKED:
            fewer = data.subset(thin(len(data), MOST_MARKED))
            files = files._replace(read=files.read | {kind: fewer})
    return files


def _simplified(plan: Plan, result: Fit) -> Plan:
    """The plan without what is slow, and has little bearing on the size of these changes."""
    dropped = {*OF_TREND, "pool", "surface", "region", *AFTER_THE_FIT, "seed"}
    if result.model.pooling or len(result.groups) > MOST_GROUPS:
        dropped |= {"by", "share", "unknown"}
    changes: dict[str, Any] = dict.fromkeys(dropped)
    if plan.given.keys() & dropped - set(AFTER_THE_FIT):
        # These may name a parameter that the plainer model lacks.
        usual = {"mu_inf", "k", "a0", "length_at_birth"}
        for name in ("fix", "start", "bound", "prior"):
            changes[name] = {key: v for key, v in getattr(plan, name).items() if key in usual}
    return plan._without_outputs().with_options(**changes)


def refit_with(simple: Plan, files: Files, fault: Fault) -> Fit:
    """The fit of the ``simple`` plan, allowing for the fault."""
    if fault.correction:
        files = files._replace(
            read=files.read | {fault.kind: fault.correction(files.read[fault.kind])}
        )
    plan, curve, inputs = prepare(simple, fault.options, files)
    fitted = fit_as_planned(plan, curve, inputs.sources)
    if not fitted.converged:
        raise ArithmeticError("the fit did not converge")
    return fitted


def faults_of(result: Fit, plan: Plan, files: Files) -> Iterator[Fault]:
    """Those that the data could have, and that the plan has not allowed for."""
    one = result.group(result.groups[0]) if result.groups else result
    faults: list[Fault] = []
    for kind, data in files.read.items():
        if data.kind == "otoliths":
            faults += _of_aged_fish(one, plan, data)
        elif data.kind in ("tags", "captures"):
            faults += _of_marked_animals(one, plan, data, kind)
    return (fault for fault in faults if not fault.options or plan._accepts(fault.options))


def _logistic(l50: float) -> str:
    return f"logistic({_rounded(l50):g},{_rounded(RISE * l50):g})"


def _dome(mode: float) -> str:
    return f"normal({_rounded(mode):g},{_rounded(DOME_WIDTH * mode):g})"


def _rounded(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")


def _growth(result: Fit, lengths: Any) -> tuple[float, float]:
    """The full size, and the rate of a von Bertalanffy curve that goes from 50% to 75% as fast."""
    size = min(result.curve.asymptote(result.estimates), 1.2 * np.max(lengths))
    half, three_quarters = result.age_at([size / 2, 0.75 * size])["age"]
    return size, np.log(2) / (three_quarters - half)


def _of_aged_fish(result: Fit, plan: Plan, fish: Any) -> Iterator[Fault]:
    small, middle = quantile(fish.lengths, [0.15, 0.5], fish.counts)
    if not plan.selection_of_aged:
        for name, words, curve in (
            ("small-missed", "misses small fish", _logistic(small)),
            ("dome", "misses large fish too", _dome(middle)),
        ):
            yield Fault(name, f"The gear {words}: {curve}", {"selectivity": {"otoliths": curve}})
    size, rate = _growth(result, fish.lengths)
    if not (plan.uncertain_ages or plan.readings or plan.ageing_error):
        if plan.reading_cv is None and np.ptp(fish["age"]) > 3:
            dose = f"Ages are read with a CV of {READING_CV:.0%}"
            yield Fault("reading-error", dose, {"reading_cv": READING_CV})
        crowded = max(np.floor(result.age_at(RINGS_CROWD * size)["age"][0]), 1)
        if crowded + 1 <= fish["age"].max():
            dose = f"Half the rings beyond {crowded:g} are missed"
            yield Fault("under-ageing", dose, {}, "otoliths", lambda f: _older(f, crowded))
    limit, mortality = _rounded(FISHED_FROM * size), _rounded(FISHING * rate, 2)
    if np.isfinite(mortality) and not fish.has("class_width"):
        dose = f"Fishing takes those over {limit:g}, at F = {mortality:g}"
        yield Fault(
            "fishing", dose, {}, "otoliths", lambda f: _unfished(f, result, limit, mortality)
        )


def _older(fish: Any, crowded: float) -> Any:
    """Each ring that was counted beyond that age stands for two."""
    age = fish["age"]
    return fish._with_data(fish._data.assign(age=age + np.maximum(np.floor(age) - crowded, 0)))


def _unfished(fish: Any, result: Fit, limit: float, mortality: float) -> Any:
    """The lengths that each age would have, had its fast growers not been fished for longer.

    An animal stays the same multiple of the mean length all its life, and survives fishing with
    the chance exp(−F × years spent over the limit). That is Lee's phenomenon.
    """
    ages = np.linspace(0, fish["age"].max(), 200)
    curve = result.length_at(ages)
    mean = np.maximum.accumulate(curve["mean"].to_numpy())
    cv = curve["sd"].iloc[-1] / mean[-1]
    multiples = np.maximum(1 + cv * ndtri((np.arange(99) + 0.5) / 99), 0.01)
    reached = np.interp(limit / multiples, mean, ages, right=np.inf)
    survival = np.exp(-mortality * np.maximum(ages[:, None] - reached, 0)) + 1e-300
    of_survivors = survival @ multiples / survival.sum(axis=1)
    lengths = fish.lengths / np.interp(fish["age"], ages, of_survivors)
    return fish._with_data(fish._data.assign(length=lengths))


def _of_marked_animals(result: Fit, plan: Plan, animals: Any, kind: str) -> Iterator[Fault]:
    back_calculated = animals.kind == "captures" and animals._aged.all()
    if not plan.selectivity.keys() & {"release", "recapture"} and not back_calculated:
        dome = _dome(np.median(animals["release_length"]))
        both = {"selectivity": {"release": dome, "recapture": dome}}
        yield Fault("tags-dome", f"Both gears miss large and small: {dome}", both)
        curve = _logistic(np.quantile(animals["recapture_length"], 0.25))
        at_recapture = {"selectivity": {"recapture": curve}}
        yield Fault("large-recaptured", f"Recapture favours the large: {curve}", at_recapture)
    if animals.kind == "tags":
        years = _rounded(PAUSE / _growth(result, animals.lengths)[1], 2)
        if np.isfinite(years) and years > 0:
            dose = f"Tagging costs {years:g} years of growth"
            yield Fault("tagging", dose, {}, kind, lambda tags: with_time_lost(tags, years))


def _ages(result: Fit, plan: Plan) -> list[float]:
    """Those asked for, or else a young, a middling and an old one."""
    if plan.ages:
        return sorted(set(plan.ages))[:4]
    ages = np.concatenate([source.sketch().ages for source in result.sources])
    aged = [source["age"] for source in result.sources if source.has("age")]
    usual = np.quantile(np.concatenate(aged) if aged else ages, [0.05, 0.5, 0.95])
    return sorted({_rounded(age, 2) for age in usual})


def _quantities(result: Fit, ages: list[float]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The estimates and their errors, with a row for each group."""
    estimates, errors = {}, {}
    for group in result.groups or [""]:
        part = result.group(group) if group else result
        names = [name for name in ("mu_inf", "k") if name in part.estimates]
        lengths = part.length_at(ages)
        labels = [*names, *(f"length_at_{age:g}" for age in ages)]
        estimates[group] = pd.Series([*map(part.estimates.get, names), *lengths["mean"]], labels)
        errors[group] = pd.Series([*map(part.standard_errors.get, names), *lengths["se"]], labels)
    return pd.DataFrame(estimates).T, pd.DataFrame(errors).T
