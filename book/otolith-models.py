# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Otoliths with doubtful ages
#
# The report keeps its otolith model simple by leaving out the awkward fish: all those caught in
# winter, and the young spawners. That costs over a quarter of the readings. Could a better model
# use them?
#
# Appendix 12 of {cite:t}`polacheck2003` offers two. The authors fitted one, with effects of region
# and reader. The other treats each age as uncertain, and they had no time to try it. We fit both to
# the {glue:text}`data` archive, before any screening.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.special import expit

from analysis import (
    Otoliths,
    Seasonal,
    VBLogK,
    VonBertalanffy,
    fit,
    read_otoliths,
    replicate,
)
from analysis.book import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    Chapter,
    age_from_bands,
    number,
    published,
)

book = Chapter("otolith-models")
printed = published("appendix-12-tables-1-to-3", True).set_index(
    ["table", "name"]
)

# %% [markdown]
# ## Regions and readers
#
# The first model takes each age as known, assuming that every band forms on 1 July. A fish
# from region $i$, read by reader and method $r$, has length
#
# $$
# l = L_\infty f(a - a_0) + g_i + b_r + \gamma.
# $$
#
# The regions' effects $g_i$ are random, with standard deviation `sigma_region`, and the noise
# $\gamma$ has standard deviation $\sigma_\gamma$. The effects $b_r$ are fixed, and sum to zero.
# There are two readers, 1 and 2, and an otolith was read whole, sectioned or both ways.
#
# Like the appendix, we use the seasonal VB log k curve, hold $\beta$ at 10 and $\sigma_\gamma$ at
# 3.5 cm, and count the few that reader 2 read both ways as sectioned.

# %%
raw = read_otoliths(book.archive.path("otoliths"), unit="cm")
reading = raw.labels("reader") + " " + raw.labels("method")
raw = raw.assign(reading=np.where(reading == "2 both", "2 sectioned", reading))

curve = Seasonal(VBLogK(), "somers")
with_effects = raw.with_effects(region="area", reader="reading")
as_printed = fit(curve, with_effects, fix={"beta": 10, "sigma_gamma": 3.5})

# %% tags=["hide-input"]
shift = as_printed.random_effects().query("effect == 'region'").estimate.mean()
book.say(".0f", wild_mu=as_printed.estimates["mu_inf"], shift=shift)

# %% [markdown]
# That gives $\mu_\infty$ of {glue:text}`wild_mu` cm, and a mean regional effect of
# {glue:text}`shift` cm. On the synthetic archive this is a trap, and the fit warns of it. The young
# fish scatter by more than 3.5 cm. So the model raises the whole curve, which makes $f$ and hence
# the variance larger at young ages, and lets the regions pull it back down. We
# therefore estimate $\sigma_\gamma$ instead.

# %%
pragmatic = fit(curve, with_effects, fix={"beta": 10})
effects = pragmatic.random_effects()

# %% tags=["hide-input"]
book.say(
    fish=len(raw),
    state="converged" if pragmatic.converged else "did not converge",
)
ours, theirs = pragmatic.table(), printed.loc["1"].estimate
for name in theirs.index.difference(list(pragmatic.fixed), sort=False):
    book.compare(
        "Appendix 12, Table 1",
        name,
        theirs[name],
        ours.estimate[name],
        kind="not testable",
    )
ours = ours.loc[theirs.index]
book.table(
    pd.DataFrame(
        {
            "Parameter": theirs.index,
            "Estimate": ours.estimate,
            "Std. error": ours.se,
            "Published": theirs.astype(float),
            "Note": np.select(
                [ours.fixed, ours.at_bound], ["fixed", "on a bound"], ""
            ),
        }
    ),
    "parameters",
    "The fit with regions and readers. After Table 1 of Appendix 12.",
    data="archive",
    formats={"Std. error": ".2g"},
)

# %% [markdown]
# The fit to {glue:text}`fish` fish {glue:text}`state`. The synthetic otoliths were drawn from the
# decade curves and not from this table, so the two columns need not agree.

