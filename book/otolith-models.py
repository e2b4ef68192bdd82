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
# > **Question.** A fish caught while its band is forming may be aged a year wrong. Should we drop
# > it, assume a date for the band, or model the doubt?
# >
# > **Answer.** Drop it or model it. In our simulation, assuming a date that is a month out
# > biases length at age two by {glue:text}`assumed_bias` cm. Modelling the doubt keeps every fish,
# > and leaves a bias of {glue:text}`modelled_bias` cm.
#
# The report keeps its otolith model simple by leaving out the awkward fish: all those caught in
# winter, and the young spawners. Appendix 12 of {cite:t}`polacheck2003` offers two models that
# could use them. The authors fitted one, with effects of region and reader. The other treats each
# age as uncertain, and they left it untried. We fit both to the {glue:text}`data` archive, before
# any screening.

# %% tags=["hide-input"]
import autograd.numpy as anp
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.signal import find_peaks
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
    ClosedForm,
    age_from_bands,
    published,
)

book = Chapter("otolith-models")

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
# The regions' effects $g_i$ are random, with standard deviation $\sigma_g$, and the noise $\gamma$
# has standard deviation $\sigma_\gamma$. The effects $b_r$ are fixed, and sum to zero. There are
# two readers, 1 and 2, and an otolith was read whole, sectioned or both ways. The curve is the
# seasonal VB log k, with $\beta$ held at 10.

# %%
raw = read_otoliths(book.archive.path("otoliths"), unit="cm")
reading = raw.labels("reader") + " " + raw.labels("method")
raw = raw.assign(reading=np.where(reading == "2 both", "2 sectioned", reading))

curve = Seasonal(VBLogK(), "somers")
with_effects = raw.with_effects(region="area", reader="reading")
pragmatic = fit(curve, with_effects, fix={"beta": 10})
effects = pragmatic.random_effects()

# %% tags=["hide-input"]
NAMES = {"sigma_region": "σ(g)"}
estimates = (
    pragmatic.table().query("not fixed").filter(regex="^(?!reader)", axis=0)
)
book.table(
    pd.DataFrame(
        {
            "Parameter": estimates.rename(NAMES).index,
            "Estimate": estimates.estimate,
            "Std. error": estimates.se,
        }
    ),
    "parameters",
    "The fit with regions and readers. After Table 1 of Appendix 12.",
    data="archive",
    formats={"Std. error": ".2g"},
    folded="The estimates",
)

# %% tags=["hide-input"]
regions = effects[effects.effect == "region"].set_index("level")
median_age = pd.Series(raw["age"]).groupby(raw.labels("area")).median()
book.table(
    pd.DataFrame(
        {
            "Region": regions.index,
            "Fish": regions.n,
            "Median age": median_age[regions.index],
            "Effect (cm)": regions.estimate,
        }
    ),
    "regions",
    "The regions' predicted effects. After Table 2 of Appendix 12.",
    data="archive",
    formats=".1f",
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
    alt="Western and South Australia have young fish, and Indonesia mostly old ones.",
    data="archive",
)

# %% tags=["remove-cell"]
book.claim(pragmatic.converged, "the fit with regions and readers converged")
book.claim(
    (regions.estimate.idxmin(), regions.estimate.idxmax())
    == ("Western Australia", "Indonesia"),
    "Western Australia is lowest, and Indonesia highest",
)
book.claim(
    median_age.filter(like="Australia").max() < 4
    and median_age["Indonesia"] > 15,
    "Australia's fish are young, and Indonesia's old",
)

# %% [markdown]
# Western Australia is lowest and Indonesia highest. But each region holds its own range of ages, so
# its effect is tangled with the shape of the curve, and need not mean that fish grow differently
# there. The synthetic archive has small, late-born fish in the west, and only the larger young
# fish among the spawners: the two faults that the appendix suspected in the real data.
#
# ### Readers
#
# Readers may differ most in winter, when they must judge a half-formed band. The appendix
# suggests replacing $b_r$ by $b_r \sin^2 \pi t$, where $t$ is the time of year. That is zero on
# 1 January, and whole on 1 July. We fit both forms.


# %% tags=["hide-input"]
class WinterReaders(type(with_effects)):
    """The same model, with each fish's reader weighted by the date."""

    def _index(self):
        super()._index()
        weight = np.sin(np.pi * self["capture_date"]) ** 2
        self._read_by = {n: rows * weight for n, rows in self._read_by.items()}


