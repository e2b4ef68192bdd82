"""The growth lines of a Stock Synthesis 3.30 control file."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from analysis.assessment.synthesis_rules import (
    ASYMPTOTE,
    BIN_MARGIN,
    CESSATION,
    K_BY_AGE,
    RICHARDS,
    VON_BERTALANFFY,
    Rules,
    multipliers,
)
from analysis.formatting import listed

SEXES = ("Fem", "Mal")
NO_PRIOR, NORMAL = 0, 6
PHASES = {"L_at_Amin": 2, "L_at_Amax": 3, "VonBert_K": 3, "CV_young": 5, "CV_old": 5}
USUAL_PHASE = 4
BOUND_ERRORS = 5  # standard errors from a value to each bound, on the log scale
LOG_BOUND_LIMITS = (0.4, 3)  # so that a bound is 1.5 to 20 times larger or smaller than the value
HEADINGS = (
    "#_ LO HI INIT PRIOR PR_SD PR_type PHASE env_var&link dev_link dev_minyr dev_maxyr dev_PH "
    "Block Block_Fxn"
)
RENAMED = {(K_BY_AGE, "VonBert_K"): "VonBert_K_young", (CESSATION, "L_at_Amax"): "Linf"}


class Estimates(NamedTuple):
    values: Mapping[str, float]
    errors: Mapping[str, float]

    def has_error(self, name: str) -> bool:
        return self.errors[name] > 1e-6 * abs(self.values[name])


def control_lines(
    rules: Rules, pattern: int, sexes: Sequence[Estimates], remarks: Sequence[str], group: str = ""
) -> str:
    """The females come first in ``sexes``. The lines of a ``group`` are labelled with no sex."""
    remarks = [*remarks, *_presumptions(rules, sexes), *_what_was_run(rules, len(sexes))]
    if group:
        remarks.insert(0, f"Group {group!r}")
    lines = [f"# {' '.join(text.split())}" for text in remarks]
    lines += [
        "#",
        f"{rules.model} # GrowthModel",
        f"{rules.a_min:g} #_Age(post-settlement) for L1",
        f"{rules.a_max:g} #_Age(post-settlement) for L2",
        f"{rules.decay:g} #_exponential decay for growth within plus group",
        "0 #_placeholder for future growth feature",
    ]
    if changes := [str(age) for age in multipliers(sexes[0].values)]:
        lines += [f"{len(changes)} # number of K multipliers", f"{' '.join(changes)} # their ages"]
    lines += ["0 #_SD_add_to_LAA", f"{pattern} #_CV_Growth_Pattern"]
    for number, sex in enumerate(sexes, 1):
        lines += ["#", HEADINGS]
        if group and len(sexes) == 1:
            suffix = "GP_1"
        else:
            suffix = f"{SEXES[number - 1]}_GP_1"
            lines.append(f"# Sex: {number}  BioPattern: 1  Growth")
        for name in sex.values:
            label = f"{RENAMED.get((rules.model, name), name)}_{suffix}"
            lines.append(f" {_numbers(name, sex, rules)} 0 0 0 0 0 0 0 # {label}")
    return "\n".join(lines) + "\n"


def round_down(length: float) -> float:
    """To three significant digits, and no lower than zero."""
    if length <= 0:
        return 0.0
    unit = 10 ** (np.floor(np.log10(length)) - 2)
    return float(f"{np.floor(length / unit + 1e-9) * unit:.3g}")


def _presumptions(rules: Rules, sexes: Sequence[Estimates]) -> list[str]:
    remarks = [
        f"It presumes settlement at age 0 in month {1 + 12 * rules.settlement:.4g}, one season "
        "with two subseasons, and a parameter_offset_approach of 1."
    ]
    if rules.plus_group is not None:
        remarks.append(f"It presumes a plus group at {rules.plus_group}.")
    if rules.a_min > 0:
        remarks.append(f"It presumes a first length bin at {rules.smallest_bin:.4g}.")
    else:  # the bin then has no part in growth
        lowest = min(_bounds("L_at_Amin", sex, rules)[0] for sex in sexes)
        highest_bin = max(round_down(lowest / BIN_MARGIN), rules.smallest_bin)
        remarks.append(f"It presumes a first length bin at {highest_bin:.4g} or below.")
    remarks.append(
        "The priors are the fit's errors, without their correlations. If the assessment has the "
        "same fish, set PR_type to 0."
    )
    return remarks


def _what_was_run(rules: Rules, sex_count: int) -> list[str]:
    """How the rules were checked against the program, and what these lines use that was not."""
    one_k = rules.model in (VON_BERTALANFFY, RICHARDS)
    untried = {
        "a Richards parameter other than 1": rules.model == RICHARDS,
        "K multipliers other than 1": rules.model == K_BY_AGE,
        "this model with an Amin of 0": one_k and rules.a_min == 0,
        f"this model with an Amax of {ASYMPTOTE}": one_k and rules.a_max == ASYMPTOTE,
        "this model with two sexes": rules.model != CESSATION and sex_count == 2,
        "settlement after month 7": rules.settlement > 0.5,
    }
    remarks = [
        "The gaps are computed by rules that reproduce, to 0.001, 11 runs of Stock Synthesis "
        "3.30.25 on the lines of other fits."
    ]
    if features := [feature for feature, used in untried.items() if used]:
        remarks.append(f"Those runs leave untried {listed(features)}.")
    return remarks


def _bounds(name: str, sex: Estimates, rules: Rules) -> tuple[float, float]:
    """The value divided and multiplied by one factor, so that both bounds keep its sign."""
    value = sex.values[name]
    log_factor = BOUND_ERRORS * sex.errors[name] / abs(value) if sex.has_error(name) else 0
    factor = np.exp(np.clip(log_factor, *LOG_BOUND_LIMITS))
    low, high = sorted([value / factor, value * factor])
    if name == "L_at_Amin":  # below the first bin, fish would shrink
        low = max(low, BIN_MARGIN * rules.smallest_bin)
    return low, high


def _numbers(name: str, sex: Estimates, rules: Rules) -> str:
    """The columns from LO to PHASE. A parameter with no error is held, by a negative phase."""
    low, high = _bounds(name, sex, rules)
    prior, phase = f"{sex.errors[name]:.4g} {NORMAL}", PHASES.get(name, USUAL_PHASE)
    if not sex.has_error(name):
        prior, phase = f"99 {NO_PRIOR}", -phase
    return f"{low:.4g} {high:.4g} {sex.values[name]:.6g} {sex.values[name]:.6g} {prior} {phase}"
