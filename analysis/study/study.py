"""A plan that has been run: ``analyse``, and the ``Study`` that it gives."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import analysis
from analysis.curves.base import Curve
from analysis.errors import InputError
from analysis.findings import Finding, Findings, note, warning
from analysis.fitting.display import Summary
from analysis.fitting.result import Fit
from analysis.messages import Message, option, remedy, spelling_errors, spelt
from analysis.options.plan import Plan
from analysis.options.spelling import Language, as_flag, as_keyword
from analysis.parts import Part
from analysis.reporting.names import PAGE
from analysis.steps import results
from analysis.steps.fitting import chosen_curve, fit_as_planned, in_own_names
from analysis.steps.inputs import Inputs, gather
from analysis.steps.reading import idle_for_data
from analysis.steps.sensitivity import UNSEEN, sensitivity
from analysis.steps.trials import Trials
from analysis.study import outputs


def analyse(**options: Any) -> "Study":
    """Do all that the commands ``fit`` and ``report`` do: read, fit, check, and write any files.

    Args:
        options: Each flag of those commands is a keyword, with underscores for its hyphens. The
            manual's page of options lists them. A file may be a path, a data frame or a list of
            either. A value may be written as on the command line, such as ``ages="1,2"`` and
            ``fix="a0=0"``, or as in Python, such as ``ages=[1, 2]`` and ``fix={"a0": 0}``.

    Returns:
        A ``Study``, with the fit, its findings and whatever else was asked for.

    Raises:
        InputError: For bad data or options, wherever the command would exit with status 2.

    >>> import numpy as np, pandas as pd
    >>> age = np.linspace(0.5, 12, 200)
    >>> length = np.random.default_rng(1).normal(60, 3, 200) * (1 - np.exp(-0.3 * age))
    >>> study = analyse(otoliths=pd.DataFrame({"age": age, "length": length}), fix={"a0": 0})
    >>> round(study.fit.estimates["mu_inf"]), study.findings.warnings
    (60, ())
    """
    with spelling_errors(as_keyword):
        return _run_and_write(Plan(**options))


def run(plan: Plan, language: Language = as_keyword, findings: Sequence[Finding] = ()) -> "Study":
    """All but writing the plan's files. ``findings`` are any that the front end has made."""
    outputs.check_destinations(plan)
    inputs = gather(plan)
    outputs.check_exports(plan, inputs.sources)
    curve = chosen_curve(plan, inputs.sources)
    resolved = in_own_names(plan, curve)
    result = fit_as_planned(resolved, curve, inputs.sources)
    parts = {make.__name__: part for make in results.FURTHER if (part := make(result, resolved))}
    if plan.sensitivity or plan.out:
        parts["sensitivity"] = sensitivity(result, resolved, inputs)
    rivals = _rivals_of(result, plan) if plan.average or plan.out else {}
    if plan.average:
        parts["average"] = results.averaged(result, plan, rivals)
    return Study(plan, parts, inputs, result, rivals, language, tuple(findings))


def _run_and_write(plan: Plan) -> "Study":
    study = run(plan)
    outputs.refuse_if_unwritten(study._write())
    return study