in_winter = fit(curve, WinterReaders(raw, "area", "reading"), fix={"beta": 10})
no_readers = fit(curve, raw.with_effects(region="area"), fix={"beta": 10})


def reader_effects(result):
    table = result.random_effects().query("effect == 'reader'")
    names = result.covariance.filter(like="reader_").columns
    covariance = result.covariance.loc[names, names].to_numpy()
    errors = np.sqrt([*np.diag(covariance), covariance.sum()])
    return table.set_index("level").assign(se=errors)


readers, winter_readers = map(reader_effects, (pragmatic, in_winter))
book.table(
    pd.DataFrame(
        {
            "Reader and method": readers.index,
            "All year": readers.estimate,
            "Its error": readers.se,
            "Peak in winter": winter_readers.estimate,
            "Error of peak": winter_readers.se,
        }
    ),
    "readers",
    "The readers' effects in cm, under each form. After Table 3 of Appendix 12.",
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

# %% tags=["remove-cell"]
gains = [no_readers.nll - f.nll for f in (pragmatic, in_winter)]
book.say(".1f", all_year_gain=gains[0], winter_gain=gains[1])
book.claim(
    in_winter.converged and no_readers.converged, "the readers' fits converged"
)
book.claim(
    abs(gains[0] - gains[1]) > 0.01, "the two forms are different models"
)
book.claim(max(gains) < 3, "neither form of reader effect is needed")
whole = crossed["1 whole"]
book.claim(
    whole.filter(like="Australia").sum() > 0.75 * whole.sum(),
    "most whole otoliths are from two regions",
)
book.claim(
    list(crossed.index[crossed.min(axis=1) > 30]) == ["Tasmania"],
    "only Tasmania has plenty of every kind",
)

# %% [markdown]
# For three parameters, the two forms lower the nll by only {glue:text}`all_year_gain` and
# {glue:text}`winter_gain`. That is as it should be, since the synthetic readers have no bias. A real
# one would be hard to isolate: {numref}`otolith-models-confounding` shows that most whole otoliths
# come from two regions of young fish, and only Tasmania has plenty of every kind. And these effects
# are in centimetres, while a reader errs in bands, which are worth far more length in the young.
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
# - $\Delta$ is how late the fish was born. It is normal, with a spread of 0.1 years.
# - $m$ is 1 if this year's band has formed, and otherwise 0. Its log odds are $30\,(t - 0.5)$, as
#   in {doc}`band-timing`.
# - $z^*$ is the true count. It is normal about $z$, with spread $0.1\,(z + 0.5)$, and rounded.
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
humps = {}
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
        humps[title, label] = len(find_peaks(density, prominence=0.002)[0])
    axes.set(title=title, xlabel="Length (cm)")
row[0].set_ylabel("Density (per cm)")
figure.legend(
    *row[0].get_legend_handles_labels(), loc="outside upper center", ncols=3
)
book.figure(
    figure,
    "densities",
    "The length of a fish with three bands, under a curve like the bluefin's.",
    alt="In February and November each density has one tall hump. In June the uncertain ones have two.",
    data="none",
)

# %% tags=["remove-cell"]
book.claim(
    [humps[title, "Birth and band uncertain"] for title in months]
    == [1, 2, 1],
    "only June has two humps",
)

# %% [markdown]
# In February and November the density only widens. In June the fish could be of either of two year
# classes, and its length will say which. The result is an ordinary source, which can join tags and
# modes in any fit. Here it is for every fish but the young spawners, with each count taken as true.

# %%
young_spawners = (raw.labels("area") == "Indonesia") & (raw["age"] < 15)
kept = raw.subset(~young_spawners)
assumed = fit(Seasonal(VB), kept)
modelled = fit(Seasonal(VB), kept.with_uncertain_ages())

# %% tags=["remove-cell"]
book.say(".0f", gain=assumed.nll - modelled.nll)
book.claim(assumed.converged and modelled.converged, "both fits converged")
book.claim(assumed.nll - modelled.nll > 10, "uncertain ages fit better")

# %% [markdown]
# Modelling the ages lowers the nll by {glue:text}`gain`, with no more parameters. But a better fit
# need not mean a better curve. For that we must know the truth.
#
# ## Drop, assume or model?
#
# Each simulated study has 600 fish, mostly young, and half of them are caught from May to
# September. We give each fish a birth date and a band date of its own, and count its bands. In a
# second scenario the bands truly form a month later than we believe.

# %%
truth = known | {"sigma_gamma": 2}
WAYS = ("Drop them", "Assume 1 July", "Model them")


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
    return dict(zip(WAYS, (fit(VB, own) for own in ways), strict=True))


count = book.replicates(full=150, default=24)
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
    | {"se": f.length_at([2])["se"].item()}
    | quantities(f.estimates)
    for scenario, done in runs.items()
    for found in done.results.values()
    for way, f in found.items()
]
found = pd.DataFrame(rows)
targets = quantities(truth)
figure, grid = plt.subplots(
    2, 3, sharex="col", sharey=True, figsize=(7.2, 3.8)
)
for row, scenario in zip(grid, scenarios, strict=True):
    for axes, (name, true) in zip(row, targets.items(), strict=True):
        for y, (way, colour) in enumerate(
            zip(WAYS, (GREEN, RED, BLUE), strict=True)
        ):
            values = found[name][
                (found.scenario == scenario) & (found.way == way)
            ]
            axes.errorbar(
                values.mean(), y, xerr=values.std(), fmt="o", color=colour
            )
        axes.axvline(true, color=GREY, linewidth=1, zorder=0)
        axes.set(
            xlabel=name, yticks=range(3), yticklabels=WAYS, ylim=(2.5, -0.5)
        )
        axes.label_outer()
    row[0].set_title(scenario)
