"""The further results of a study. Each function gives its part, or None if it is not wanted."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict

import pandas as pd

import analysis
from analysis.curves.base import Curve
from analysis.curves.francis import Francis
from analysis.curves.trends.time_varying import changes_with_date, time_varying_part
from analysis.effects import LEAST
from analysis.findings import warning
from analysis.fitting import predictions
from analysis.fitting.posterior import Posterior
from analysis.fitting.result import Fit
from analysis.inference.checks import at_age
from analysis.inference.checks.evidence import Evidence
from analysis.inference.choosing.model_choice import symptoms
from analysis.inference.group_comparison import own_growth
from analysis.inference.group_differences import differences
from analysis.inference.intervals import SMALL, errors_to_each_end, interval, with_intervals
from analysis.inference.observations import birth_date
from analysis.messages import option, remedy, spelt
from analysis.options.plan import Plan
from analysis.options.spelling import as_flag
from analysis.parameters import base_name
from analysis.parts import Part, Table, records
from analysis.steps.ageing import ageing_error
from analysis.steps.fitting import label_of

GROUP, ERROR, ENDS = {"group": "Group"}, {"se": "Std. error"}, {"lower": "2.5%", "upper": "97.5%"}
NOT_IN_JSON = ("pooled", "differences")  # of a test of groups
NEVER = "A dash stands for never."
SHARE_A0 = "; try " + remedy(share=["a0"]) + "."


def leave_one_out(result: Fit, plan: Plan) -> Part | None:
    if not isinstance(result, Posterior):
        return None
    row = records(analysis.leave_one_out([result]))[0]
    score = {key: row[key] for key in ("elpd", "se", "parameters", "unreliable")}
    text = (
        f"Leave-one-out elpd {score['elpd']:.1f} (se {score['se']:.1f}; higher is better), "
        f"with {score['parameters']:.1f} effective parameters"
    )
    if score["unreliable"]:
        text += f"; unreliable for {score['unreliable']} observations"
    return Part({"leave_one_out": score}, [text])


def group_test(result: Fit, plan: Plan) -> Part | None:
    if not result.groups:
        return None
    if result.model.pooling:
        return Part({}, [_why_no_test(result)])
    ages = [age for age in plan.ages if age >= 0] if plan.ages else None
    if result.model.penalties or result.model.random or not own_growth(result):
        return _with_differences(Part({}, [_why_no_test(result)]), differences(result, ages))
    test = analysis.compare_groups(result, seed=abs(plan.seed), ages=ages)
    values = {name: value for name, value in vars(test).items() if name not in NOT_IN_JSON}
    if test.pooled:
        values |= {"pooled_nll": test.pooled.nll, "pooled_aic": test.pooled.aic}
    p_values = ", ".join(f"{name} {p:.2g}" for name, p in test.p_values.items())
    lines = [
        f"Against one curve for all groups (AIC {values['pooled_aic']:.2f}): "
        f"{test.method} {test.statistic:.2f} on {test.df} df, P = {test.p_value:.2g}",
        f"Tested, with each one's own adjusted P: {p_values}",
        f"Found to differ: {', '.join(test.differing) or 'no single parameter'}",
        f"Free to differ under both hypotheses: {', '.join(test.free) or 'nothing'}",
    ]
    part = Part({"group_test": values}, [*lines, *test.warnings])
    return _with_differences(part, test.differences)


def _with_differences(part: Part, table: pd.DataFrame) -> Part:
    if table.empty:
        return part
    headings = {"quantity": "Quantity", **GROUP, "minus": "Minus", "difference": "Difference"}
    blocks = [*part.blocks, "", Table(table, headings | ERROR | ENDS)]
    return Part(part.values | {"group_differences": records(table)}, blocks)


def _why_no_test(result: Fit) -> str:
    if result.model.random:
        if "lengths" in result.n:  # without groups there would be other histograms
            advice = "compare the AIC of a fit that ties them with " + option("share") + "."
            return "To judge whether the groups differ, " + advice
        return "To judge whether the groups differ, compare the AIC of a fit without them."
    if len(result.groups) == 1:
        return "Only one group was fitted, so there is no difference to test."
    if result.penalty is not None:
        advice = "Compare the elpd of " + option("bayes") + " without " + option("by") + "."
        return "With priors the groups have no test. " + advice
    return "The groups share their curve, so there is no difference in growth to test."


def intervals(result: Fit, plan: Plan) -> Part | None:
    if not plan.profile:
        return None
    values, lines = {}, []
    for asked in plan.profile:
        # A plain name may stand for each group's own parameter.
        names = dict.fromkeys([*result.estimates, *result.model.lengths([asked])])
        copies = [name for name in names if base_name(name) == asked and name not in result.fixed]
        for name in copies if copies and asked not in result.estimates else [asked]:
            interval = analysis.profile_interval(result, name)
            values[name] = asdict(interval)
            ends = f"{interval.lower:.5g} to {interval.upper:.5g}"
            lines += ["", f"95% profile interval for {name}: {ends}", *interval.warnings]
    return Part({"intervals": values}, lines)


def bootstrap(result: Fit, plan: Plan) -> Part | None:
    if not plan.bootstrap:
        return None
    runs = analysis.bootstrap(result, plan.bootstrap, seed=abs(plan.seed), cluster=plan.cluster)
    summary = runs.summary().reset_index()
    values = {
        "replicates": plan.bootstrap,
        "failures": dict(Counter(runs.failures.values())),
        "warnings": runs.warnings,
        "parameters": records(summary),
    }
    title = f"Bootstrap of {plan.bootstrap} resamples, of which {len(runs.failures)} failed"
    headings = {"parameter": "Parameter", **ERROR, **ENDS, "se_in_valley": "At this optimum"}
    findings = [warning("bootstrap", text) for text in runs.warnings if text not in result.warnings]
    return Part({"bootstrap": values}, [title, Table(summary, headings)], findings)


def outliers(result: Fit, plan: Plan) -> Part | None:
    if not plan.outliers:
        return None
    suspects = result.outliers()
    if suspects.empty:
        return Part({"outliers": []}, ["No row is likely to be a gross error."])
    headings = {**GROUP, "kind": "Suspects", "row": "Row", "probability": "Probability"}
    return Part({"outliers": records(suspects)}, [Table(suspects, headings)])


def von_bertalanffy(result: Fit, plan: Plan) -> Part | None:
    francis = getattr(result.curve, "curve", result.curve)
    if result.groups or not isinstance(francis, Francis):
        return None
    implied = francis.as_von_bertalanffy(result.estimates)
    if not all(implied.values()):
        return Part({"von_bertalanffy": implied})
    text = f"These imply mu_inf {implied['mu_inf']:.4g} and k {implied['k']:.4g}, "
    text += "which describe increments and are not those of length at age."
    return Part({"von_bertalanffy": implied}, [text])


def signs_of_excess(result: Fit, plan: Plan) -> Part | None:
    if not plan.diagnose:
        return None
    signs = symptoms(result)
    lines = [
        f"Correlations over 0.9 (* 0.95, ** 0.99): {signs['correlated'] or 'none'}",
        f"Standard errors over 20%, or missing: {signs['vague'] or 'none'}",
        f"On a bound: {signs['at_bound'] or 'none'}",
    ]
    return Part({"symptoms": signs}, lines)


def beside_the_data(result: Fit, plan: Plan) -> Part | None:
    if not (plan.diagnose or plan.out):
        return None
    tables = [
        table.assign(kind=sample.source.kind, group=sample.group)
        for sample in Evidence(result).samples
        if not (table := at_age.beside_the_data(sample)).empty
    ]
    if not tables:
        return None
    table = pd.concat(tables)
    table = table.drop(columns=[name for name in ("kind", "group") if table[name].nunique() < 2])
    headings = {"kind": "Data", **GROUP, "age": "Age", "n": "Lengths", "mean": "Mean"}
    headings |= {"fitted_mean": "Fitted mean", "sd": "SD", "fitted_sd": "Fitted SD"}
    text = f"The data beside the fit, at each age with {at_age.WELL_SAMPLED} or more lengths:"
    formats = {"age": ".3g", "n": ",.0f", "mean": "#.4g", "fitted_mean": "#.4g"}
    formats |= {"sd": "#.3g", "fitted_sd": "#.3g"}
    return Part({"beside_the_data": records(table)}, [text, Table(table, headings, formats)])


def small_sample(result: Fit, plan: Plan) -> Part | None:
    """The curve's intervals, where two standard errors each way would be too few."""
    reach = errors_to_each_end(result)
    if reach < SMALL or plan.out:  # a report always has them
        return None
    model = result.model
    names = [name for name in model._free_names if name not in model.coefficients]
    rows = [
        (name, *interval(result, name)) for name in names if base_name(name) in model.growth_names
    ]
    table = pd.DataFrame(rows, columns=["parameter", "lower", "upper"]).dropna()
    if table.empty:
        return None
    text = f"In so small a sample, 95% intervals reach {reach:.2f} standard errors each way:"
    blocks: list[str | Table] = [text, Table(table, {"parameter": "Parameter", **ENDS})]
    return Part({"small_sample_intervals": records(table)}, blocks)