def _rivals_of(result: Fit, plan: Plan) -> dict[Curve, Fit | str]:
    if plan.prior and not plan.bayes:  # nothing could rank them
        return {result.curve: result}
    return analysis.fit_rivals(result)


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """What ``analyse`` returns. It shows as the command prints it.

    Attributes:
        plan: The choices that were made.
        parts: The further results by name, such as ``group_test`` and ``intervals``. Each shows
            itself, and has the ``values`` that it gives to ``to_dict``.
    """

    plan: Plan
    parts: Mapping[str, Part]
    _inputs: Inputs
    _unchecked: Fit
    _rivals: Mapping[Curve, Fit | str]
    _language: Language
    _front_end_findings: tuple[Finding, ...]

    @cached_property
    def _trials(self) -> Trials:
        return Trials(self.plan, self._inputs, self._unchecked)

    @cached_property
    def fit(self) -> Fit:
        """The fit, which holds all the findings."""
        found = list(dict.fromkeys(self._all_findings()))
        findings = self._trials.diagnosed(found)
        fit = replace(self._unchecked, findings=(), _superseded=frozenset(found))
        return fit.with_findings(*findings)

    @property
    def findings(self) -> Findings:
        """What was found of the data, the options and the fit, the warnings first."""
        return analysis.check(self.fit).spelt(self._language)

    @property
    def data(self) -> dict[str, Any]:
        """Each kind of file as it was read. Its ``set_aside`` lists the rows that were not used."""
        return dict(self._inputs.read)

    def _all_findings(self) -> Iterator[Finding]:
        plan, result = self.plan, self._unchecked
        yield from result.findings
        yield from self._front_end_findings
        yield from idle_for_data(plan, self._inputs.read)
        yield from in_own_names(plan, result.curve)._idle_options()
        yield from analysis.check(result, plan.ages or ())
        for part in self.parts.values():
            yield from part.findings
        if plan.method == "francis" and len(result.n) == 1 and (plan.size_transition or plan.out):
            text = (
                "The size-transition matrix has only the spread that is in proportion to growth, "
                "nu. If the animals differ in their asymptotes, it is too narrow. Compare "
            )
            # A report writes the matrix unasked.
            level = warning if plan.size_transition else note
            yield level("transition", text + remedy(method="hampton-3") + ".")

    def with_options(self, **changes: Any) -> "Study":
        """Run the same plan with these options in place of its own. None restores a default.

        Returns:
            Another study. It writes only the files that ``changes`` name.
        """
        with spelling_errors(as_keyword):
            return _run_and_write(self.plan._without_outputs().with_options(**changes))

    def with_remedy(self, finding: Finding) -> "Study":
        """Run the same plan with the ``remedy`` of one of its findings added.

        Returns:
            Another study. It writes no files.
        """
        if not finding.remedy:
            raise InputError(f"no change of options is known to cure this {finding.name!r} finding")
        with spelling_errors(as_keyword):
            return run(self.plan._without_outputs()._with_added(finding.remedy))

    def plots(self) -> list[Any]:
        """Draw the fit against its data.

        Returns:
            The matplotlib figures, as a report has them for each group.
        """
        from analysis.reporting.figures import (  # slow to import
            age_bias_figures,
            figures_of,
            views_of,
        )

        drawn = [*map(figures_of, views_of(self.fit)), age_bias_figures(self.fit)]
        return [figure for figures in drawn for figure, _ in figures]

    def report(
        self, folder: str | os.PathLike[str], *, title: str | None = None, force: bool = False
    ) -> Path:
        """Write a page, the tables for an assessment, and a notebook that redoes the study.

        Args:
            folder: It is made if need be.
            title: Of the page. By default it names the files.
            force: Replace an earlier report.

        Returns:
            The path of the page.
        """
        with spelling_errors(as_keyword):
            plan = self.plan.with_options(**dict.fromkeys(self.plan.outputs), force=force)
            plan = plan.with_options(out=folder, title=title or self.plan.title)
            outputs.check_destinations(plan)
            outputs.check_exports(plan, self._inputs.sources)
            parts = dict(self.parts)
            if animals := parts.get("animals") or results.animals(self._unchecked, plan):
                parts["animals"] = animals
            if at_age := results.beside_the_data(self._unchecked, plan):
                parts["beside_the_data"] = at_age
            if "sensitivity" not in parts:
                resolved = in_own_names(plan, self._unchecked.curve)
                parts["sensitivity"] = sensitivity(self._unchecked, resolved, self._inputs)
            rivals = self._rivals or _rivals_of(self._unchecked, plan)
            replace(self, plan=plan, parts=parts, _rivals=rivals)._write()
        return Path(folder, PAGE)

    def _write(self) -> Findings:
        """Write what the plan asks for. The findings name any file that is not as expected."""
        return outputs.write(self.plan, self.fit, self._report_files() if self.plan.out else {})

    def _report_files(self) -> dict[str, str | bytes]:
        from analysis.reporting.report import Report  # slow to import

        report = Report(self.plan, self._inputs, self.fit, self.parts, self._rivals, self._language)
        return report.files()

    def to_dict(self) -> dict[str, Any]:
        """The whole study as plain values.

        Returns:
            What the command prints as JSON. So its messages and remedies are spelt as flags.
        """
        values = self.fit.to_dict()
        for part in self.parts.values():
            values |= part.values
        values["inputs"] = self._inputs.to_dict()
        return json.loads(json.dumps(_with_flags(values)))

    def _account(self) -> list[str]:
        """What was read and set aside, in sentences."""
        lines = self._inputs.account(self.plan.list_set_aside)
        return [spelt(line, self._language) for line in lines]

    def _shown_parts(self) -> list[Part]:
        """With a last word where silence could be taken for proof."""
        if self.findings.warnings or "sensitivity" in self.parts:
            return list(self.parts.values())
        caveat = UNSEEN + " See how far with " + option("sensitivity") + "."
        return [*self.parts.values(), Part({}, [caveat])]

    def _results_text(self) -> str:
        texts = [Summary(self.fit.to_dict(), self.findings).text()]
        texts += [part.text(self._language) for part in self._shown_parts()]
        return "\n\n".join(filter(None, texts))

    def __repr__(self) -> str:
        return "\n".join([*self._account(), "", self._results_text()])

    def _repr_html_(self) -> str:
        account = Part({}, self._account()).html()
        pieces = [Summary(self.fit.to_dict(), self.findings).html()]
        pieces += [part.html(self._language) for part in self._shown_parts()]
        return f"{''.join(pieces)}<details><summary>What was read</summary>{account}</details>"


def _with_flags(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {_with_flags(key): _with_flags(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_with_flags, value))
    return str(spelt(value, as_flag)) if isinstance(value, Message) else value
