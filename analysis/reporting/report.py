"""What a report says, section by section."""

import platform
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from html import escape
from importlib.metadata import version
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from analysis.curves.base import Curve
from analysis.errors import InputError
from analysis.findings import Findings
from analysis.fitting.display import heading
from analysis.fitting.posterior import Posterior
from analysis.fitting.predictions import effects, last_dates, with_interval
from analysis.fitting.result import Fit
from analysis.formatting import listed
from analysis.inference.checks.check import check
from analysis.inference.choosing.averaging import average
from analysis.messages import option
from analysis.options.plan import Plan
from analysis.options.spelling import Language, as_flag, command_for
from analysis.parameters import Floats
from analysis.parts import Part, Table
from analysis.plots.data import plot_data
from analysis.plots.histograms import plot_modes, spaced_samples
from analysis.plots.style import STYLE
from analysis.reading.cells.units import spelt
from analysis.reading.files.containers import STANDARD_INPUT, load
from analysis.reporting import names, prose, tables
from analysis.reporting.exports import control_with_gaps, transition_file
from analysis.reporting.figures import TYPICAL, View, age_bias_figures, figures_of, views_of
from analysis.reporting.notebook import paired_notebook
from analysis.reporting.page import Page
from analysis.reporting.ranking import Ranking
from analysis.sources.captures.captures import Captures
from analysis.sources.dataset import Dataset
from analysis.sources.provenance import Provenance, SetAside
from analysis.sources.source import Source
from analysis.steps.inputs import Inputs
from analysis.writing import as_csv

MOST_SAMPLES = 24  # of length frequencies to draw
MOST_ANSWERS = 6  # groups to put in words
SHOWN_APART = (
    "animals",
    "lengths",
    "average",
    "sensitivity",
)  # the parts that have a file or a section
NO_UNIT = "No unit of length is stated."


