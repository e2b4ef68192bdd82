"""Plots of random effects, smooth curves and surfaces."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from analysis.curves.smooth import SmoothCurve
from analysis.curves.trends.time_varying import time_varying_part
from analysis.effects import ON_ASYMPTOTE, Effects
from analysis.errors import InputError
from analysis.fitting.another_curve import fit_another_curve
from analysis.fitting.grouping.surface import surface_at
from analysis.fitting.predictions import Z_95, with_errors
from analysis.fitting.result import Fit
from analysis.inference.choosing.rivals import freed
from analysis.inference.observations import age_range, birth_date, observations, whole_fit
from analysis.parameters import Floats, Traced, Values
from analysis.plots.fits import Column, add_band, axis_labels, cohort_curve, panels, points
from analysis.plots.style import BLUE, GREY, INK
from analysis.sources.tags.release_age import LogNormal
from analysis.sources.tags.smooth_ages import SmoothAges

MAPPED = 0.2  # the least share of the surface that is known where it is drawn
MOST_LABELS = 15  # groups that can be named in one panel


def _label(result: Fit, name: str) -> str:
    """The axis label for a growth parameter."""
    if name == "mu_inf":
        return f"Asymptotic length{axis_labels(result)[1]}"
    return "Growth rate, k (per year)" if name == "k" else name


def _log_band(axes: Axes, x: Column, value: Floats, se: Floats, label: str = "") -> None:
    """A 95% band that is symmetric on the log scale, and no wider than a factor of e⁵."""
    factor = np.exp(np.minimum(Z_95 * se / value, 5))
    add_band(axes, x, value, value / factor, value * factor, label)


def effect_panels(result: Fit) -> list[Callable[[Axes], None]]:
    """What draws each panel of ``plot_effects``."""
    plain = result.typical if result.model.pooling else result
    by_label = {"curve": partial(_growth_by_age, plain), "release": partial(_release_ages, plain)}
    for effects in result.model.random:
        if effects.by_date:
            by_label[effects.label] = partial(_yearly, plain, effects)
    labels = [effects.label for effects in result.model.random]
    drawers: list[Callable[[Axes], None]] = [by_label[name] for name in labels if name in by_label]
    if result.model.pooling:
        drawers += [partial(_group_curves, result), partial(_group_estimates, result)]
    return drawers


def plot_effects(result: Fit) -> Figure:
    """A figure of a fit's random effects, with 95% intervals.

    They may be of years, cohorts or pooled groups, a smooth curve's growth at each age, or a smooth
    distribution of release ages. For a smooth trend, see ``plot_rate``.
    """
    whole_fit(result.typical if result.model.pooling else result)
    drawn = effect_panels(result)
    if not drawn:
        raise InputError("this fit has no such effects; plot_rate draws a trend")
    figure, grid = panels(len(drawn), 1, height=0.3 + 2.8 * len(drawn))
    for draw, axes in zip(drawn, grid[:, 0], strict=True):
        draw(axes)
    return figure


def _yearly(result: Fit, effects: Effects, axes: Axes) -> None:
    table = result.random_effects().query("effect == @effects.label")
    lower, middle, upper = (100 * np.expm1(table.estimate + z * table.se) for z in (-Z_95, 0, Z_95))
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.vlines(table["level"], lower, upper, color=BLUE, alpha=0.5)
    axes.plot(table["level"], middle, "o", color=BLUE, markersize=3.5)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    target = "L∞" if effects.label.endswith(ON_ASYMPTOTE) else "k"
    axes.set_xlabel("Year" if effects.by_date == "year" else "Year of birth")
    axes.set_ylabel(f"Effect on {target} (%)")


def _growth_by_age(result: Fit, axes: Axes) -> None:
    free, ages = result.curve.core, np.linspace(*age_range(observations(result)), 200)
    assert isinstance(free, SmoothCurve)
    fixed_k = {"k": free.typical_k} if time_varying_part(result.curve) else {}

    def growth(p: Values) -> Traced:
        return p["mu_inf"] * free.speed(ages - p.get("a0", 0.0), {**p, **fixed_k})

    _log_band(axes, ages, *with_errors(result, growth, len(ages)))
    age, unit = axis_labels(result)
    axes.set(xlabel=age, ylabel=f"Growth per year{unit}", yscale="log")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")


def _release_ages(result: Fit, axes: Axes) -> None:
    family, p = SmoothAges(), result.estimates
    drawn = np.log(family.draw(100_000, p, np.random.default_rng(0)))
    low, high = np.quantile(drawn, [0.001, 0.999])
    ages = np.exp(np.linspace(low, high, 300))
    log, se = with_errors(result, partial(family.log_density, np.log(ages)), len(ages))
    density = np.exp(log) / ages
    _log_band(axes, ages, density, se * density, "Of no set form")
    nearest = {"mu_log_a": drawn.mean(), "sigma_log_a": drawn.std()}
    lognormal = np.exp(LogNormal().log_density(np.log(ages), nearest)) / ages
    axes.plot(ages, lognormal, "--", color=INK, linewidth=1.2, label="Lognormal")
    axes.set(xlabel="Years past $a_0$ at release", ylabel="Density", ylim=(0, 1.6 * density.max()))
    axes.legend()


def _over_data(result: Fit, axes: Axes) -> Floats:
    """Draw the lengths, and return ages that span them."""
    ages = np.linspace(*age_range(observations(result)), 150)
    for label, table in observations(result).items():
        shown = table[table["age"] <= ages[-1]]
        points(axes, label, shown["age"], shown["length"], shown["count"]).set_label("")
    age, unit = axis_labels(result)
    axes.set(xlabel=age, ylabel=f"Length{unit}")
    return ages


def _group_curves(result: Fit, axes: Axes) -> None:
    ages, born = _over_data(result, axes), birth_date(result.typical)
    dates = ages + (result.birthday if born is None else born)
    faint = {"color": BLUE, "linewidth": 0.8, "alpha": len(result.groups) ** -0.3}
    for group in (*result.groups, ""):  # the last is the typical curve
        p = {plain: result.estimates[name] for plain, name in result.model.names_for(group).items()}
        mean = result.curve.asymptote(p) * result.curve(ages - p.get("a0", 0.0), dates, p)
        look: dict[str, Any] = faint if group else {"color": INK}
        axes.plot(ages, mean, **look)
    axes.legend(axes.lines[-2:], ["Each group", "Typical"], loc="lower right")


def _group_estimates(result: Fit, axes: Axes) -> None:
    """One pooled parameter against a second, or else against its rank."""
    table = result.random_effects()
    names = [name for name in table["effect"].unique() if name in result.model.growth_names]
    first = table[table["effect"] == names[0]].reset_index()
    x = first["estimate"]
    y, y_error, y_label = x.rank(), None, "Groups, in order"
    if len(names) > 1:
        second = table[table["effect"] == names[1]].reset_index()
        y, y_error, y_label = second["estimate"], Z_95 * second["se"], _label(result, names[1])
    axes.errorbar(x, y, y_error, Z_95 * first["se"], "none", ecolor=BLUE, alpha=len(x) ** -0.35)
    axes.plot(x, y, "o", color=BLUE, markersize=3.5)
    if len(x) <= MOST_LABELS:
        for group, place in zip(first["level"], zip(x, y, strict=True), strict=True):
            label = axes.annotate(group[:15], place, (3, 3), textcoords="offset points")
            label.set(fontsize="small", parse_math=False)
    axes.set(xlabel=_label(result, names[0]), ylabel=y_label)


def plot_map(result: Fit) -> Figure:
    """A figure that maps a surface's asymptote and rate. It is blank where little is known."""
    surface_at(result, 0, 0)  # refuses a fit that has none
    effects, p = result.model.pooling, result.estimates
    assert effects
    north, east = np.transpose(effects.places)
    east = min(east, east % 360, key=np.ptp)  # the places may span the date line
    margin = 0.08 * max(np.ptp(north), np.ptp(east))
    sides = [np.linspace(side.min() - margin, side.max() + margin, 70) for side in (east, north)]
    x, y = np.meshgrid(*sides)
    surface = surface_at(result, y.clip(-90, 90).ravel(), x.ravel() % 360)
    known = surface["known"] > MAPPED
    names = [name for name in effects.centres if name in result.model.growth_names]
    figure, grid = panels(1, len(names), height=4, sharey=True)
    for axes, name in zip(grid[0], names, strict=True):
        values = [p[level] for level in effects.names[effects.centres.index(name)]]
        middle = (min(values) + max(values)) / 2
        half = max(np.ptp(values) / 2, 0.02 * p[name])  # so that tiny differences look tiny
        ends = {"vmin": middle - half, "vmax": middle + half}
        shown = surface[name].where(known).to_numpy().reshape(x.shape)
        mesh = axes.pcolormesh(x, y, shown, rasterized=True, **ends)
        axes.scatter(east, north, 18, values, edgecolors="white", linewidths=0.6, **ends)
        label = _label(result, name)
        figure.colorbar(mesh, ax=axes, location="top", label=label, ticks=MaxNLocator(4))
        axes.set(xlabel="Longitude (°E)")
        axes.grid(False)
    grid[0, 0].set_ylabel("Latitude (°N)")
    if not known.any():
        figure.suptitle("Near places are no more alike than far ones", fontsize="medium")
    return figure


