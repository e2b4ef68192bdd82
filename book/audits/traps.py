"""The claims of "How growth fits go wrong"."""


def error_by_age(result, form=fraction):
    """Fitted less true mean length, from the youngest age in the figures to the oldest."""
    ages = np.linspace(0.5, 14, 100)
    return result.length_at(ages)["mean"].to_numpy() - 80 * form(ages)


# No old fish
book.claim("no-old" in warned_of(young_fit), "the lack of old fish is noticed")
book.claim(
    young_fit.standard_errors["mu_inf"] > 2 * with_old_fit.standard_errors["mu_inf"],
    "ten old fish cut the error",
)

# A size limit
trapped, cured = error_by_age(limit_ignored), error_by_age(limit_stated)
book.claim(trapped[0] > 2 * abs(cured[0]), "the curve starts too high")
book.claim(limit_ignored.estimates["k"] < 0.23, "a limit lowers k")
book.claim("size-limit" in warned_of(limit_ignored), "the limit is noticed")

# Aged by length
trapped, cured = error_by_age(quota_ignored), error_by_age(quota_stated)
book.claim("aged-by-length" in warned_of(quota_ignored), "a quota is noticed")
book.claim(trapped[0] < 0 < trapped[-1], "a quota stretches the curve")
book.claim(abs(cured).max() < abs(trapped).max() / 2, "the lengths cure it")

# Ages in whole years
trapped, cured = error_by_age(ages_as_written), error_by_age(ages_completed)
book.claim(trapped[0] > 8 > 2 > abs(cured[0]), "whole ages shift the curve")
book.claim(not warned_of(ages_as_written), "no check sees the whole ages")
for name in ("mu_inf", "k"):
    ratio = ages_as_written.estimates[name] / ages_completed.estimates[name]
    book.claim(abs(ratio - 1) < 0.001, f"whole ages leave {name} untouched")

# A few gross errors
trapped, cured = (error_by_age(result.with_a0(-0.5)) for result in (with_typos, without_typos))
book.claim("outliers" in warned_of(with_typos), "the typos are noticed")
book.claim(trapped[-1] < -2 * abs(cured[-1]), "typos pull the curve down")

# Fish that come in schools
book.claim("clusters" in warned_of(hauls_ignored), "the hauls are noticed")
book.claim(robust_se > 2 * plain_se, "the plain errors are too small")

# The wrong curve
trapped, cured = error_by_age(set_form, slowing), error_by_age(free_form, slowing)
book.claim("lack-of-fit" in warned_of(set_form), "the wrong form is noticed")
book.claim(cured.std() < trapped.std() / 2, "a free curve does better")
