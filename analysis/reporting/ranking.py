"""A report's curve beside its rivals: by AIC, or for a posterior by leave-one-out."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from analysis.curves.base import Curve
from analysis.findings import Finding, Findings, note, warning
from analysis.fitting.posterior import Posterior
from analysis.fitting.result import Fit
from analysis.inference.bayes.loo import leave_one_out
from analysis.inference.choosing.averaging import average
from analysis.inference.choosing.rivals import is_free
from analysis.messages import option, sentence_of, spelt
from analysis.options.plan import Plan
from analysis.options.spelling import Language
from analysis.parameters import base_name
from analysis.parts import Part, Table
from analysis.steps.fitting import OF_TREND, label_of, options_of
from analysis.steps.trials import CAUSES

CLEARLY_BETTER = 4.0  # in AIC, or in elpd
NUISANCES = ("sigma", "tau", "rho")
ROWS_FOR_AIC = 5  # for each parameter; with fewer, AIC favours large models


class Ranking:
    """``rivals`` has each curve's fit, or why it has none. The reported curve is the first."""

    def __init__(self, plan: Plan, rivals: Mapping[Curve, Fit | str], language: Language) -> None:
        self._choices = {
            spelt(label_of(curve, plan), language): options_of(curve, plan) for curve in rivals
        }
        self._rivals = dict(zip(self._choices, rivals.values(), strict=True))
        self._fits = {label: f for label, f in self._rivals.items() if isinstance(f, Fit)}
        self._label, self._result = next(iter(self._fits.items()))
        self._language = language

    @cached_property
    def table(self) -> pd.DataFrame:
        rows: list[dict[str, Any]] = []
        for label, rival in self._rivals.items():
            row: dict[str, Any] = {"options": label, "aic": np.nan}
            if isinstance(rival, Fit):
                row |= {"note": self._note(rival), "curve": rival.curve.name, "aic": rival.aic}
                row |= {"parameters": rival.n_parameters, "nll": rival.nll}
            else:
                row |= {"note": spelt(rival, self._language), "curve": "not fitted"}
            rows.append(row)
        table = pd.DataFrame(rows).sort_values("aic")
        if isinstance(self._result, Posterior):
            sampled: Any = self._fits
            scores = leave_one_out(sampled).set_index("model").drop(columns="converged")
            return table[["options", "curve", "note"]].join(scores, on="options").sort_values("gap")
        table = table.assign(delta_aic=table["aic"] - table["aic"].min())
        if self._result.penalty is not None:
            return table
        weights = average(self._fits).table.set_index("model")[["aicc", "weight"]]
        return table.join(weights, on="options")

    @property
    def free(self) -> Fit | None:
        """The rival of no set form, if there is one."""
        if is_free(self._result.curve):
            return None
        return next((f for f in self._fits.values() if is_free(f.curve) and f.converged), None)

    def findings(self, checked: Findings) -> Iterator[Finding]:
        """A warning if another curve is clearly better, unless the checks have named a cause."""
        sampled = isinstance(self._result, Posterior)
        if not (text := self._predicts_better() if sampled else self._fits_better()):
            return
        causes = [f.name for f in checked if f.level == "warning" and f.name in CAUSES]
        if causes:
            advice = f" Settle the warning of {causes[0]} first, since a freer curve can hide it."
            yield note("other-curve", text + advice)
        else:
            yield warning("other-curve", text)

    def _fits_better(self) -> str:
        better = {
            label: rival
            for label, rival in self._fits.items()
            if rival.converged
            and rival.aic < self._result.aic - CLEARLY_BETTER
            and sum(rival.n.values()) >= ROWS_FOR_AIC * rival.n_parameters
        }
        if not better:
            return ""

        def preference(label: str) -> tuple[bool, bool, float]:
            return is_free(better[label].curve), _lacks_asymptote(better[label]), better[label].aic

        label = min(better, key=preference)
        best, change = better[label], self._change_to(label)
        gap = self._result.aic - best.aic
        gain = f"The {best.curve.name} curve fits better, by {gap:,.1f} in AIC"
        if is_free(best.curve):
            return f"{gain}, so this form misses something. See where below, or " + change + "."
        if _lacks_asymptote(best):
            return f"{gain}, and finds no clear asymptote. So mu_inf depends on the curve chosen."
        return f"{gain}. To report it, " + change + "."

    def _predicts_better(self) -> str:
        best, reported = self.table.iloc[0], self.table.loc[0]
        if not reported["gap"] > max(CLEARLY_BETTER, 2 * reported["gap_se"]):
            return ""
        gap = f"{reported['gap']:,.1f} ± {reported['gap_se']:.1f}"
        gain = f"The {best['curve']} curve predicts better, by {gap} in elpd. To report it, "
        return gain + self._change_to(best["options"]) + "."

    def _change_to(self, label: str) -> str:
        """What to do to the plan to get this rival."""
        now, wanted = self._choices[self._label], self._choices[label]
        steps = []
        added = [option(name, value) for name, value in wanted.items() if now.get(name) != value]
        if added:
            steps.append("give " + sentence_of(added))
        if dropped := [name for name in now if name not in wanted]:
            if set(dropped) & set(OF_TREND):
                purpose = "drop the trend: "
            else:
                purpose = "" if dropped == ["phases"] else "drop the season: "
            steps.append(purpose + "leave out " + sentence_of(map(option, dropped), " and "))
        return sentence_of(steps, ", and ")

    def part(self) -> Part:
        headings = {"curve": "Curve", "options": "Options", "parameters": "Parameters"}
        if isinstance(self._result, Posterior):
            headings |= {"gap": "elpd below the best", "gap_se": "Its error"}
            headings |= {"unreliable": "Unreliable rows", "note": "Note"}
            formats = dict.fromkeys(("parameters", "gap", "gap_se"), ",.1f")
            text = (
                "Each curve is scored by how well it predicts a row that is left out. A gap under "
                "4, or under twice its error, means little. The others had short runs, with the "
                "priors that apply to them."
            )
        elif self._result.penalty is None:
            headings |= {"delta_aic": "AIC above the best", "weight": "AICc weight", "note": "Note"}
            formats = {"delta_aic": ",.1f", "weight": ".2f"}
            text = (
                "A difference under 4 or so means little. In a large sample AIC detects "
                "differences too small to matter, so compare the lengths as well."
            )
        else:
            advice = "Add " + option("bayes") + " to rank curves by leave-one-out."
            return Part({}, ["AIC does not hold with priors. " + advice])
        return Part({}, [Table(self.table, headings, formats), text])

    def _note(self, rival: Fit) -> str:
        notes = ["reported here"] if rival is self._result else []
        if not rival.converged:
            notes.append("did not converge")
        for state, names in ("not identified", rival.unidentified), ("on a bound", rival.at_bound):
            if shown := {base_name(name) for name in names if not name.startswith(NUISANCES)}:
                notes.append(f"{state}: {', '.join(sorted(shown))}")
        return "; ".join(notes)


def _lacks_asymptote(result: Fit) -> bool:
    return "mu_inf" in map(base_name, result.unidentified)
