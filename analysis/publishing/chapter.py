"""What a chapter uses to show its results, in JupyterLab and in the built book alike.

Each output carries a note under ``NOTE`` in its metadata. The build turns the notes into
numbered figures and tables, and gathers the comparisons.
"""

import base64
import io
import math
import os
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any, ClassVar, Literal

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from analysis.bluefin.records import Archive
from analysis.fitting.result import Fit
from analysis.formatting import number
from analysis.inference.profiles import profile_interval
from analysis.parameters import Floats
from analysis.plots.style import use_style
from analysis.publishing import reproduction, tables
from analysis.publishing.reproduction import Comparison, Kind
from analysis.publishing.settings import NOTE, SCRATCH_VARIABLE, Options


def _tell_build(**note: Any) -> None:
    display({"text/plain": ""}, metadata={NOTE: {"omit": True, **note}}, raw=True)


class Chapter:
    """``name`` is the chapter's file name, which also prefixes its figures' and tables' labels."""

    # By label, such as "Fig. 2.1". A download sets them, so that its captions keep their numbers.
    numbers: ClassVar[Mapping[str, str]] = {}

    def __init__(self, name: str) -> None:
        options, scratch = Options.from_environment(), os.environ.get(SCRATCH_VARIABLE)
        self.name, self.full = name, options.full
        self.archive = Archive(options.data, Path(scratch) if scratch else None)
        self.synthetic = self.archive.synthetic
        self._comparisons: list[Comparison] = []
        use_style()
        self.say(data="synthetic" if self.synthetic else "supplied")

    def replicates(self, full: int, default: int) -> int:
        return full if self.full else default

    def say(self, spec: str = "", /, **values: Any) -> None:
        """Make values available to the prose as {glue:text}`name`, formatted by ``spec``."""
        for name, value in values.items():
            # This is the output that myst_nb.glue writes, without importing Sphinx to write it.
            prefix = "application/papermill.record/"
            display(
                {f"{prefix}text/plain": repr(number(value, spec))},
                metadata={"scrapbook": {"name": name, "mime_prefix": prefix}},
                raw=True,
            )

    def _caption(self, caption: str, data: str) -> str:
        labels = {
            "archive": "Synthetic data." if self.synthetic else "From the supplied records.",
            "simulated": "Simulated data.",
            "real": "Real fish.",
            "printed": "From printed numbers.",
            "none": "",
        }
        return f"{' '.join(caption.split())} {labels[data]}".strip()

    def _number(self, label: str) -> str:
        return f"<b>{self.numbers[label]}</b> " if label in self.numbers else ""

    def figure(self, figure: Figure, name: str, caption: str, *, alt: str, data: str) -> None:
        """Show a figure. ``data`` is archive, simulated, real, printed or none."""
        image = io.BytesIO()
        figure.savefig(image, format="png")
        plt.close(figure)
        caption, alt = self._caption(caption, data), " ".join(alt.split())
        label = f"{self.name}-{name}"
        note = {"figure": {"name": label, "caption": caption}, "alt": alt}
        bundle = {"image/png": base64.b64encode(image.getvalue()).decode(), "text/plain": alt}
        display(bundle, metadata={NOTE: note}, raw=True)
        numbered = {"text/markdown": self._number(label) + caption}
        display(numbered, metadata={NOTE: {"omit": True, "label": label}}, raw=True)

    def table(
        self,
        table: pd.DataFrame,
        name: str,
        caption: str,
        *,
        data: str,
        formats: Mapping[str, str] | str = "",
        folded: str = "",
    ) -> None:
        """Show a table, without its index. ``folded`` is the title of a drop-down to put it in."""
        caption, text = self._caption(caption, data), tables.as_text(table, formats)
        label = f"{self.name}-{name}"
        myst = tables.myst_table(text, caption, label, folded)
        html = f"<p>{self._number(label)}{escape(caption)}</p>{text.to_html(index=False)}"
        display({"text/html": html}, metadata={NOTE: {"myst": myst, "label": label}}, raw=True)

    def compare(
        self,
        table: str,
        quantity: str,
        published: float,
        computed: float,
        tolerance: float = math.nan,
        *,
        kind: Kind,
        scale: float = math.nan,
        unfitted: float | None = None,
    ) -> Comparison:
        """Record a comparison with a published number, for the reproduction page.

        A tolerance of over half the published value cannot confirm it. For a quantity whose zero
        is arbitrary, such as a bias or a time of year, give the ``scale`` to use in its place.

        ``unfitted`` is what we would have with no fitting, such as a simulation's input. If that
        too is within the tolerance, the row can refute the published value but not confirm it.
        """
        if kind not in reproduction.KINDS:
            kinds = ", ".join(reproduction.KINDS)
            raise ValueError(f"{table}, {quantity}: the kind {kind!r} is not one of {kinds}")
        if unfitted is not None:
            quantity = f"{quantity} (unfitted {number(unfitted)})"
            if reproduction.within(float(unfitted), float(published), tolerance):
                scale = -math.inf  # beside which every tolerance is too wide to confirm
        entry = Comparison(
            table, quantity, float(published), float(computed), float(tolerance), kind, float(scale)
        )
        if kind != "not testable" and not entry.tolerance >= 0 and not math.isnan(entry.computed):
            raise ValueError(f"{table}, {quantity}: a comparison that is {kind} needs a tolerance")
        self._comparisons.append(entry)
        # JSON has no NaN, so the numbers travel as text.
        stored = [repr(part) if isinstance(part, float) else part for part in entry]
        _tell_build(comparison=stored)
        return entry

    def compare_simulation(
        self,
        table: str,
        quantity: str,
        printed: tuple[str, str],
        count: int,
        values: Floats,
        *,
        kind: Kind,
        scale: float = math.nan,
        unfitted: float | None = None,
    ) -> None:
        """Compare our ``values`` with the printed mean and standard deviation of ``count`` runs.

        ``scale`` and ``unfitted``, the simulation's input, are as in `compare` and serve the mean.
        """
        mean, sd = printed
        our_sd = float(np.std(values, ddof=1))
        self.compare(
            table,
            f"{quantity}, mean",
            float(mean),
            float(np.mean(values)),
            reproduction.simulation_tolerance(mean, float(sd), count, our_sd, len(values)),
            kind=kind,
            scale=scale,
            unfitted=unfitted,
        )
        tolerance = reproduction.spread_tolerance(sd, count, our_sd, len(values))
        self.compare(table, f"{quantity}, SD", float(sd), our_sd, tolerance, kind=kind)

    def remark(self, topic: Literal["disagreement", "departure", "omission"], text: str) -> None:
        """Add a point, in Markdown, to this chapter's part of the reproduction page."""
        if topic not in reproduction.TOPICS:
            raise ValueError(f"a remark's topic is one of {', '.join(reproduction.TOPICS)}")
        _tell_build(remark=[topic, " ".join(text.split())])

    def claim(self, holds: object, text: str) -> None:
        """Fail the build if the prose is wrong. On other data, or in a notebook, only say so."""
        if holds:
            return
        if SCRATCH_VARIABLE not in os.environ:  # which only the build sets
            print(f"The text claims that {text}. That is not so in this run.")
        elif self.synthetic:
            raise AssertionError(f"the text claims that {text}, which is not so")
        else:
            _tell_build(false_claim=text)

    def compare_estimate(
        self,
        table: str,
        quantity: str,
        printed: str,
        result: Fit,
        name: str,
        simulated: bool = False,
        scale: float = math.nan,
    ) -> None:
        """Compare an estimate from the archive with the published value, within three errors.

        An estimate on a bound has no error, and its profile interval at that level serves.
        ``simulated`` says that the data were drawn in the chapter, whatever the archive is.
        """
        estimate = result.estimates[name]
        tolerance = reproduction.ERRORS * result.standard_errors[name]
        if name in result.at_bound and result.model.parameter(name).kind == "spread":
            estimate = 0.0 if estimate == result.model.parameter(name).lower else estimate
        if math.isnan(tolerance):
            interval = profile_interval(result, name, level=0.9973)  # that of three errors
            end = interval.upper if float(printed) > estimate else interval.lower
            tolerance = abs(end - estimate)
        # The synthetic records were drawn from the printed value itself, not from what it rounds.
        kind = "recovered" if simulated else self.from_archive
        if kind != "recovered":
            tolerance += reproduction.rounding(printed)
        self.compare(table, quantity, float(printed), estimate, tolerance, kind=kind, scale=scale)

    @property
    def from_archive(self) -> Kind:
        """The kind of a comparison between a fit to the archive and the published fit."""
        return "recovered" if self.synthetic else "reproduced"

    def comparisons(self, *tables_cited: str) -> pd.DataFrame:
        """The comparisons recorded so far: all, or those with the given tables."""
        chosen = [row for row in self._comparisons if not tables_cited or row.table in tables_cited]
        return reproduction.as_table(chosen)

    def show_comparisons(
        self, name: str, caption: str, *cited: str, data: str, folded: str = ""
    ) -> None:
        table = reproduction.for_reading(self.comparisons(*cited))
        if len(cited) == 1:
            table = table.drop(columns="Source")
        self.table(table, name, caption, data=data, folded=folded, formats={"Tolerance": ".2g"})

    def verdict(self, *cited: str) -> str:
        """A sentence on how many comparisons agree, naming those that do not."""
        table = self.comparisons(*cited).dropna(subset="agrees")
        misses = table[~table["agrees"].astype(bool)]
        if misses.empty:
            return f"All {len(table)} comparisons agree within their tolerances."
        listed = "; ".join(
            f"{miss.quantity} ({number(miss.computed)} against {number(miss.published)})"
            for miss in misses.itertuples()
        )
        others = "The exception is" if len(misses) == 1 else "The exceptions are"
        agreeing = len(table) - len(misses)
        return f"Of the {len(table)} comparisons, {agreeing} agree. {others} {listed}."