# %% tags=["hide-input"]
regions = effects[effects.effect == "region"].set_index("level")
book.table(
    pd.DataFrame(
        {
            "Region": regions.index,
            "Fish": regions.n,
            "Effect (cm)": regions.estimate,
            "Standardised": regions.standardised,
            "Published, standardised": printed.loc["2"]
            .estimate.astype(float)
            .reindex(regions.index),
        }
    ),
    "regions",
    """The regions' predicted effects, in cm and standardised by their standard deviation. After
    Table 2 of Appendix 12.""",
    data="archive",
    formats=".2f",
)

# %% tags=["hide-input"]
figure, grid = plt.subplots(2, 4, sharex=True, sharey=True, figsize=(7.2, 4))
line = pragmatic.length_at(np.linspace(0.5, 41, 400))
largest = regions.n.nlargest(8).index.sort_values()
for axes, area in zip(grid.flat, largest, strict=False):
    own = raw.subset(raw.labels("area") == area)
    axes.plot(
        own["age"],
        own["length"],
        ".",
        color=BLUE,
        markersize=1.5,
        rasterized=True,
    )
    axes.plot(line.age, line["mean"], color=INK, linewidth=0.9)
    axes.set_title(area, fontsize=9, parse_math=False)
figure.supxlabel("Age (years)", fontsize="medium")
figure.supylabel("Length (cm)", fontsize="medium")
book.figure(
    figure,
    "by-region",
    "Each region's fish, and the curve without its effect. After Figure 1 of Appendix 12.",
    alt="Western and South Australia have only young fish, and Indonesia only old ones.",
    data="archive",
)

# %% [markdown]
# Each region holds its own range of ages, so its effect is tangled with the shape of the curve.
# The appendix found Western Australia far below the rest. It suspected late-born fish there, and
# the largest of their age among the Indonesian spawners. The synthetic archive has both built in.

# %% tags=["hide-input"]
readers = effects[effects.effect == "reader"].set_index("level")
covariance = pragmatic.covariance.filter(like="reader_").filter(
    like="reader_", axis=0
)
errors = np.sqrt([*np.diag(covariance), covariance.to_numpy().sum()])
book.table(
    pd.DataFrame(
        {
            "Reader and method": readers.index,
            "Fish": readers.n,
            "Effect (cm)": readers.estimate,
            "Std. error": errors,
            "Published": printed.loc["3"]
            .estimate.astype(float)
            .reindex(readers.index),
        }
    ),
    "readers",
    "The readers' effects. After Table 3 of Appendix 12.",
    data="archive",
    formats=".2f",
)

# %% tags=["hide-input"]
crossed = pd.crosstab(raw.labels("area"), raw["reading"])
book.table(
    crossed.reset_index(names="Region"),
    "confounding",
    "Otoliths by region, and by reader and method. After Table 4 of Appendix 12.",
    data="archive",
)

# %% [markdown]
# The synthetic readers have no bias, so any effect above is chance or a misfit of the curve. The
# counts in {numref}`otolith-models-confounding` show how easily that happens. Otoliths read whole
# are mostly of young fish from two regions, and
# only Tasmania has plenty of every kind.
#
# Note the unit, too. These effects are centimetres of length. The appendix reads its 0.97 as one
# or two extra bands, but a band is worth from 1 to 20 cm.
#
# ## An age as a distribution
#
# The other model goes to the root. With $z$ bands, a fish caught at time of year $t$ has age
#
# $$
# a = z^* + t - m - \Delta,
# $$
#
# and three of these terms are unknown.
#
# | Term | Is | Its distribution |
# |---|---|---|
# | $\Delta$ | how late the fish was born | normal with spread 0.1 years, or any discrete one |
# | $m$ | 1 if this year's band has formed, else 0 | log odds $30\,(t - 0.5)$, as in {doc}`band-timing` |
# | $z^*$ | the true count | normal about $z$ plus the reader's bias, with spread $0.1\,(z + 0.5)$, and rounded |
#
# The last is Berkson's kind of error, in which the truth scatters about the reading. The density
# of a length is the usual one, summed over all three.

