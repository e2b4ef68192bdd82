"""Diagnosis by trial: run the remedies that could explain a warning, and report the one that does.

A cause in the data is tried before a more flexible model, and each remedy is tried on top of those
already found. The user's own fit is never changed.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from analysis.curves.base import Curve
from analysis.findings import Finding, rounded
from analysis.fitting.diagnosis import bound_finding
from analysis.fitting.fit import outline
from analysis.fitting.result import Fit
from analysis.formatting import listed
from analysis.inference.checks.check import PATTERNS, SYMPTOMS, check
from analysis.inference.replicates import FAILURES
from analysis.messages import before_advice, remedies_in, remedy, sentence_of, without_remedies
from analysis.options.declarations import OPTIONS, READING
from analysis.options.plan import Plan
from analysis.parameters import base_name, group_of
from analysis.steps.fitting import _check_what_follows, chosen_curve, fit_as_planned, in_own_names
from analysis.steps.inputs import Files, Inputs, gather

Change = Mapping[str, Any]

# Causes in the data, in the order in which they are tried. A reader's doubts come before them all.
CAUSES = (
    *("unknown-group", "repeats", "moults", "aged-by-length", "clusters", "groups-differ"),
    *("size-limit", "outliers", "own-rates", "histories", "year-classes"),
)
ORDER = (*CAUSES, "season", "years", "lack-of-fit", "spread")
# What to try for each, after the remedies that the warning itself offers.
REMEDIES: dict[str, tuple[Change, ...]] = {
    "outliers": ({"scatter": "lognormal"}, {"scatter": "student"}),
    "own-rates": ({"error_structure": "k"},),
    "spread": (
        {"error_structure": "linear"},
        {"error_structure": "both"},
        {"scatter": "lognormal"},
        {"scatter": "student"},
    ),
    "lack-of-fit": tuple(
        {"curve": name} for name in ("gompertz", "richards", "vb-log-k", "smooth")
    ),
}
# What to do if nothing cures it.
LIVING_WITH = {
    "outliers": " Correct the rows, or leave them out.",
    "lack-of-fit": " Look at how those animals were caught and aged, and doubt the curve there.",
    "spread": " The mean is less affected; take the spread there from the data.",
    "years": " Look for a change of gear, place or reader between years.",
    "season": " Look for a change of gear or place through the year.",
}
# The work allowed, in plain fits. It is counted and not timed, so that results can be repeated.
BUDGET, WITH_EFFECTS, SLOWER = 19, 10, 4
MOST_ROWS = {"otoliths": 50_000, "tags": 5000, "captures": 1500, "modes": 5000, "lengths": 0}
# Options that act as a file is read, besides those in the section on reading.
OF_READERS = (
    *("birthday", "sampled_at", "exact_ages", "age_unit", "band_date", "readings"),
    *("min_days", "release_age", "release_periods"),
)
# These add to a fit, and a trial does without them.
AFTER_THE_FIT = ("bayes", "draws", "save_draws", "profile", "bootstrap")
UNTRIED = " No remedy has been tried, since this model is slow to fit."
MOST_GROUPS_SHOWN = 3


def prepare(known: Plan, change: Change, files: Files) -> tuple[Plan, Curve, Inputs]:
    """All that comes before the fit of a plan with a change. Its ``files`` serve if they can."""
    plan, changed = known._with_added(change), change.keys()
    of_readers = {*OF_READERS, *(("method", "cluster") if plan.tags else ())}
    read_again = any(OPTIONS[name].section == READING for name in changed) or changed & of_readers
    inputs = gather(plan, None if read_again else files)
    curve = chosen_curve(plan, inputs.sources)
    return in_own_names(plan, curve), curve, inputs


def is_slow(result: Fit) -> bool:
    large = any(len(source) > MOST_ROWS.get(source.kind, np.inf) for source in result.sources)
    return large or bool(result.model.random) or len(result.groups) > 12 or len(result.knots) > 0


class Trial(NamedTuple):
    """A fit with a ``change`` to the user's plan, and its warnings."""

    change: Change
    fit: Fit
    warnings: list[Finding]

    def has(self, finding: Finding) -> bool:
        """Whether the warning remains. A symptom does if any of its name does."""
        namesakes = [other for other in self.warnings if other.name == finding.name]
        if finding.name in SYMPTOMS:
            return bool(namesakes)
        if finding.remedy:
            return any(other.remedy == finding.remedy for other in namesakes)
        return finding in namesakes

    def removes(self, finding: Finding) -> bool:
        """Whether it accounts for another finding too."""
        if finding.level == "note":
            return finding.name in PATTERNS and all(f.name != finding.name for f in check(self.fit))
        return finding.name in (*SYMPTOMS, *CAUSES) and not self.has(finding)


