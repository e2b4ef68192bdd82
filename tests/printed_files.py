"""Small simulated files, under the names that the book's commands and code use.

To print a command that reads another file, add that file to ``write_files``.
"""

import numpy as np
import pandas as pd


def fraction(age, k=0.125, a0=-1.3):
    """Of the asymptote, 60 cm. The two youngest age groups are near 11 and 17 cm."""
    return 1 - np.exp(-k * (age - a0))


def measured(rng, l_inf, age, error=0.5):
    return rng.normal(l_inf * fraction(age), error).round(1)


def aged_fish(rng, count=150):
    age = rng.uniform(0.5, 20, count)
    return pd.DataFrame(
        {
            "age": age.round(2),
            "length": measured(rng, rng.normal(60, 4, count), age, error=1.5),
            "capture_date": rng.uniform(1989, 2002, count).round(2),
            "sex": rng.choice(["F", "M"], count),
            "lake": rng.choice(["Ash", "Birch", "Cedar", "Elm", "Fir"], count),
        }
    )


def banded_fish(rng, count=80):
    """They are born on 1 January, and a band is first counted on 1 July."""
    date = rng.uniform(2000, 2002, count).round(2)
    age = rng.integers(1, 20, count) + date % 1
    length = measured(rng, rng.normal(60, 3, count), age)
    return pd.DataFrame({"bands": np.floor(age + 0.5), "capture_date": date, "length": length})


def tagged_fish(rng, count=100):
    l_inf, age = rng.normal(60, 3, count), rng.lognormal(1, 0.4, count)
    released, liberty = rng.uniform(1990, 1994, count), rng.uniform(0.1, 8, count)
    return pd.DataFrame(
        {
            "release_date": released.round(3),
            "release_length": measured(rng, l_inf, age),
            "recapture_date": (released + liberty).round(3),
            "recapture_length": measured(rng, l_inf, age + liberty),
        }
    )


def length_samples(rng, count=300):
    """Six samples of one fishing year, of fish that are born on 1 July."""
    samples = []
    for date in np.linspace(2000.6, 2001.35, 6).round(2):
        age = date - 2000.5 + rng.choice(2, count, p=[0.6, 0.4])
        length = measured(rng, rng.normal(60, 3, count), age).round()
        samples.append(pd.DataFrame({"date": date, "length": length}))
    return pd.concat(samples).value_counts(sort=False).reset_index()


def survey(rng, count=600):
    """Eight fish are aged in each 4 cm class, and the rest are only measured."""
    age = rng.geometric(0.2, count).clip(max=12)
    fish = pd.DataFrame({"age": age, "length": measured(rng, rng.normal(60, 3, count), age)})
    aged = fish.groupby(fish["length"] // 4).cumcount() < 8
    return fish.assign(age=fish["age"].where(aged))


def turtles(rng, count=25):
    animal = np.repeat(np.arange(count), 3)
    time = rng.uniform(2, 6, (count, 3)).cumsum(axis=1).ravel()
    age = rng.lognormal(0.5, 0.5, count)[animal] + time
    length = measured(rng, rng.normal(100, 5, count)[animal], age)
    return pd.DataFrame({"animal": animal, "date": (2000 + time).round(2), "length": length})


def write_files(folder):
    rng = np.random.default_rng(1)
    ages, tags = aged_fish(rng), tagged_fish(rng)
    years, true = np.arange(1965, 2003), np.resize(np.arange(1, 11), 80)
    files = {
        "ages.csv": ages,
        "ages.xlsx": ages,
        "tags.csv": tags,
        "returns.xlsx": tags,
        "catch.csv": length_samples(rng),
        "survey.csv": survey(rng),
        "turtles.csv": turtles(rng),
        "temperature.csv": pd.DataFrame({"year": years, "sst": rng.normal(17, 1, len(years))}),
        "bands.csv": banded_fish(rng),
        "reads.csv": pd.DataFrame(
            rng.normal(true, true / 10, (2, 80)).T.round(), None, ["Ann", "Bo"]
        ),
    }
    for name, table in files.items():
        save = table.to_excel if name.endswith(".xlsx") else table.to_csv
        save(folder / name, index=False)