# %% tags=["hide-input"]
known = {
    "mu_inf": 185,
    "sigma_inf": 7,
    "k": 0.18,
    "a0": -0.9,
    "sigma_gamma": 3,
}
lengths = np.linspace(40, 135, 400)
VB = VonBertalanffy()
figure, row = plt.subplots(1, 3, sharey=True, figsize=(7.2, 2.9))
months = {
    "Caught in February": 0.12,
    "In late June": 0.48,
    "In November": 0.87,
}
for axes, (title, time) in zip(row, months.items(), strict=True):
    age = age_from_bands(3, time, 0.0, 0.5)
    fish = Otoliths(
        {
            "length": lengths,
            "bands": 3,
            "age": age,
            "capture_date": 2000 + time,
        }
    )
    models = {
        "Age known": (fish, INK, "--"),
        "Birth and band uncertain": (fish.with_uncertain_ages(), BLUE, "-"),
        "Count uncertain too": (
            fish.with_uncertain_ages(reading_cv=0.1),
            ORANGE,
            "-.",
        ),
    }
    for label, (source, colour, dash) in models.items():
        density = np.exp(source.log_density(VB, known))
        axes.plot(lengths, density, dash, color=colour, label=label, lw=1.4)
    axes.set(title=title, xlabel="Length (cm)")
row[0].set_ylabel("Density (per cm)")
figure.legend(
    *row[0].get_legend_handles_labels(), loc="outside upper center", ncols=3
)
book.figure(
    figure,
    "densities",
    "The length of a fish with three bands, under a curve like the bluefin's.",
    alt="In February and November the densities nearly agree. In June the uncertain ones have two humps.",
    data="none",
)

# %% [markdown]
# In February and November little changes. In June the fish could be of either of two year classes,
# and its length will say which. The result is an ordinary source, which can join tags and modes in
# any fit.
#
# We fit it to every fish but the young spawners, beside two simpler ways to treat the winter fish.
# The synthetic readers make no errors, so we take each count as true.

# %%
young_spawners = (raw.labels("area") == "Indonesia") & (raw["age"] < 15)
fish = raw.subset(~young_spawners)
winter = (fish["capture_date"] % 1 >= 4 / 12) & (
    fish["capture_date"] % 1 < 9 / 12
)
treated = {
    "Drop them": fish.subset(~winter),
    "Assume 1 July": fish,
    "Model them": fish.with_uncertain_ages(),
}
fits = {name: fit(Seasonal(VB), own) for name, own in treated.items()}


# %% tags=["hide-input"]
def with_error(row):
    digits = 2 if row.Index.startswith(("mu", "sigma")) else 3
    error = f"± {row.se:.{digits}f}" if np.isfinite(row.se) else "(bound)"
    return f"{number(row.estimate, f'.{digits}f')} {error}"


book.say(winter=int(winter.sum()))
book.say(".0f", gain=fits["Assume 1 July"].nll - fits["Model them"].nll)
book.table(
    pd.DataFrame(
        {"Parameter": [*fits["Drop them"].estimates, "Fish", "Converged"]}
        | {
            name: [
                *map(with_error, f.table().itertuples()),
                f"{f.n['otoliths']:,}",
                "yes" if f.converged else "NO",
            ]
            for name, f in fits.items()
        }
    ),
    "winter",
    "A seasonal von Bertalanffy curve under three treatments of the winter fish.",
    data="archive",
)

# %% [markdown]
# There are {glue:text}`winter` winter fish. Modelling the ages lowers the nll by {glue:text}`gain`
# against assuming a date, with no more parameters. That cannot say which estimates are best,
# though. One simple curve is standing in for the archive's four, and all three fits put $u$ on
# its bound and $\sigma_\infty$ well below the values that the fish were drawn with.
#
# ## Drop, assume or model?
#
# So we simulate. Each study has 600 fish, mostly young, and half of them are caught from May to
# September. We give each fish a birth date and a band date of its own, and count its bands. In a
# second scenario the bands truly form a month later than we believe.

# %%
truth = known | {"sigma_gamma": 2}