def effects_on_length(result: Fit, plan: Plan) -> Part | None:
    if not (plan.region or (plan.reader and not plan.uncertain_ages)):
        return None
    effects = result.random_effects().query("effect in ('region', 'reader')")
    effects = effects.dropna(axis=1, how="all")
    headings = {**GROUP, "effect": "Effect", "level": "Of", "n": "Fish", "estimate": "On length"}
    return Part({"effects": records(effects)}, [Table(effects, headings)] if len(effects) else [])


def random_effects(result: Fit, plan: Plan) -> Part | None:
    effects = predictions.effects(result)
    if effects.empty:
        return None
    titles = {"year": "Year", "cohort": "Born", "year_inf": "Year", "cohort_inf": "Born"}
    blocks: list[str | Table] = []
    for label, title in titles.items():
        rows = effects[effects["effect"] == label].astype({"level": str}).dropna(axis=1, how="all")
        if len(rows) and (rows["estimate"].abs() > LEAST).any():
            scale = "On log mu_inf" if label.endswith("_inf") else "On log k"
            blocks += ["", Table(rows, {**GROUP, "level": title, "estimate": scale, **ERROR})]
    pooled = effects[~effects["effect"].isin(list(titles))]
    if len(pooled):
        blocks += ["", _pooled_groups(pooled, result)]
    return Part({"random_effects": records(effects)}, blocks)