book.figure(
    figure,
    "treatments",
    "The mean and standard deviation of three estimates over the studies. The line is the truth.",
    alt="Assuming a date inflates the noise, and biases length when the date is wrong. Modelling stays near the truth.",
    data="simulated",
)

# %% tags=["hide-input"]
by = found.groupby(["scenario", "way"], sort=False)
at_two = by["Length at 2 (cm)"]
summary = pd.DataFrame(
    {
        "Bias": at_two.mean() - targets["Length at 2 (cm)"],
        "Monte Carlo error": at_two.sem(),
        "A fit's own error": by.se.mean(),
    }
)
book.table(
    summary.reset_index(names=["Bands", "Winter fish"]),
    "errors",
    f"""The bias in mean length at age two over {count} studies, and the average standard error
    that a fit reports, in cm.""",
    data="simulated",
    formats=".2f",
)

# %% tags=["remove-cell"]
bias, error = (summary[c].unstack() for c in ("Bias", "A fit's own error"))
noise = by[r"$\sigma_\gamma$ (cm)"].mean().unstack()
drop, assume, model = WAYS
saving = 1 - error[model]["On time"] / error[drop]["On time"]
book.say(
    ".1f",
    assumed_bias=bias[assume]["A month late"],
    modelled_bias=abs(bias[model]["A month late"]),
)
book.say(".0%", saving=saving)
book.claim(
    len(found) == 6 * count and found.converged.all(), "every fit converged"
)
book.claim(
    (bias[[drop, model]].abs() < 0.4).all(axis=None),
    "two ways are nearly unbiased",
)
book.claim(
    bias[assume]["On time"] > 0.3, "assuming the right date gives a bias"
)
book.claim(
    bias[assume]["A month late"] > 2,
    "assuming the wrong date gives a large bias",
)
book.claim(
    (noise[assume] > 1.5 * noise[model]).all(),
    "assuming a date inflates the noise",
)
book.claim(
    (abs(noise[model] - 2) < 1).all(),
    "modelling stays near the true noise",
)
book.claim(saving > 0.1, "modelling is more precise than dropping")

# %% [markdown]
# Dropping the winter fish is safe for the curve, as the report argues. Assuming a date counts each
# misplaced year as noise, and biases the young end of the curve, badly so if the date is a month
# out. Modelling the fish suffers little from the wrong date, and its standard error is
# {glue:text}`saving` below that from dropping them.
#
# ## If late-born fish form late bands
#
# So far, birth and band were independent. The appendix shows how to tie them, by delaying the band:
#
# $$
# \operatorname{logit} \Pr(m = 1) = 30\,(t - D - 0.5).
# $$
#
# It suggests a delay $D = c\,\Delta\,|\Delta|^z$, which fades with age. We take $c = 1$, and also
# try a tie that never fades, $D = \Delta$. With births in six months from October to March, each
# density is a sum of twelve terms. A new likelihood takes a few lines.