@dataclass
class Trials:
    """The trials of one study."""

    plan: Plan
    inputs: Inputs
    result: Fit
    cures: dict[Finding, Fit] = field(default_factory=dict, init=False)  # by the final finding
    _spent: int = field(default=0, init=False)
    _ran_out: bool = field(default=False, init=False)

    def diagnosed(self, findings: Sequence[Finding]) -> list[Finding]:
        """The findings, with each cause in place of its symptoms, and no remedy that is refused."""
        findings = _with_one_for_no_asymptote(findings, self.result)
        if is_slow(self.result):
            return self._untried(findings)
        verdicts = self._verdicts(findings)
        kept = (verdicts[f] if f in verdicts else self._usable(f) for f in findings)
        return sorted(filter(None, kept), key=lambda f: _place(f) if f.name in PATTERNS else 0)

    def _verdicts(self, findings: Sequence[Finding]) -> dict[Finding, Finding | None]:
        """What replaces each finding that was tried; None if another now accounts for it."""
        warnings = [finding for finding in findings if finding.level == "warning"]
        # A cause that is too slight for a warning of its own may yet explain one.
        hints = [f for f in findings if f.level == "note" and f.name in CAUSES and f.remedy]
        waiting = [f for f in warnings if f.name in PATTERNS or _changes_the_fit(f.remedy)]
        verdicts: dict[Finding, Finding | None] = {}
        best = Trial({}, self.result, warnings)
        for finding in sorted(waiting, key=_place):
            if finding in verdicts:
                continue
            alike = _judged_with(finding, [f for f in waiting if f not in verdicts])
            verdicts |= dict.fromkeys(alike)
            cure, tried, hint = self._cure(finding, best, hints)
            if not cure:
                verdicts[finding] = self._uncured(finding, _what_was_seen(alike), tried)
                continue
            gone = [f for f in findings if f not in verdicts and cure.removes(f)]
            verdicts |= dict.fromkeys([*gone, hint] if hint else gone)
            gone = [f for f in gone if f.level == "warning"]
            others = [f for f in warnings if f not in alike]
            message = _what_was_seen([hint, finding] if hint else alike)
            message += _verdict(cure, self.result, others, gone)
            verdict = finding._replace(name=(hint or finding).name, message=message)
            verdicts[finding], self.cures[verdict] = verdict, cure.fit
            if finding.name in ORDER or gone:  # the answer to a mere question is not presumed
                best = cure
        return verdicts

    def _cure(
        self, finding: Finding, best: Trial, hints: Sequence[Finding]
    ) -> tuple[Trial | None, int, Finding | None]:
        """The first trial without this warning; how many were run; and any note that led to it."""
        tried = 0
        for change, hint in _candidates(finding, hints):
            # A remedy adds to the user's choices, and replaces none that an earlier cure needs.
            if change.keys() & best.change.keys():
                continue
            trial = self._run({**best.change, **change})
            if trial is None:
                continue
            tried += 1
            if not trial.has(finding) and _is_no_worse(trial, best, finding):
                return trial, tried, hint
        return None, tried, None

    def _run(self, change: Change) -> Trial | None:
        """None if the change is refused, or fails, or there is no time for it."""
        if not (prepared := self._prepared(change)):
            return None
        plan, curve, inputs = prepared
        quick = plan._without_outputs().with_options(**dict.fromkeys(AFTER_THE_FIT), seed=None)
        cost = WITH_EFFECTS if curve.effects or plan.pool else 1
        if curve.effects and plan.by:
            cost *= 2
        if plan.aged_by_length or "captures" in self.result.n:
            cost *= SLOWER
        if self._spent + cost > BUDGET:
            self._ran_out = True
            return None
        self._spent += cost
        try:
            fitted = fit_as_planned(quick, curve, inputs.sources)
            found = _with_one_for_no_asymptote(check(fitted), fitted)
        except FAILURES:
            return None
        warnings = [finding for finding in found if finding.level == "warning"]
        return Trial(change, fitted, warnings) if fitted.converged else None

    def _prepared(self, change: Change) -> tuple[Plan, Curve, Inputs] | None:
        """None if the plan has this change already, or it or the data would refuse it."""
        if not self.plan._accepts(change):
            return None
        try:
            plan, curve, inputs = prepare(self.plan, change, self.inputs.files)
            outline(curve, inputs.sources, plan.fix, plan.prior)
            _check_what_follows(plan, curve, inputs.sources)
        except FAILURES:
            return None
        if plan.by and any(source.labels(plan.by) is None for source in inputs.sources):
            return None
        return plan, curve, inputs

    def _usable(self, finding: Finding) -> Finding:
        """A finding whose remedy was not run. It keeps that only if nothing would refuse it."""
        if not finding.remedy or self._prepared(finding.remedy):
            return finding
        return finding._replace(message=without_remedies(finding.message))

    def _untried(self, findings: Sequence[Finding]) -> list[Finding]:
        """With no trials, a named cause may explain any pattern, so no other cure is offered."""
        warnings = [finding for finding in findings if finding.level == "warning"]
        patterns = [finding for finding in warnings if finding.name in PATTERNS]
        causes = [f for f in warnings if f.remedy and f.name in (*CAUSES, *self.result.n)]
        kept = list(findings)
        if causes and patterns:
            text = _what_was_seen(patterns) + f" Settle {_tags(causes)} first, which may be why."
            kept = [finding for finding in kept if finding not in patterns[1:]]
            kept[kept.index(patterns[0])] = patterns[0]._replace(message=text)
        kept = list(map(self._usable, kept))
        for i, finding in enumerate(kept):
            if finding.level == "warning" and _changes_the_fit(finding.remedy):
                kept[i] = finding._replace(message=finding.message + UNTRIED)
                break
        return kept

    def _uncured(self, finding: Finding, seen: str, tried: int) -> Finding:
        if finding.name not in ORDER:
            return self._usable(finding)
        if tried:
            ending = f" No change of model cures this, of {tried} tried."
        elif self._ran_out:
            ending = " No cure was tried; settle the other warnings first."
        else:
            ending = " No option that suits these data can allow for it."
        return finding._replace(message=seen + ending + LIVING_WITH.get(finding.name, ""))


