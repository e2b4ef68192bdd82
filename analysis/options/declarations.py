"""Every option of an analysis, declared once."""

# ruff: noqa: RUF009 (each call declares a field)
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal

from analysis.options.kinds import (
    Choice,
    Conditions,
    Files,
    Headers,
    Named,
    Names,
    Number,
    Numbers,
    Output,
    Selections,
    Switch,
    Text,
    Whole,
    limits,
    number,
)
from analysis.options.option import Need, Option, any_of, section

# The public class that each name chooses.
CURVES = {
    "vb": "VonBertalanffy",
    "vb-log-k": "VBLogK",
    "logistic": "Logistic",
    "generalised-vb": "GeneralisedVB",
    "richards": "Richards",
    "gompertz": "Gompertz",
    "akamine-richards": "AkamineRichards",
    "two-phase": "TwoPhase",
    "logistic-3": "Logistic3",
    "schnute": "Schnute",
    "cessation": "Cessation",
    "smooth": "SmoothCurve",
}
TRENDS = {
    "logistic": "LogisticTrend",
    "b-spline": "BSplineTrend",
    "hyperbolic": "HyperbolicTrend",
    "smooth": "SmoothTrend",
}
RELEASE_AGES = {
    "lognormal": "LogNormal",
    "gamma": "Gamma",
    "mixture": "NormalMixture",
    "smooth": "SmoothAges",
}
PHASES = ("free", "linear", "shared-k", "shared-l-inf", "continuous")
METHODS = ("joint", "fabens", *(f"hampton-{n}" for n in range(2, 8)), "hearn-polacheck", "francis")
ERROR_STRUCTURES = (
    "constant",
    "growing",
    "l-inf",
    "k",
    "both",
    "correlated",
    "cv",
    "linear",
    *"abcde",
)

DATA, READING, MIXTURES = (
    "data; repeat an option to join several files",
    "reading files",
    "length frequencies in two stages",
)
WRITING = "files to write"
data, reading, mixtures, writing = map(section, (DATA, READING, MIXTURES, WRITING))
ageing, tagging, samples = section("ages"), section("tags"), section("length samples and modes")
growth, guidance, groups = section("the curve"), section("the fit"), section("groups")
uncertainty, results = section("uncertainty"), section("further results")

