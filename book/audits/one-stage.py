"""The numbers and claims in the prose of "Length samples in one stage"."""

import numpy as np


def errors_apart(first, second, names):
    """The largest gap between two fits, in the larger of their standard errors."""
    first, second = first.table().loc[names], second.table().loc[names]
    return ((first.estimate - second.estimate).abs() / np.fmax(first.se, second.se)).max()


# What lengths alone are worth
of_usable = 100 * (ratios[stocks["usable"]] - 1).abs().median()
covered = ((stocks["k"] - stocks["true_k"]).abs() < 1.96 * stocks["k_se"]).sum()
book.say(stocks=len(stocks), unusable=int((~stocks["usable"]).sum()), covered=int(covered))
book.say(".0f", our_k=median_errors["our k"], their_k=median_errors["ELEFAN's k"])
book.say(".0f", usable_growth=of_usable["our growth"], usable_k=of_usable["our k"])
book.claim(stocks["usable"].sum() == 6, "six stocks have a usable curve")
book.claim(stocks["elefan_k"].isna().sum() == 3, "ELEFAN was not run on three stocks")
book.claim((stocks["k_se"] > 0.15 * stocks["k"]).all(), "the intervals for k are wide")

# The 1980s, from lengths alone
alone_apart = errors_apart(one_stage, two_stages, ["k", "u", "w"])
error_of_k = two_stages.standard_errors["k"]
book.say(".3f", k_one=one_stage.estimates["k"], k_two=two_stages.estimates["k"])
book.say(fish=one_stage.n["lengths"], modes=two_stages.n["modes"])
book.say(".1f", alone_apart=alone_apart)
book.claim(one_stage.converged and two_stages.converged, "both fits converged")
book.claim(alone_apart < 2.5, "the two methods agree")
book.claim(one_stage.standard_errors["k"] > error_of_k, "one stage is no more precise")
book.claim(abs(one_stage.estimates["a0"]) < 1, "a₀ is taken within a year of zero")

# With tags and otoliths
joint_apart = errors_apart(joint_one, joint_two, names)
book.say(".0f", ratio=joint_one.n["lengths"] / (len(tags) + len(otoliths)))
book.say(".1f", joint_apart=joint_apart)
book.claim(
    all(result.converged and not check(result).warnings for result in four_fits),
    "all four fits converged, with no warnings",
)
book.claim(joint_apart < 2, "the joint fits agree")
book.claim(
    joint_one.standard_errors["k1"] > 0.8 * joint_two.standard_errors["k1"],
    "the measured fish do not take over",
)

# Exercises
book.claim(more_fish.standard_errors["k"] > 0.9 * error_of_k, "more fish would hardly help")
book.claim(fewer_years.standard_errors["k"] > 1.3 * error_of_k, "fewer years widen the error")