def _with_one_for_no_asymptote(findings: Sequence[Finding], result: Fit) -> list[Finding]:
    """A lack of old fish is why mu_inf is vague or on its bound, so one warning will do."""
    kept = list(findings)
    for lacking in (f for f in findings if (f.name, f.level) == ("no-old", "warning")):
        name = f"mu_inf[{lacking.group}]" if lacking.group else "mu_inf"
        if name not in result.unidentified:
            continue
        bounds = [bound_finding(result.model.parameter(name), upper) for upper in (False, True)]
        symptoms = [
            f for f in kept if f in bounds or (f.name, f.group) == ("identified", lacking.group)
        ]
        facts = [finding.message.partition(". ")[0] + "." for finding in symptoms]
        kept[kept.index(lacking)] = lacking._replace(message=sentence_of([*facts, lacking.message]))
        kept = [finding for finding in kept if finding not in symptoms]
    return kept


def _judged_with(finding: Finding, waiting: Sequence[Finding]) -> list[Finding]:
    """A warning, and those that say the same of another group or in another way."""
    names = [finding.name] if finding.name in SYMPTOMS else []
    if finding.name == "year-classes":  # wider errors do not take the zigzag away
        names.append("lack-of-fit")
    return [finding, *(other for other in waiting if other.name in names and other != finding)]


