"""A report's curve beside its rivals: by AIC, or for a posterior by leave-one-out."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from analysis.fitting.posterior import Posterior
from analysis.fitting.result import Fit
from analysis.inference.bayes.loo import leave_one_out
from analysis.inference.choosing.averaging import average
from analysis.inference.choosing.rivals import is_free
from analysis.parameters import base_name
from analysis.reporting.page import Page

CLEARLY_BETTER = 4.0  # in AIC, or in elpd
NUISANCES = ("sigma", "tau", "rho")
ROWS_FOR_AIC = 5  # for each parameter; with fewer, AIC favours large models


class Ranking:
    """``candidates`` maps the options of each rival curve to its fit, or to why it has none."""

    def __init__(self, result: Fit, candidates: Mapping[str, Fit | str]) -> None:
        self._result, self._candidates = result, candidates
        self._fits = {options: f for options, f in candidates.items() if isinstance(f, Fit)}
        self._sampled = {
            options: f for options, f in candidates.items() if isinstance(f, Posterior)
        }

    @cached_property
    def table(self) -> pd.DataFrame:
        rows = []
        for options, found in self._candidates.items():
            row: dict[str, object] = {"options": options, "aic": np.nan, "note": found}
            if isinstance(found, Fit):
                row |= {"curve": found.curve.name, "parameters": found.n_parameters}
                row |= {"nll": found.nll, "aic": found.aic, "note": self._note(found)}
            rows.append(row)
        table = pd.DataFrame(rows).fillna({"curve": "not fitted"}).sort_values("aic")
        if self._sampled:
            scores = leave_one_out(self._sampled).set_index("model").drop(columns="converged")
            return table[["options", "curve", "note"]].join(scores, on="options").sort_values("gap")
        table = table.assign(delta_aic=table["aic"] - table["aic"].min())
        if self._result.penalty is not None:
            return table
        weights = average(self._fits).table.set_index("model")[["aicc", "weight"]]
        return table.join(weights, on="options")

    @property
    def free(self) -> Fit | None:
        """The rival of no set form, if there is one."""
        others = (f for f in self._fits.values() if not is_free(self._result.curve))
        return next((f for f in others if is_free(f.curve) and f.converged), None)

    def warnings(self) -> list[str]:
        if self._sampled:
            return self._predicts_better()
        better = {
            options: rival
            for options, rival in self._fits.items()
            if rival.converged
            and rival.aic < self._result.aic - CLEARLY_BETTER
            and sum(rival.n.values()) >= ROWS_FOR_AIC * rival.n_parameters
        }
        if not better:
            return []
        options = min(
            better,
            key=lambda o: (is_free(better[o].curve), _lacks_asymptote(better[o]), better[o].aic),
        )
        best = better[options]
        gain = (
            f"The {best.curve.name} curve fits better, by {self._result.aic - best.aic:,.1f} in AIC"
        )
        if is_free(best.curve):
            return [f"{gain}, so this form misses something. See where below, or give {options}."]
        if _lacks_asymptote(best):
            return [f"{gain}, and finds no clear asymptote. So mu_inf depends on the curve chosen."]
        return [f"{gain}. To report it, choose the curve with {options}."]

    def _predicts_better(self) -> list[str]:
        best, own = self.table.iloc[0], self.table.loc[0]
        text = (
            f"The {best['curve']} curve predicts better, by {own['gap']:,.1f} ± "
            f"{own['gap_se']:.1f} in elpd. To report it, choose the curve with {best['options']}."
        )
        return [text] * bool(own["gap"] > max(CLEARLY_BETTER, 2 * own["gap_se"]))

    def show(self, page: Page) -> None:
        page.heading("Other curves")
        headings = {"curve": "Curve", "options": "Options", "parameters": "Parameters"}
        if self._sampled:
            headings |= {"gap": "elpd below the best", "gap_se": "Its error"}
            headings |= {"unreliable": "Unreliable rows", "note": "Note"}
            page.table(self.table, headings, dict.fromkeys(("parameters", "gap", "gap_se"), ",.1f"))
            page.text(
                "Each curve is scored by how well it predicts a row that is left out. A gap under "
                "4, or under twice its error, means little. The others had short runs, with the "
                "priors that apply to them."
            )
        elif self._result.penalty is not None:
            page.text("AIC does not hold with priors. Add --bayes to rank curves by leave-one-out.")
        else:
            headings |= {"delta_aic": "AIC above the best", "weight": "AICc weight", "note": "Note"}
            page.table(self.table, headings, {"delta_aic": ",.1f", "weight": ".2f"})
            page.text(
                "A difference under 4 or so means little. In a large sample AIC detects "
                "differences too small to matter, so compare the lengths as well."
            )

    def _note(self, found: Fit) -> str:
        notes = ["reported here"] if found is self._result else []
        notes += [] if found.converged else ["did not converge"]
        for state, names in (
            ("not identified", found.unidentified),
            ("on a bound", found.at_bound),
        ):
            shown = sorted({base_name(name) for name in names if not name.startswith(NUISANCES)})
            notes += [f"{state}: {', '.join(shown)}"] * bool(shown)
        return "; ".join(notes)


def _lacks_asymptote(result: Fit) -> bool:
    return "mu_inf" in map(base_name, result.unidentified)
