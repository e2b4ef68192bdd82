"""Which figures show a fit, and their captions."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import pandas as pd
from matplotlib.figure import Figure

from analysis.curves.trends.time_varying import changes_with_date
from analysis.fitting.posterior import Posterior
from analysis.fitting.result import Fit
from analysis.inference.observations import age_range, observations
from analysis.plots.cohorts import plot_cohorts, plot_mixtures
from analysis.plots.effects import effect_panels, plot_effects, plot_form, plot_map
from analysis.plots.fits import plot_fit, plot_residuals
from analysis.plots.histories import plot_histories
from analysis.plots.predictive import plot_predictive
from analysis.plots.rates import plot_rate
from analysis.plots.readings import plot_age_bias
from analysis.sources.lengths.samples import LengthSamples
from analysis.steps.ageing import agreements

TYPICAL = "(typical)"
FAR_BEYOND = 1.5  # a length at this many times the oldest usual age calls for a close-up


@dataclass
class View:
    """One curve to show: that of the whole fit, of one group, or typical of pooled groups."""

    group: str
    curve_fit: Fit
    data_fit: Fit  # it gives the residuals, which a pooled fish has about its own group's curve

    @cached_property
    def observed(self) -> dict[str, pd.DataFrame]:
        return observations(self.data_fit)

    @cached_property
    def ages(self) -> tuple[float, float]:
        """The youngest and oldest that the data cover."""
        return age_range(self.observed)


def views_of(result: Fit) -> list[View]:
    if result.model.pooling:
        return [View(TYPICAL, result.typical, result)]
    fits = {group: result.group(group) for group in result.groups} or {"": result}
    return [View(group, group_fit, group_fit) for group, group_fit in fits.items()]


def figures_of(view: View, free: Fit | None = None) -> Iterator[tuple[Figure, str]]:
    """Each figure with its caption. ``free`` is any fit of a curve of no set form to these data."""
    result, pooling = view.curve_fit, view.data_fit.model.pooling
    curve = "The fitted curve over the data. A band is missing where it cannot be found."
    residuals = "Residuals, with a smooth. A smooth that strays from zero marks a poor fit."
    if "tags" in result.n:
        curve += " A tagged animal's age comes from the curve, which flatters the fit."
        curve += " One that shrank, or is very large, may be put at a great age."
    if any(getattr(source, "_gears", None) for source in result.sources):
        curve += " It is that of the population, so it need not run through a selected catch."
    if "z_plus" in result.estimates:
        curve += " A plus group is drawn at its estimated median age."
    ages, oldest, close_up = pd.concat(view.observed.values())["age"], view.ages[1], None
    if ages.max() > FAR_BEYOND * oldest:
        close_up = oldest
        beyond = f"ages over {oldest:.3g} ({sum(ages > oldest):,} of {len(ages):,} lengths)"
        curve += f" The lower panel leaves out {beyond}."
        residuals += f" This leaves out {beyond}."

    if any(isinstance(source, LengthSamples) for source in result.sources):
        yield plot_cohorts(result), "The length samples, and each cohort's curve."
        yield plot_mixtures(result), "Samples with their fitted cohorts; at most 24."
        curve += " A disc is a cohort's mean in one sample, with an area by its fish."
    if not pooling:
        yield plot_fit(result, close_up), curve
    if "captures" in result.n and not pooling:
        caption = "Each animal along the curve. Its age and asymptote are in animals.csv."
        yield plot_histories(result), caption
    if effect_panels(view.data_fit):
        yield plot_effects(view.data_fit), "The random effects, with 95% intervals."
    if pooling and pooling.places:
        yield plot_map(view.data_fit), "Growth by place. It is blank where little is known."
    yield plot_residuals(view.data_fit, close_up), residuals
    if free and not pooling:
        caption = (
            "A curve of no set form, with a 95% band. Where the dashed line leaves the band, "
            "the chosen form fits poorly."
        )
        yield plot_form(result, free.group(view.group) if view.group else free), caption
    if isinstance(result, Posterior) and not pooling:
        caption = (
            "Curves and simulated data, from the prior and from the posterior. The prior's "
            "should surround the data, and the posterior's should look like them."
        )
        yield plot_predictive(result), caption
    if changes_with_date(result.curve):
        yield plot_rate(result), "The growth rate over time, with a 95% band."


def age_bias_figures(result: Fit) -> Iterator[tuple[Figure, str]]:
    for reader, agreement in agreements(result).items():
        caption = f"The mean second reading, by {reader}, against the first, with 95% intervals."
        yield plot_age_bias(agreement), caption