def _place(finding: Finding) -> int:
    if finding.name in ORDER:
        return ORDER.index(finding.name)
    return len(ORDER) if finding.name in SYMPTOMS else -1


def _changes_the_fit(change: Change) -> bool:
    return bool(change.keys() - set(AFTER_THE_FIT))


def _candidates(
    finding: Finding, hints: Sequence[Finding]
) -> Iterator[tuple[Change, Finding | None]]:
    if finding.name in PATTERNS:
        yield from ((hint.remedy, hint) for hint in hints)
    offered = remedies_in(finding.message)
    if not offered and finding.name not in PATTERNS:
        return
    for change in (*offered, *REMEDIES.get(finding.name, ())):
        yield change, None
        if "unknown" in change and "by" in change:  # some sources cannot share rows among groups
            yield {"by": change["by"]}, None


def _is_no_worse(trial: Trial, before: Trial, finding: Finding) -> bool:
    """Another curve or spread must fit better, and not merely trade one symptom for another."""
    if finding.name not in PATTERNS:
        return True
    added = trial.change.keys() - before.change.keys()
    if not added & {"curve", "scatter", "error_structure"}:
        return True
    new = {f.name for f in trial.warnings} - {f.name for f in before.warnings}
    return not new & set(SYMPTOMS) and not trial.fit.aic > before.fit.aic


def _what_was_seen(findings: Sequence[Finding]) -> str:
    """Their messages, without the advice that a trial replaces."""
    if findings[0].name not in ORDER:
        return without_remedies(findings[0].message)
    return sentence_of(before_advice(finding.message) for finding in findings[:3])


def _verdict(cure: Trial, result: Fit, before: Sequence[Finding], gone: Sequence[Finding]) -> str:
    text = " With " + remedy(**cure.change) + " this warning goes"
    if gone:
        text += f", and with it {_tags(gone)}"
    same_shape = cure.fit.curve.core.name == result.curve.core.name
    changes = [
        f"{name} is {after}, not {was}" if after != was else f"{name} is still {was}"
        for name in (("mu_inf", "k") if same_shape else ("mu_inf",))
        if (after := _estimates(cure.fit, name)) and (was := _estimates(result, name))
    ]
    text += f". Then {'; '.join(changes)}." if changes else "."
    if new := [f for f in cure.warnings if f.name not in {earlier.name for earlier in before}]:
        text += f" That fit warns of {_tags(new)}."
    if not same_shape:
        text += " A freer curve can also hide a fault of sampling or ageing, so rule those out."
    return text


def _tags(findings: Sequence[Finding]) -> str:
    """Their names, in the brackets that end each message."""
    return listed(list(dict.fromkeys(f"[{finding.name}]" for finding in findings)))


def _estimates(result: Fit, name: str) -> str:
    """A parameter with its error, or each group's, in words; nothing if the fit lacks it."""
    if name == "mu_inf" and not result.curve.core.claims_asymptote:
        return ""
    values = {full: v for full, v in result.estimates.items() if base_name(full) == name}
    if len(values) > MOST_GROUPS_SHOWN:
        by_group = [value for full, value in values.items() if group_of(full)]
        return f"from {rounded(min(by_group), 3)} to {rounded(max(by_group), 3)} by group"
    shown = []
    for full, value in values.items():
        text, se = rounded(value, 3), result.standard_errors[full]
        if full in result.unidentified:
            text = "unidentified"
        elif se > 0:
            places = max(1 - int(np.floor(np.log10(se))), 0)
            text = f"{value:,.{places}f} ± {se:,.{places}f}"
        shown.append(f"{text} ({group_of(full)})" if group_of(full) else text)
    return listed(shown)