TWO_STAGES = Need("length frequencies in two stages", lambda plan: plan.use_of_lengths == "modes")
ONE_STAGE = Need(
    "{length_frequencies}, in one stage: give {direct}, and no {means}",
    lambda plan: plan.use_of_lengths == "direct",
)
JOINT_TAGS = Need("{tags}", lambda plan: plan.captures or (plan.tags and plan.method == "joint"))
SEASONLESS = Need(
    "a curve other than akamine-richards",
    lambda plan: plan.curve != "akamine-richards",
)
OTOLITHS, BAYES, UNCERTAIN = any_of("otoliths"), any_of("bayes"), any_of("uncertain_ages")
ANY_AGES = any_of("otoliths", "modes", "captures")
CONTROL_FILE, TRANSITION = any_of("stock_synthesis", "out"), any_of("size_transition", "out")
EFFECT = Choice(["independent", "ar1"], alone="independent")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Declarations:
    """The fields of a ``Plan``."""

    tags: tuple[Any, ...] = data(
        Files(), "lengths at release and recapture", common=True, twin="read_tags({})"
    )
    captures: tuple[Any, ...] = data(
        Files(), "a row each time an animal was measured", common=True, twin="read_captures({})"
    )
    otoliths: tuple[Any, ...] = data(
        Files(), "lengths of aged fish", common=True, twin="read_otoliths({})"
    )
    modes: tuple[Any, ...] = data(Files(), "mean lengths of age groups", twin="read_modes({})")
    length_frequencies: tuple[Any, ...] = data(
        Files(), "lengths by date", common=True, twin="read_length_frequencies({})"
    )

    column: Mapping[str, str] = reading(
        Named("FIELD=HEADER", str),
        "the column that holds a field; HEADER#2 is the second of that name, and an empty HEADER "
        "does without the field; tags.FIELD applies to one file only. FL:in states a unit, and "
        "date=Yr+Mo+Dy joins a date's pieces",
        common=True,
        twin="columns={}",
    )
    where: Mapping[str, tuple[Any, ...]] = reading(
        Conditions(),
        "keep only these rows; repeat a header to allow several values; also !=, <, <=, > and >=, "
        "in quotes",
        common=True,
    )
    date_order: str | None = reading(Choice(["dmy", "mdy", "ymd"]), "of dates like 03/04/95")
    date_origin: str | None = reading(
        Choice(["1900", "1904", "1960", "1970"]),
        "of dates written as day numbers: Excel, Excel for Mac, SAS or Stata, R",
    )
    decimal: str | None = reading(
        Choice([".", ","], "MARK"), "a point or a comma, for a file with 1,234"
    )
    unit: str | None = reading(
        Choice(["mm", "cm", "in", "m"]),
        "convert lengths to this unit; lengths with no stated unit are taken to be in it",
    )
    no_unit_check: bool = reading(
        Switch(), "allow lengths ten times apart", twin="check_units=False"
    )
    encoding: str | None = reading(Text("NAME"), "of a text file, such as cp1251")
    sheet: str | None = reading(Text("NAME"), "a sheet or R object: its name, or its place from 1")
    list_set_aside: bool = reading(Switch(), "list every unused row", twin="set_aside")

    curve: str = growth(Choice(CURVES, "NAME"), "its shape", "vb", common=True, twin="{}")
    phases: str | None = growth(
        Choice(PHASES, "NAME"),
        "the form of {curve:two-phase}",
        needs=[Need("{curve:two-phase}", lambda plan: plan.curve == "two-phase")],
        twin="TwoPhase({})",
    )
    seasonal: bool = growth(
        Switch(),
        "add a yearly cycle of growth",
        common=True,
        idle_without=SEASONLESS,
        twin="Seasonal(curve)",
    )
    season_form: Literal["report", "somers", "pauly"] | None = growth(
        Choice(["report", "somers", "pauly"]),
        "of the cycle; implies {seasonal}",
        needs=[
            Need(
                "a curve other than akamine-richards, if it is report",
                lambda plan: plan.season_form != "report" or SEASONLESS.is_met(plan),
            )
        ],
        idle_without=SEASONLESS,
        twin="Seasonal(curve, {})",
    )
    knots: int | None = growth(
        Whole("N"),
        "let k change over time, in N steps",
        needs=[SEASONLESS, Need("a trend other than smooth", lambda plan: plan.trend != "smooth")],
        twin="TimeVarying(curve, LogisticTrend({}))",
    )
    trend: str = growth(
        Choice(TRENDS, "NAME"),
        "smooth lets k change over time as the data choose; the others go between {knots}",
        "logistic",
        needs=[
            SEASONLESS,
            Need(
                "{knots}, unless it is smooth",
                lambda plan: plan.knots is not None or plan.trend == "smooth",
            ),
        ],
        twin="TimeVarying(curve, {})",
    )
    estimate_knots: bool = growth(
        Switch(),
        "in place of even spacing",
        needs=[any_of("knots")],
        excludes={
            "trend": "only the logistic trend's knots can be estimated",
            "prior": "give the knots, or use {trend:smooth}",
            "by": "each group would need its own knots",
            "surface": "each place would need its own knots",
        },
        twin="fit_knots(curve, ...)",
    )
    covariate: tuple[Any, ...] = growth(
        Files(),
        "let k follow a value for each year",
        needs=[SEASONLESS],
        excludes=dict.fromkeys(["knots", "trend"], "k can follow only one of them"),
        twin="TimeVarying(curve, read_covariate({}))",
    )
    year_effects: str | None = growth(
        EFFECT,
        "a random effect of each calendar year; with ar1, each is like the last",
        needs=[SEASONLESS],
        twin="YearEffects({})",
    )
    cohort_effects: str | None = growth(
        EFFECT,
        "a random effect of each year of birth; with ar1, each is like the last",
        needs=[SEASONLESS],
        twin="CohortEffects({})",
    )
    effects_on: str = growth(
        Choice(["k", "mu_inf", "both"]),
        "what those effects change",
        "k",
        needs=[any_of("year_effects", "cohort_effects")],
        twin="AsymptoteEffects(...)",
    )

    error_structure: str | None = guidance(
        Choice(ERROR_STRUCTURES, "NAME"),
        "why fish of one age differ; l-inf unless given, and correlated only for captures",
        needs=[
            Need(
                "aged fish without tags or captures, if it is cv or linear, which do not say how "
                "alike one animal's lengths are",
                lambda plan: (
                    plan.error_structure not in ("cv", "linear") or not JOINT_TAGS.is_met(plan)
                ),
            ),
            Need(
                "{otoliths} beside {method}, whose increments have errors of their own",
                lambda plan: plan.method == "joint" or plan.otoliths,
            ),
        ],
        idle_without=any_of("tags", "captures", "otoliths"),
        twin="with_error_structure({})",
    )
    scatter: str = guidance(
        Choice(["normal", "lognormal", "student"]),
        "of the aged fish's lengths, about a curve that is always their mean; lognormal has a "
        "constant CV unless there are tags, or {error_structure} is given",
        "normal",
        needs=[OTOLITHS],
        twin="with_scatter({})",
    )
    selectivity: Mapping[str, Any] = guidance(
        Selections(),
        "a known logistic(L50,L95) or normal(MODE,SD), in quotes, or a file of length and "
        "selection. TARGET is otoliths unless given, or release, recapture, or HEADER:LABEL for "
        "the otoliths of one gear. For length samples in one stage, give L50,L95, none or estimate",
        needs=[
            Need(
                "{length_frequencies}, in one stage: give {direct}, and no {means}",
                lambda plan: "samples" not in plan.selectivity or plan.use_of_lengths == "direct",
            ),
            Need(
                "{otoliths}, or the target release or recapture",
                lambda plan: plan.otoliths or not plan.selection_of_aged,
            ),
            Need(
                "{captures}, or {tags} by the joint method, for the target release or recapture",
                lambda plan: (
                    (JOINT_TAGS.is_met(plan) and plan.method == "joint")
                    or not plan.selectivity.keys() & {"release", "recapture"}
                ),
            ),
        ],
        twin="with_selectivity({})",
    )
    outliers: bool = guidance(
        Switch(),
        "allow for a share of gross errors, and list them",
        needs=[
            Need(
                "tags, otoliths or modes; length samples allow for strays already",
                lambda plan: plan.kinds != ["length-frequencies"] or TWO_STAGES.is_met(plan),
            )
        ],
        twin="with_outliers()",
    )
    fix: Mapping[str, float] = guidance(
        Named("NAME=VALUE", number),
        "hold a parameter, length_at_birth, or a length such as length_at_3",
        common=True,
    )
    start: Mapping[str, float] = guidance(Named("NAME=VALUE", number), "replace an automatic start")
    bound: Mapping[str, tuple[float, float]] = guidance(
        Named("NAME=LOW,HIGH", limits),
        "replace automatic bounds",
        idle_without=Need(
            "a parameter that is not fixed",
            lambda plan: not any({n, n.partition("[")[0]} & plan.fix.keys() for n in plan.bound),
        ),
        twin="bounds={}",
    )
    prior: Mapping[str, str] = guidance(
        Named("NAME=DENSITY", str, clash="is given two priors"),
        "normal(MEAN,SD), lognormal(MEDIAN,SD_OF_LOG) or uniform(LOW,HIGH), in quotes, for a "
        "parameter or such a length; without {bayes}, a penalised fit",
        twin="priors={}",
    )

    by: str | None = groups(
        Headers("HEADER,..."), "fit each group, and test their growth", common=True
    )
    share: tuple[str, ...] = groups(
        Names("NAME,..."),
        "parameters that the groups have in common, such as k or length_at_birth",
        needs=[
            Need("{by} or {surface}", lambda plan: plan.by or plan.surface or plan.estimate_knots)
        ],
        idle_without=any_of("by", "surface"),
    )
    unknown: tuple[str, ...] = groups(
        Names("LABEL,..."),
        "rows that may be of any group, such as unsexed young; NA for a blank",
        needs=[any_of("by")],
        excludes=dict.fromkeys(["pool", "surface"], "it needs groups that are fitted apart"),
    )
    pool: bool = groups(
        Switch(),
        "draw the groups' mu_inf and k from one distribution",
        needs=[any_of("by", "surface")],
    )
    surface: bool = groups(Switch(), "pool by latitude and longitude, and map the growth")

    age_unit: str | None = ageing(
        Choice(["years", "quarters", "months", "weeks", "days"]),
        "of ages whose file states none; results are always in years",
        needs=[ANY_AGES],
    )
    birthday: float = ageing(Number("FRACTION"), "as a fraction of the year from 1 January", 0.0)
    sampled_at: float | None = ageing(
        Number("FRACTION"),
        "time of year at which undated fish with whole-year ages were caught",
        needs=[any_of("otoliths", "modes")],
        excludes={"exact_ages": "one completes whole-year ages, and the other leaves them"},
    )
    exact_ages: bool = ageing(
        Switch(), "take whole-year ages just as they are written", needs=[ANY_AGES]
    )
    band_date: float = ageing(Number("FRACTION"), "time of year at which a band forms", 0.5)
    aged_by_length: bool = ageing(
        Switch(),
        "the aged fish were chosen by length, from the rows with no age or from "
        "{length_frequencies}",
        needs=[OTOLITHS],
        excludes={
            "uncertain_ages": "that gives the chance of an age given a count, and this needs the "
            "reverse; use {reading_cv} alone",
            **dict.fromkeys(
                ["pool", "surface", "unknown"],
                "each group needs its own shares at age, and its own measured fish; use {by} alone",
            ),
        },
        twin="aged_by_length()",
    )
    newborn: tuple[Any, ...] = ageing(
        Files(),
        "lengths at birth, to join the otoliths with an exact age of zero",
        needs=[OTOLITHS],
        excludes=dict.fromkeys(
            ["aged_by_length", "uncertain_ages"],
            "newborn fish have no quota and no bands; give length_at_birth a {prior}",
        ),
        twin="with_newborn(read_length_frequencies({}))",
    )
    region: str | None = ageing(
        Text("HEADER"),
        "add a random effect of this column",
        needs=[OTOLITHS],
        excludes={"aged_by_length": "each region would need its own shares at age; use {by}"},
        twin="with_effects(region={})",
    )
    reader: str | None = ageing(
        Text("HEADER"),
        "add each reader's effect on length, or with {uncertain_ages} their bias in bands",
        needs=[OTOLITHS],
        twin="with_effects(reader={})",
    )
    uncertain_ages: bool = ageing(
        Switch(),
        "sum over the ages that the bands allow",
        needs=[OTOLITHS],
        twin="with_uncertain_ages()",
    )
    birth_sd: float | None = ageing(
        Number("YEARS"),
        "the spread of birth dates; 0.1 unless given",
        needs=[UNCERTAIN],
        twin="with_uncertain_ages(births={})",
    )
    band_slope: float | None = ageing(
        Number("N"),
        "how sharply the band date is kept; 30 unless given",
        needs=[UNCERTAIN],
        twin="with_uncertain_ages(band_slope={})",
    )
    reading_cv: float | None = ageing(
        Number("CV"),
        "the known error of reading: an age, or with {uncertain_ages} a count of bands, is normal "
        "with this CV, and rounded",
        needs=[OTOLITHS],
        twin="with_ageing_error(cv={})",
    )
    readings: tuple[str, ...] = ageing(
        Names("HEADER,HEADER"),
        "several readings of each fish, from which the error of ageing is estimated; blanks are "
        "allowed, and the first reader is taken to be unbiased",
        needs=[OTOLITHS, Need("two or more columns", lambda plan: len(set(plan.readings)) > 1)],
        excludes={"uncertain_ages": "that takes one count of bands for each fish"},
    )
    ageing_error: tuple[Any, ...] = ageing(
        Files(),
        "a known error of ageing: the mean and sd of the reading at each age, as Stock Synthesis "
        "takes it",
        needs=[OTOLITHS, Need("just one file", lambda plan: len(plan.ageing_error) == 1)],
        excludes=dict.fromkeys(
            ["reading_cv", "readings", "uncertain_ages"], "each is another account of that error"
        ),
        twin="with_ageing_error(table={})",
    )

    method: str = tagging(
        Choice(METHODS, "NAME"),
        "joint models both lengths, and the others only the increment",
        "joint",
        needs=[any_of("tags")],
        excludes=dict.fromkeys(
            ["release_age", "release_periods"], "a model of increments has no release age"
        ),
        twin="increments({})",
    )
    reference_lengths: tuple[float, ...] | None = tagging(
        Numbers("35,55"),
        "for {method:francis}; near the two ends of the release lengths unless given",
        needs=[
            Need(
                "two lengths, and {method:francis} on tags alone",
                lambda plan: plan.by_yearly_growth and len(plan.reference_lengths) == 2,
            )
        ],
        twin="Francis(*{})",
    )
    min_days: float = tagging(
        Number("N"), "the least time at liberty", 0.0, idle_without=any_of("tags")
    )
    release_age: str | None = tagging(
        Choice(RELEASE_AGES, "NAME"),
        "lognormal unless given, with one for each tagging campaign if k changes over time",
        idle_without=JOINT_TAGS,
        twin="with_release_age({})",
    )
    release_periods: tuple[float, ...] | None = tagging(
        Numbers("1960,1980"),
        "give the fish released from each of these dates their own lognormal",
        needs=[
            Need("the lognormal release age", lambda plan: plan.release_age in (None, "lognormal"))
        ],
        idle_without=JOINT_TAGS,
        twin="with_release_age(ByPeriod({}))",
    )
    recaptured_only: bool = tagging(
        Switch(), "leave out the animals caught only once", twin="recaptured()"
    )

    direct: bool = samples(
        Switch(),
        "fit length frequencies in one stage, as is done without {means} or aged fish",
        needs=[any_of("length_frequencies")],
        excludes={"means": "those are for two stages"},
        twin="LengthSamples(frequencies)",
    )
    year_start: float | None = samples(
        Number("FRACTION"),
        "time of year at which a new class enters the samples; unless given, in the longest "
        "break in sampling, or on the birthday",
        idle_without=Need(
            "{length_frequencies} or {mode_effects}",
            lambda plan: plan.use_of_lengths in ("direct", "modes") or plan.mode_effects,
        ),
    )
    max_age: float | None = samples(
        Number("YEARS"),
        "about the greatest age of the species, as a weak guide to its rate of growth",
        needs=[ONE_STAGE],
    )
    nursery: bool = samples(
        Switch(),
        "the larger fish live elsewhere, so the largest sampled say nothing of the asymptote",
        needs=[ONE_STAGE],
    )
    mode_effects: bool = samples(
        Switch(),
        "effects of fishing year, sample and age",
        needs=[any_of("modes", "length_frequencies")],
        idle_without=Need(
            "modes; length samples have such effects already",
            lambda plan: plan.modes or TWO_STAGES.is_met(plan),
        ),
        twin="with_random_effects()",
    )

    means: tuple[float, ...] | None = mixtures(
        Numbers("55,73,88"),
        "rough mean lengths of consecutive age classes in the earliest sample; a fit takes them "
        "from its otoliths or modes unless given",
        idle_without=TWO_STAGES,
    )
    first_age: int | None = mixtures(
        Whole("N"), "the class of the first of {means}; 1 unless given", idle_without=TWO_STAGES
    )
    min_fish: float = mixtures(Number("N"), "leave out smaller groups", 50, idle_without=TWO_STAGES)
    class_width: float | None = mixtures(
        Number("WIDTH"),
        "the usual step between lengths, unless given",
        idle_without=TWO_STAGES,
        twin="width={}",
    )
    no_catch_all: bool = mixtures(
        Switch(), "use the oldest class too", idle_without=TWO_STAGES, twin="catch_all=False"
    )
    sd: Literal["auto", "constant", "power"] = mixtures(
        Choice(["auto", "constant", "power"]),
        "one spread for a sample's groups, or a power of their means; auto goes by the fit",
        "auto",
        idle_without=TWO_STAGES,
    )
    binned: str = mixtures(
        Choice(["auto", "yes", "no"]),
        "use class probabilities; auto does where classes are wide",
        "auto",
        idle_without=TWO_STAGES,
    )

    profile: tuple[str, ...] = uncertainty(
        Names("NAME", commas=False),
        "add a 95% profile-likelihood interval for a parameter, or a length such as length_at_10",
        twin="profile_interval(result, {})",
    )
    sandwich: bool = uncertainty(Switch(), "robust standard errors", twin="sandwich(result)")
    cluster: str | None = uncertainty(
        Text("HEADER"),
        "rows alike in this column are not independent; implies {sandwich}",
        twin="sandwich(result, cluster={})",
    )
    bootstrap: int | None = uncertainty(
        Whole("N"),
        "add intervals from N resamples",
        needs=[Need("a number of resamples above zero", lambda plan: plan.bootstrap > 0)],
        twin="bootstrap(result, {})",
    )
    bayes: bool = uncertainty(
        Switch(),
        "sample the posterior",
        needs=[
            Need(
                "any {length_frequencies} to be in two stages, as with {means}; in one, sampling "
                "would take hours",
                lambda plan: plan.use_of_lengths != "direct",
            )
        ],
        excludes=dict.fromkeys(
            ["sandwich", "cluster", "profile", "bootstrap"], "a posterior has its own intervals"
        ),
        twin="posterior(result)",
    )
    draws: int = uncertainty(Whole("N"), "in all four chains", 2000, needs=[BAYES])
    seed: int = uncertainty(
        Whole("N"),
        "for resamples and draws",
        1,
        idle_without=Need(
            "{bayes}, {bootstrap}, or {by} with {cluster}",
            lambda plan: plan.bootstrap or plan.bayes or (plan.by and plan.cluster),
        ),
    )

    ages: tuple[float, ...] | None = results(
        Numbers("1,2,5", repeats=True),
        "add length at these ages",
        common=True,
        twin="length_at({})",
    )
    reaching: float | None = results(
        Number("LENGTH"), "add the age at which it is reached", twin="age_at({})"
    )
    by_lengths: tuple[float, ...] | None = results(
        Numbers("AGE[,AGE]"),
        "add the parameters with these lengths in place of a0 and mu_inf",
        needs=[
            Need(
                "one or two different ages",
                lambda plan: len(set(plan.by_lengths)) == len(plan.by_lengths) in (1, 2),
            )
        ],
        twin="by_lengths(*{})",
    )
    average: bool = results(
        Switch(),
        "weigh the usual curves by AICc",
        excludes=dict.fromkeys(["bayes", "prior"], "AICc does not hold with priors"),
        twin="average(fit_rivals(result))",
    )
    animals: bool = results(Switch(), "add each one's age and asymptote", twin="animals(result)")
    diagnose: bool = results(
        Switch(), "add signs of too many parameters", twin="model_choice(fits)"
    )
    sensitivity: bool = results(
        Switch(), "add how far the answer moves under faults that no check can see"
    )
    spread_from: str | None = results(
        Choice(["otoliths", "tags"]),
        "with both, whose error counts in the spread at age; otoliths unless given",
        needs=[
            Need(
                "{otoliths}, and {tags} by the joint method",
                lambda plan: plan.otoliths and plan.tags and plan.method == "joint",
            )
        ],
        twin="with_spread_from({})",
    )

    out: Path | None = writing(
        Output("DIR"),
        "the folder for a report: its page, tables, notebook and both exports",
    )
    title: str | None = writing(
        Text("TEXT"), "of the report's page; from the names of the files unless given"
    )
    save: Path | None = writing(
        Output("FILE"), "the fit, for load_fit", twin="save_fit(result, {})"
    )
    save_draws: Path | None = writing(
        Output("FILE"), "a posterior's draws, as CSV", needs=[BAYES], twin="result.draws"
    )
    stock_synthesis: Path | None = writing(
        Output("FILE"), "the growth lines of a control file", twin="stock_synthesis(result, ...)"
    )
    plus_group: int | None = writing(
        Whole("AGE"), "for those; the oldest age seen unless given", idle_without=CONTROL_FILE
    )
    reference_ages: tuple[float, ...] | None = writing(
        Numbers("AMIN,AMAX"),
        "for those; an AMAX of 999 is the asymptote; chosen to suit the fit unless given",
        idle_without=CONTROL_FILE,
        twin="a_min= and a_max=",
    )
    size_transition: Path | None = writing(
        Output("FILE"), "a size-transition matrix, as CSV", twin="size_transition(result, ...)"
    )
    time_step: float = writing(
        Number("YEARS"), "for that", 1.0, idle_without=TRANSITION, twin="step={}"
    )
    size_classes: tuple[float, ...] | None = writing(
        Numbers("LOW,HIGH,WIDTH"),
        "for that; chosen to suit the data unless given",
        idle_without=TRANSITION,
        twin="edges=",
    )
    force: bool = writing(
        Switch(),
        "replace earlier output",
        idle_without=Need("a file to write, as with {save}", lambda plan: plan.outputs),
        twin="replace=True",
    )


OPTIONS: dict[str, Option] = {each.name: each.metadata["option"] for each in fields(Declarations)}