def _pooled_groups(effects: pd.DataFrame, result: Fit) -> Table:
    """A row for each group, with each of its pooled parameters and that one's error."""
    counted = "Rows" if "modes" in result.n else "Animals" if "captures" in result.n else "Fish"
    groups: dict[str, dict[str, object]] = {}
    for row in effects.itertuples():
        group = groups.setdefault(row.level, {"Group": row.level, counted: int(row.n)})
        group |= {row.effect: row.estimate, f"{row.effect} se": row.se}
    table = pd.DataFrame(list(groups.values()))
    return Table(table, {name: name for name in table})


def shares_at_age(result: Fit, plan: Plan) -> Part | None:
    if not plan.aged_by_length:
        return None
    shares = analysis.shares_at_age(result)
    labels = [f"{row.age:g}+" if row.older else f"{row.age:g}" for row in shares.itertuples()]
    headings = {**GROUP, "age": "Age", "share": "Share", **ERROR, "by_key": "By a key"}
    return Part({"shares_at_age": records(shares)}, [Table(shares.assign(age=labels), headings)])


def by_lengths(result: Fit, plan: Plan) -> Part | None:
    if not plan.by_lengths:
        return None
    restated = result.by_lengths(*plan.by_lengths).reset_index()
    headings = {"parameter": "By lengths", "estimate": "Estimate", **ERROR}
    return Part({"by_lengths": records(restated)}, [Table(restated, headings)])