def study(rng, band_date):
    in_winter = np.arange(600) < 300
    time = np.where(in_winter, rng.uniform(4, 9, 600), rng.uniform(9, 16, 600))
    time = time / 12 % 1
    years = 1 + np.floor(rng.gamma(1.2, 5, 600))
    age = years + time - rng.normal(0, 0.1, 600)
    formed = rng.random(600) < expit(30 * (time - band_date))
    length = (
        Otoliths({"age": age, "length": 0}).simulate(VB, truth, rng).lengths
    )

    bands = years + formed
    guess = age_from_bands(bands, time, birthday=0.0, band_date=0.5)
    fish = Otoliths(
        {"length": length, "bands": bands, "age": guess, "capture_date": time}
    )
    ways = fish.subset(~in_winter), fish, fish.with_uncertain_ages()
    return dict(zip(treated, (fit(VB, own) for own in ways), strict=True))


count = book.replicates(full=150, default=16)
scenarios = {"On time": 0.5, "A month late": 0.5 + 1 / 12}
runs = {
    name: replicate(lambda rng, d=date: study(rng, d), count, seed=12)
    for name, date in scenarios.items()
}


# %% tags=["hide-input"]
def quantities(p):
    two = p["mu_inf"] * VB(2 - p["a0"], 0, p)
    return {
        "Length at 2 (cm)": two,
        r"$\mu_\infty$ (cm)": p["mu_inf"],
        r"$\sigma_\gamma$ (cm)": p["sigma_gamma"],
    }


rows = [
    {"scenario": scenario, "way": way, "converged": f.converged}
    | quantities(f.estimates)
    for scenario, done in runs.items()
    for found in done.results.values()
    for way, f in found.items()
]
found = pd.DataFrame(rows)
lost = 3 * sum(len(done.failures) for done in runs.values())
book.say(
    count=count, total=6 * count, failed=int(lost + (~found.converged).sum())
)
found = found[found.converged]
targets = quantities(truth)
figure, grid = plt.subplots(
    2, 3, sharex="col", sharey=True, figsize=(7.2, 3.8)
)
for row, scenario in zip(grid, scenarios, strict=True):
    for axes, (name, true) in zip(row, targets.items(), strict=True):
        for y, (way, colour) in enumerate(
            zip(treated, (GREEN, RED, BLUE), strict=True)
        ):
            values = found[name][
                (found.scenario == scenario) & (found.way == way)
            ]
            axes.errorbar(
                values.mean(), y, xerr=values.std(), fmt="o", color=colour
            )
        axes.axvline(true, color=GREY, linewidth=1, zorder=0)
        axes.set(
            xlabel=name, yticks=range(3), yticklabels=treated, ylim=(2.5, -0.5)
        )
        axes.label_outer()
    row[0].set_title(scenario)
book.figure(
    figure,
    "treatments",
    "The mean and standard deviation of three estimates over the studies. The line is the truth.",
    alt="Assuming a date inflates the noise, and biases length when the date is wrong. Modelling is nearest the truth.",
    data="simulated",
)

# %% tags=["hide-input"]
by = found.groupby(["scenario", "way"], sort=False)["Length at 2 (cm)"]
error = by.mean() - targets["Length at 2 (cm)"]
summary = pd.DataFrame(
    {
        "Bias": error,
        "Its std. error": by.sem(),
        "Std. deviation": by.std(),
        "Root mean square error": np.hypot(error, by.std()),
    }
)
book.table(
    summary.reset_index(names=["Scenario", "Winter fish"]),
    "errors",
    "Errors in mean length at age two, in cm.",
    data="simulated",
    formats=".2f",
)

# %% [markdown]
# There are {glue:text}`count` studies of each scenario, and {glue:text}`failed` of the
# {glue:text}`total` fits failed.
#
# Dropping the winter fish is safe for the curve, as the report argues, but wasteful. Assuming a
# date counts each misplaced year as noise, and biases the young end of the curve, badly so if the
# date is a month out. Modelling the fish is more precise than dropping them, and suffers little
# from the wrong date, because a young fish's length overrules it.
#
# ## What we found
#
# - Effects of region and reader are easy to fit and hard to believe, since regions, readers and
#   ages go together.
# - The model that the authors left untried works, and takes seconds. On the command line it is
#   `sbt-growth fit --otoliths ages.csv --uncertain-ages`.
# - If few of your fish are caught while the band forms, drop them. If many are, model them. Do not
#   just assume a date.