# %%
LATE = np.array([-0.21, -0.13, -0.04, 0.04, 0.13, 0.21])
SHARE = np.array([0.01, 0.10, 0.39, 0.39, 0.10, 0.01])
DELAYS = {
    "Fading": lambda late, z: late * abs(late) ** z,
    "Lifelong": lambda late, z: late,
}


def tied(delay):
    class Tied(Otoliths):
        def likelihood(self, curve, zero=()):
            z, t, rows = self["bands"], self["capture_date"] % 1, slice(None)
            late, m = np.tile(LATE, 2)[:, None], np.repeat([0, 1], 6)[:, None]
            formed = expit(30 * (t - delay(late, z) - 0.5))
            weight = np.tile(SHARE, 2)[:, None] * abs(1 - m - formed)

            def log_density(p):
                moments = self.moments_at(z + t - m - late, rows, curve, p)
                each = anp.exp(self.log_density_given(*moments, rows))
                return anp.log(anp.sum(weight * each, axis=0) + 1e-300)

            return ClosedForm(log_density, len(self))

    return Tied


# %% [markdown]
# We draw 3,000 winter fish under each tie, and fit them with and without it.

# %% tags=["hide-input"]
rng = np.random.default_rng(12)
time, bands = (
    rng.uniform(4, 9, 3000) / 12,
    1 + np.floor(rng.gamma(1.2, 5, 3000)),
)
late = rng.choice(LATE, 3000, p=SHARE)
design = {"bands": bands, "capture_date": time}
design["age"] = age_from_bands(bands, time, 0.0, 0.5)
births, pairs = dict(zip(LATE, SHARE, strict=True)), {}
for name, delay in DELAYS.items():
    formed = rng.random(3000) < expit(30 * (time - delay(late, bands) - 0.5))
    aged = Otoliths({"age": bands + time - formed - late, "length": 0})
    sample = design | {"length": aged.simulate(VB, truth, rng).lengths}
    pairs[name] = (
        fit(VB, Otoliths(sample).with_uncertain_ages(births=births)),
        fit(VB, tied(delay)(sample)),
    )
ties = pd.DataFrame(
    {
        "True tie": name,
        "Gain in nll": loose.nll - right.nll,
        "Length at 2, tie ignored": loose.length_at([2])["mean"].item(),
        "With the tie": right.length_at([2])["mean"].item(),
    }
    for name, (loose, right) in pairs.items()
)
book.table(
    ties,
    "ties",
    f"""What it gains to model a tie between birth and band. The true length is
    {targets["Length at 2 (cm)"]:.2f} cm.""",
    data="simulated",
    formats=".2f",
)

# %% tags=["remove-cell"]
shift = (ties["Length at 2, tie ignored"] - ties["With the tie"]).abs().max()
book.say(".1f", tie_shift=shift)
book.claim(
    all(f.converged for two in pairs.values() for f in two),
    "the tied fits converged",
)
book.claim(abs(ties["Gain in nll"][0]) < 2, "the fading tie cannot be seen")
book.claim(ties["Gain in nll"][1] > 15, "a lifelong tie is plain")
book.claim(shift < 0.3, "ignoring a tie hardly moves the curve")
untied = fit(VB, tied(lambda late, z: 0 * late)(sample))
book.claim(
    abs(untied.nll - pairs["Lifelong"][0].nll) < 0.01,
    "with no delay, this is the package's likelihood",
)

# %% [markdown]
# The fading tie cannot be seen: a fish born a month late has its date moved by under three days at
# one band, and by hours at two. A lifelong tie is plain in the nll, yet ignoring it moves the
# length by only {glue:text}`tie_shift` cm. Independence is a safe assumption here.
#
# ## What we found
#
# - Effects of region and reader are easy to fit and hard to believe, since regions, readers and
#   ages go together.
# - The model that the authors left untried works. On the command line it is
#   `sbt-growth fit --otoliths ages.csv --uncertain-ages`.
# - If few of your fish are caught while the band forms, drop them. If many are, model them. Do not
#   just assume a date.
#
# The synthetic otoliths were not drawn from the appendix's estimates, so they cannot test them.
# The two are set side by side in {doc}`reproduction`.