def age_at_length(result: Fit, plan: Plan) -> Part | None:
    if plan.reaching is None:
        return None
    born = birth_date(result.group(result.groups[0]) if result.groups else result)
    reached = result.age_at(plan.reaching, born=born and born // 1)
    if born:
        reached = reached.assign(born=born // 1)
    age = "At age" if result._knows_ages else "Years past a0"
    table = Table(reached, {**GROUP, "born": "Born", "length": "Mean length", "age": age, **ENDS})
    return _of_ages(result, "age_at_length", [table, NEVER])


def animals(result: Fit, plan: Plan) -> Part | None:
    if not (plan.animals or (plan.out and "captures" in result.n)):
        return None
    rows = analysis.animals(result, plan.reaching).reset_index(names="row")
    table = Table(rows, {name: name for name in rows})
    return _of_ages(result, "animals", [table] if plan.reaching is None else [table, NEVER])


def _of_ages(result: Fit, key: str, blocks: list) -> Part:
    """A table of ages, with a line below it if some are not true ages."""
    ageless = ", ".join(result.groups_without_ages)
    if not result._knows_ages:
        blocks.append("No animal's age is known, so these count from a0, the age of zero length.")
    elif ageless:
        blocks.append(f"No age is known in {ageless}, so there these count from a0" + SHARE_A0)
    origin = "birth" if result._knows_ages else "a0"
    return Part({key: records(blocks[0].rows), "ages_count_from": origin}, blocks)


def rates(result: Fit, plan: Plan) -> Part | None:
    if not time_varying_part(result.curve):
        return None
    result = result.typical if result.model.pooling else result
    table = result.rate_at(list(result.years)).astype({"date": int})
    table = table.rename(columns={"date": "year"})

    def by_year(rows: pd.DataFrame) -> dict[str, float]:
        return dict(zip(map(str, result.years), rows["k"], strict=True))

    by_group = {group: by_year(table[table["group"] == group]) for group in result.groups}
    values = {"k_by_year": by_group or by_year(table), "rates": records(table)}
    blocks: list[str | Table] = []
    if not result.groups:
        values["knots"] = result.knots.tolist()
        if len(result.knots):
            blocks += [f"Knots at {', '.join(f'{knot:.2f}' for knot in result.knots)}", ""]
    if changes_with_date(result.curve):
        blocks.append(Table(table, {**GROUP, "year": "1 January", "k": "k", **ENDS}))
    return Part(values, blocks)


def lengths(result: Fit, plan: Plan) -> Part | None:
    if plan.average or not plan.ages:
        return None
    return _lengths_part(result, _lengths_at(result, result, plan))


def averaged(result: Fit, plan: Plan, by_curve: Mapping[Curve, Fit | str]) -> Part:
    """The weight of each rival curve, and any lengths at age averaged over them."""
    rivals = {label_of(curve, plan): rival for curve, rival in by_curve.items()}
    weighed = analysis.average(rivals)
    names = [rival.curve.name for rival in rivals.values() if isinstance(rival, Fit)]
    weights = weighed.table.rename(columns={"model": "options"})
    weights = weights.join(pd.Series(names, name="curve"))
    failed = {label: reason for label, reason in rivals.items() if isinstance(reason, str)}
    headings = {"curve": "Curve", "aicc": "AICc", "weight": "Weight"}
    blocks: list[str | Table] = [
        Table(weights.fillna({"weight": 0}), headings, {"aicc": ".2f", "weight": ".3f"}),
        *(f"Not converged: {name}" for name in weights.loc[~weights["converged"], "curve"]),
        *("Not fitted: " + label + " (" + reason + ")" for label, reason in failed.items()),
    ]
    as_flags = weights.assign(
        options=weights["options"].map({k: spelt(k, as_flag) for k in rivals})
    )
    values = {"average": records(as_flags), "not_fitted": failed}
    if not plan.ages:
        return Part(values, blocks)
    part = _lengths_part(result, weighed.of(lambda rival: _lengths_at(rival, result, plan)))
    text = "The lengths below are averaged, with errors that include the choice of curve."
    return Part(values | part.values, [*blocks, text, "", *part.blocks])


def _lengths_at(rival: Fit, result: Fit, plan: Plan) -> pd.DataFrame:
    """By year, if the curve that was asked for changes over time."""
    tabulate = rival.length_by_year if time_varying_part(result.curve) else rival.length_at
    return tabulate(list(plan.ages or ()), measured=True)


def _lengths_part(result: Fit, table: pd.DataFrame) -> Part:
    if errors_to_each_end(result) >= SMALL:
        table = with_intervals(result, table)
    headings = {**GROUP, "year": "Year", "age": "Age" if result._knows_ages else "Years past a0"}
    headings |= {"mean": "Mean length", **ERROR, **ENDS}
    headings |= {"sd": "SD among fish", "sd_measured": "SD as measured"}
    blocks: list[str | Table] = [Table(table, headings)]
    if ageless := ", ".join(result.groups_without_ages):
        blocks.append(f"Tags alone give no ages for {ageless}" + SHARE_A0)
    return Part({"length_at_age": records(table)}, blocks)


# In the order in which they are shown.
FURTHER = (
    small_sample,
    leave_one_out,
    group_test,
    intervals,
    bootstrap,
    outliers,
    von_bertalanffy,
    signs_of_excess,
    beside_the_data,
    effects_on_length,
    random_effects,
    ageing_error,
    shares_at_age,
    by_lengths,
    age_at_length,
    animals,
    rates,
    lengths,
)