@dataclass
class Report:
    """The page, tables and notebook of a study. ``rivals`` are as ``fit_rivals`` gives them."""

    plan: Plan
    inputs: Inputs
    result: Fit
    parts: Mapping[str, Part]
    rivals: Mapping[Curve, Fit | str]
    language: Language
    _tables: dict[str, list[pd.DataFrame]] = field(default_factory=dict)

    @cached_property
    def _ranking(self) -> Ranking:
        return Ranking(self.plan, self.rivals, self.language)

    @cached_property
    def _views(self) -> list[View]:
        return views_of(self.result)

    @cached_property
    def _round_ages(self) -> list[float]:
        """They span the data, closer together while young."""
        steps = tables.round_steps(0, max(view.ages[1] for view in self._views), 14)
        if steps[1] > 1:
            steps = np.union1d(steps, np.arange(min(2 * steps[1], 10)))
        return steps[steps > 0].tolist()

    @property
    def _ages(self) -> list[float]:
        return list(self.plan.ages or self._round_ages)

    def files(self) -> dict[str, str | bytes]:
        """By name: all but the saved fit and its draws."""
        files: dict[str, str | bytes] = {
            name: load(table) if isinstance(table, Path) else as_csv(table, index=False)
            for name, table in names.copies_of(self.plan).items()
        }
        page = Page(self._title, self.language)
        page.text(f"A growth report of {date.today():%d %B %Y}".replace(" 0", " "), "dateline")
        with plt.style.context(STYLE), plt.ioff():
            self._answer(page)
            self._curves(page)
            self._estimates(page)
            self._other_curves(page)
            files |= self._exports(page)
            self._data(page)
        self._methods(page)
        self._record(page)
        html = page.html()
        # The page is for sending on, so it names no folder of this computer.
        for path in sorted(self.inputs.hashes, key=lambda path: -len(str(path))):
            if path.is_absolute():
                html = html.replace(escape(str(path)), escape(path.name))
        files[names.PAGE] = html
        files |= {name: as_csv(pd.concat(rows), index=False) for name, rows in self._tables.items()}
        return files | paired_notebook(self.plan, self.plan.out or Path(), self.result, self._ages)

    @property
    def _title(self) -> str:
        files = [names.PIPED if p == STANDARD_INPUT else p.name for p in self.inputs.hashes]
        return self.plan.title or f"Growth from {listed(files or self.plan.kinds)}"

    def _keep(self, name: str, table: pd.DataFrame, group: str = "") -> None:
        table = table.assign(group=group)[["group", *table]] if group else table
        self._tables.setdefault(name, []).append(table)

    def _answer(self, page: Page) -> None:
        checked = check(self.result)
        findings = Findings([*checked, *self._ranking.findings(checked)]).spelt(self.language)
        page.heading("The answer")
        if not self.result.converged:
            page.text("There is none: the fit did not converge, so do not use the numbers below.")
        elif len(self._views) > MOST_ANSWERS:
            page.text(f"Each of the {len(self._views)} groups has its own curve, shown below.")
        else:
            self._in_words(page, findings)
        page.heading("The checks")
        for finding in findings:
            if finding.level == "warning":
                page.text(finding.message + f" [{finding.name}]", "warning")
        if not findings.warnings:
            text = "The fit converged, and none of the checks raised a doubt. That does not show "
            page.text(text + "that it is right: see what they cannot see, below.", "sound")
        if findings.notes:
            page.text("Worth knowing:")
            page.items(f.message + f" [{f.name}]" for f in findings if f.level == "note")
        page.heading("What no check can see")
        page.add(self.parts["sensitivity"])

    def _in_words(self, page: Page, findings: Findings) -> None:
        unit = next(filter(None, (data.provenance.unit for data in self.inputs.read.values())), "")
        lacking_old = {f.group for f in findings if (f.name, f.level) == ("no-old", "warning")}
        for view in self._views:
            table = tables.length_at_age(view.curve_fit, self._round_ages, view.ages)
            text = prose.answer(view.curve_fit, table, unit, not {view.group, ""} & lacking_old)
            lead = {"": "", TYPICAL: "The typical group: "}.get(view.group, f"{view.group}: ")
            page.text(lead + text)
        advice = " Read the warnings before you use these." if findings.warnings else ""
        page.text(f"Brackets hold 95% intervals, and ages are in years.{advice}")
        if self.plan.average:
            page.text("These are for one curve. The average is further down.")

    def _curves(self, page: Page) -> None:
        longest = max(t["length"].max() for view in self._views for t in view.observed.values())
        edges = tables.round_steps(0, 1.2 * longest, 60)  # one set of classes for all groups
        headings = {"age": "Age (years)", "years_past_a0": "Years past a0"}
        headings |= {"mean": "Mean length", "lower": "2.5%", "upper": "97.5%"}
        headings |= {"sd_measured": "SD of lengths", "extrapolated": "Beyond the data"}
        four_digits = f",.{max(3 - int(np.log10(longest)), 0)}f"
        formats = dict.fromkeys(("mean", "lower", "upper", "sd_measured"), four_digits)
        titles = {"": "The curve", TYPICAL: "The groups, and their typical curve"}
        for view in self._views:
            result = view.curve_fit
            page.heading(titles.get(view.group, f"The curve for group {view.group}"))
            for figure, caption in figures_of(view, self._ranking.free):
                page.figure(figure, caption)
            if result.curve.uses_time == "calendar":
                page.text("The tables below are for the last year of the data.")
            lengths, assessment = self._keep_tables(result, view.group, view.ages, edges)
            page.add(Table(lengths, headings, formats))
            page.text(assessment.lacking or tables.scope(result))
            if isinstance(result, Posterior) and assessment.tables:
                page.text(
                    "They are for the posterior's mode. The by-draw files have them for 200 draws."
                )
                for name, table in tables.by_draw(result, view.ages[1], edges).items():
                    self._keep(name, table, view.group)
        if self.result.model.pooling:
            page.text("The files also have these tables for each group.")
            for group in self.result.groups:
                self._keep_tables(self.result.group(group), group, self._views[0].ages, edges)
        if not (random := effects(self.result)).empty:
            self._keep("random-effects.csv", random)
        for name in self.parts.keys() & {"animals", "ageing_error", "sensitivity"}:
            if rows := self.parts[name].values[name]:
                self._keep(f"{name.replace('_', '-')}.csv", pd.DataFrame(rows))

    def _keep_tables(
        self, result: Fit, group: str, covered: tuple[float, float], edges: Floats
    ) -> tuple[pd.DataFrame, tables.Assessment]:
        """One curve's lengths at age and tables for an assessment, given the ages ``covered``."""
        lengths = tables.length_at_age(result, self._ages, covered)
        assessment = tables.for_assessment(result, covered[1], edges)
        for name, table in {"length-at-age.csv": lengths, **assessment.tables}.items():
            self._keep(name, table, group)
        return lengths, assessment

    def _other_curves(self, page: Page) -> None:
        page.heading("Other curves")
        page.add(self._ranking.part())
        self._keep("curves.csv", self._ranking.table)
        if not self.plan.average:
            return
        page.heading("The curves averaged")
        dates = last_dates(self.result, self._ages)
        table = with_interval(average(self.rivals).length_at(self._ages, date=dates, measured=True))
        self._keep("averaged-length-at-age.csv", table)
        headings = {"group": "Group", "age": "Age (years)", "mean": "Mean length"}
        headings |= {"se": "Std. error", "se_within": "Without the choice of curve"}
        page.add(Table(table, headings, {"mean": "#.4g", "se": "#.3g", "se_within": "#.3g"}))
        page.text("Each curve has its AICc weight. The other tables are for the reported curve.")

    def _exports(self, page: Page) -> dict[str, str]:
        plan, result = self.plan, self.result
        texts, lines = {}, []
        for name in names.CONTROL, names.TRANSITION:
            try:
                if name == names.CONTROL:
                    ages = plan.plus_group, plan.reference_ages
                    texts[name], gaps = control_with_gaps(result, *ages, plan.by)
                else:
                    texts[name], gaps = (
                        transition_file(result, plan.time_step, plan.size_classes),
                        [],
                    )
                lines.append(" ".join([f"{name} is beside this page.", *gaps]))
            except InputError as error:
                lines.append(f"There is no {name}: " + error.message + ".")
        page.heading("For other programs")
        page.items(lines)
        return texts

    def _data(self, page: Page) -> None:
        page.heading("What was read")
        captions = {
            "tags": "The growth of each tagged animal.",
            "captures": "The lengths of each animal; at most 300.",
            "otoliths": "Length against age.",
            "modes": "The mean lengths of age groups.",
        }
        for kind, data in self.inputs.read.items():
            source = self._account(data)
            rows = len(set(data.captures.index)) if isinstance(data, Captures) else len(data)
            used = rows + len(data.provenance.set_aside) - len(source.set_aside)
            page.heading(f"{kind.replace('-', ' ').capitalize()}: {Path(source.origin).name}", 3)
            unit = f"Lengths are in {spelt(source.unit)}." if source.unit else NO_UNIT
            page.text(f"{used:,} rows were used, and {len(source.set_aside):,} set aside. {unit}")
            caption = captions.get(data.kind, "")
            if isinstance(data, Source) and data.is_counted:
                page.text(f"They hold {data.size:,} fish.")
                caption += " Areas show numbers of fish."
            page.items(source.describe())
            self._set_aside(source)
            if data.kind in captions:
                page.figure(plot_data(data), caption)
        for figure, caption in age_bias_figures(self.result):
            page.figure(figure, caption)
        for mixtures in self.inputs.decompositions:
            source = mixtures.modes().provenance
            page.items([repr(mixtures), *source.describe()])
            self._set_aside(source)
            shown = spaced_samples(mixtures, MOST_SAMPLES)
            caption = "The age groups found in each sample. Check that their ages are right."
            if len(shown) < len(mixtures.samples):
                caption += f" Of {len(mixtures.samples)} samples, {len(shown)} are shown."
            page.figure(plot_modes(mixtures, shown), caption)
        page.items(finding.message for finding in self.inputs.notes)

    def _account(self, data: Dataset) -> Provenance:
        """The reader's account, with any rows that no fitted group took."""
        source = data.provenance
        fitted = [s.data.index for s in self.result.sources if s.provenance is source]
        if not (self.result.groups and isinstance(data, Source)):
            return source
        used = {row for rows in fitted for row in rows}
        unused = [row for row in dict.fromkeys(data.rows.tolist()) if row not in used]
        more = (SetAside(row, "in no group, or in one too small to fit") for row in unused)
        return replace(source, set_aside=(*source.set_aside, *more))

    def _set_aside(self, source: Provenance) -> None:
        rows = pd.DataFrame(list(source.set_aside), columns=SetAside._fields)
        self._keep("set-aside.csv", rows.assign(file=Path(source.origin).name))

    def _estimates(self, page: Page) -> None:
        page.heading("Estimates")
        page.text("{}: {}.".format(*heading(self.result.to_dict())))
        if isinstance(self.result, Posterior):
            table = tables.posterior_estimates(self.result)
            text = "The draws are in draws.csv. ESS is their worth in independent ones."
        else:
            table = tables.estimates(self.result)
            text = (
                f"Errors are by {self.result.errors}. The intervals follow from them, and are "
                "left out where they would mislead; "
                + option("profile", "NAME")
                + " gives a surer one."
            )
        self._keep("parameters.csv", table)
        table = tables.with_ages_in_years(table)
        headings = {"se": "Std. error", "sd": "SD", "lower": "2.5%", "upper": "97.5%"}
        headings |= {"rhat": "R-hat", "ess": "ESS"}
        formats = {"se": ".3g", "sd": ".3g", "rhat": ".2f", "ess": ",.0f"}
        headings = {name: headings.get(name, name.capitalize()) for name in table}
        page.add(Part({}, [Table(table, headings, formats), text]))
        for name, part in self.parts.items():
            if name not in SHOWN_APART:
                page.add(part)

    def _methods(self, page: Page) -> None:
        paragraph, references = prose.methods(self.result)
        page.heading("Methods")
        page.text(
            "Adapt this paragraph, and add how the animals were sampled and aged.", "dateline"
        )
        page.text(paragraph)
        page.items(references)

    def _record(self, page: Page) -> None:
        page.heading("Record")
        beside = ", ".join(sorted(self._tables))
        page.text(
            "Beside this page are the saved fit (fit.json), a notebook that redoes it "
            f"(growth.ipynb, paired with growth.py), and these tables: {beside}."
        )
        plan = self.plan._with_tables(_without_root)
        plan = plan.with_options(**{name: _without_root(p) for name, p in plan.outputs.items()})
        page.verbatim(
            command_for("report", plan.given) if self.language is as_flag else plan._as_call()
        )
        packages = ("sbt-growth", "numpy", "scipy", "pandas", "autograd")
        versions = ", ".join(f"{name} {version(name)}" for name in packages)
        page.text(f"Made with {versions} and Python {platform.python_version()}.")
        page.items(
            f"{names.PIPED if path == STANDARD_INPUT else path.name}: SHA-256 {digest}"
            for path, digest in self.inputs.hashes.items()
        )


def _without_root(table: Any) -> Any:
    return table.name if isinstance(table, Path) and table.is_absolute() else table