def plot_form(result: Fit, free: Fit | None = None) -> Figure:
    """A figure to test a curve's form, with a ``SmoothCurve`` and its 95% band drawn over it.

    The lower panel has their difference. With tags alone the two curves' ages may be offset, so it
    has the yearly growth at each length. The title compares their AIC.

    Args:
        free: The smooth fit to the same data, if you have it already.
    """
    free = free or fit_another_curve(result, freed(whole_fit(result).curve))
    figure, [[top], [bottom]] = panels(2, 1, height=5.6)
    ages, born, unit = _over_data(free, top), birth_date(result), axis_labels(result)[1]
    fitted, smooth = cohort_curve(result, ages, born), cohort_curve(free, ages, born)
    add_band(top, ages, smooth["mean"], smooth["lower"], smooth["upper"], "Of no set form")
    dashed = {"linestyle": "--", "color": INK, "linewidth": 1.2}
    top.plot(ages, fitted["mean"], label=f"The {result.curve.name} curve", **dashed)
    top.legend(loc="lower right")
    if "a0" in result.estimates:
        middle, lower, upper = (
            smooth[part] - fitted["mean"] for part in ("mean", "lower", "upper")
        )
        add_band(bottom, ages, middle, lower, upper)
        bottom.axhline(0, **dashed)
        bottom.set(xlabel="Age (years)", ylabel=f"Smooth less set form{unit}")
    else:
        dates = ages + (born or 0.0)

        def growth(p: Values) -> Traced:
            return p["mu_inf"] * (free.curve(ages + 1, dates + 1, p) - free.curve(ages, dates, p))

        _log_band(bottom, smooth["mean"], *with_errors(free, growth, len(ages)))
        gain = cohort_curve(result, ages + 1, born)["mean"] - fitted["mean"]
        bottom.plot(fitted["mean"], gain, **dashed)
        bottom.set(xlabel=f"Length{unit}", ylabel=f"Growth in the next year{unit}")
    aic_fall = result.aic - free.aic
    if np.isfinite(aic_fall):
        side = "better" if aic_fall > 0 else "worse"
        top.set_title(f"The smooth curve is {side} by {abs(aic_fall):,.1f} in AIC", loc="left")
    return figure
