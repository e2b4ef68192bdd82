"""The numbers and claims in the prose of "What gear and ageing error do to a curve"."""


def errors_from_truth(study, name):
    truth = (TRUTH | {"cv": 0.08})[name]
    return (study.fit.estimates[name] - truth) / study.fit.standard_errors[name]


# A gear that favours the middle sizes
book.say(".0%", gear_bias=1 - plain.fit.estimates["mu_inf"] / TRUTH["mu_inf"])
book.claim(errors_from_truth(plain, "mu_inf") < -3, "the net lowers the asymptote")
rates = [study.fit.estimates["k"] for study in (plain, corrected)]
book.claim(rates[0] > max(TRUTH["k"], 1.1 * rates[1]), "the net raises k")
book.claim(not plain.findings.warnings, "no residual shows the net")

# The answer rests on the gear
at_age = {mode: by_mode[mode].length_at(4.5).iloc[0] for mode in by_mode}
moves = [abs(at_age[mode]["mean"] - at_age[50]["mean"]) / at_age[50]["se"] for mode in (45, 55)]
book.claim(min(moves) > 2, "a wrong mode moves the length by several errors")

# Readers who make mistakes
book.say(".0%", spread_bias=as_read.fit.estimates["cv"] / 0.08 - 1)
book.say(".1%", reading_cv=estimated.fit.estimates["reading_cv"])
book.claim(errors_from_truth(as_read, "cv") > 3, "errors of reading inflate the spread")

# Both at once
for cured, uncured in (corrected, plain), (both_cured, neither_cured):
    errors = [study.fit.standard_errors["mu_inf"] for study in (cured, uncured)]
    book.claim(errors[0] > errors[1], "the cure widens the errors")
for cured in corrected, estimated, both_cured:
    worst = max(abs(errors_from_truth(cured, name)) for name in ("mu_inf", "k", "cv"))
    book.claim(worst < 3, "each fault is undone")