# %% tags=["remove-cell"]
printed = published("appendix-12-tables-1-to-3", True).set_index(
    ["table", "name"]
)
for name, theirs in printed.loc["1"].estimate.drop("beta").items():
    book.compare(
        "Appendix 12, Table 1",
        NAMES.get(name, name),
        theirs,
        pragmatic.estimates[name],
        kind="not testable",
    )
for table, ours in (("2", regions.standardised), ("3", readers.estimate)):
    for name, theirs in printed.loc[table].estimate.items():
        book.compare(
            f"Appendix 12, Table {table}",
            f"Effect, {name}",
            theirs,
            ours.get(name, np.nan),
            kind="not testable",
        )
counted = published("appendix-12-table-4").drop(columns=["reader", "method"])
book.compare(
    "Appendix 12, Table 4",
    "Fish in all, against Table 2",
    printed.loc["2"].n.astype(int).sum(),
    counted.to_numpy().sum(),
    0,
    kind="arithmetic",
)
values = printed.estimate.astype(float)
in_cm = -values["2"] * values["1", "sigma_region"]
book.compare(
    "Appendix 12, text",
    "Largest miss of a region, cm (erratum)",
    10,
    in_cm.max(),
    0.5,
    kind="arithmetic",
)

book.remark(
    "disagreement",
    f"""The text has South and Western Australia miss by 5 to 10 cm. Its Tables 1 and 2 give
    {in_cm["South Australia"]:.1f} and {in_cm["Western Australia"]:.1f} cm.""",
)
book.remark(
    "disagreement",
    """The text reads an effect of 0.974 in Table 3 as one or two more bands. In its model, that
    effect is in centimetres of length.""",
)
book.remark(
    "departure",
    r"""The appendix holds $\sigma_\gamma$ at 3.5 cm, and we estimate it. On the synthetic otoliths
    that value gives an absurd asymptote, as the chapter's first exercise shows.""",
)
book.remark(
    "departure",
    f"""We fit {len(raw):,} otoliths, where the appendix had {counted.to_numpy().sum():,}. The
    synthetic archive has more from Indonesia, and none from farms.""",
)
book.remark(
    "departure",
    """The appendix only proposes uncertain ages, the tie between birth and band, and readers'
    effects that peak in winter. The fits, the simulations, the strength of the tie and its
    lifelong form are ours.""",
)
book.remark(
    "omission",
    """We do not fit a reader's bias in bands, which the package offers, because the synthetic
    readers make no errors. Nor do we let that bias vary through the year, or growth parameters vary
    by region: the appendix mentions these without a formula. Like the appendix, we leave out a
    random error of reading in the model with regions.""",
)

# %% [markdown]
# ## Exercises
#
# **1.** The appendix holds $\sigma_\gamma$ at 3.5 cm, a value from the tags. Do that in the model
# with regions and readers. What happens to the asymptote, and to the regions' effects?

# %% tags=["solution"]
held = fit(curve, with_effects, fix={"beta": 10, "sigma_gamma": 3.5})
offset = held.random_effects().query("effect == 'region'").estimate.mean()
print(
    f"The asymptote is {held.estimates['mu_inf']:.0f} cm, and the regions\n"
    f"pull it back by {-offset:.0f} cm. The data ask for a noise of\n"
    f"{pragmatic.estimates['sigma_gamma']:.1f} cm; a wrongly fixed variance can wreck the mean."
)

# %% [markdown]
# **2.** Draw 2,000 summer fish whose true counts scatter about the readings by 10%. Fit them with
# and without that error in the model. Where does it go if you leave it out?

# %% tags=["solution"]
read = rng.integers(2, 20, 2000)
fish = Otoliths(
    {"bands": read, "age": read + 0.1, "capture_date": 0.1, "length": 0}
)
doubtful = fish.with_uncertain_ages(reading_cv=0.1).simulate(VB, truth, rng)
ignored, allowed = (
    fit(VB, own).estimates["sigma_gamma"]
    for own in (Otoliths(doubtful.data), doubtful)
)
print(
    f"Into the noise, which is {ignored:.1f} cm if the error is\n"
    f"ignored and {allowed:.1f} cm if it is modelled. The truth is 2."
)

# %% tags=["remove-cell"]
book.claim(
    held.estimates["mu_inf"] > 250 and offset < -50,
    "a held noise wrecks the fit",
)
book.claim(
    ignored > max(4, 1.5 * allowed), "errors of reading inflate the noise"
)
