"""The growth lines of a Stock Synthesis 3.30 control file."""

from collections.abc import Mapping, Sequence

import numpy as np

from analysis.assessment.synthesis_rules import CESSATION, K_BY_AGE, MULTIPLIER, Rules

SEXES = ("Fem", "Mal")
NO_PRIOR, NORMAL = 0, 6
PHASES = {"L_at_Amin": 2, "L_at_Amax": 3, "VonBert_K": 3, "CV_young": 5, "CV_old": 5}  # or else 4
RENAMED = {(K_BY_AGE, "VonBert_K"): "VonBert_K_young", (CESSATION, "L_at_Amax"): "Linf"}


def control_lines(
    rules: Rules,
    pattern: int,
    sexes: Sequence[tuple[Mapping[str, float], Mapping[str, float]]],
    remarks: Sequence[str],
) -> str:
    """``sexes`` holds each one's parameters and their errors, the females' first."""
    changes = [name.removeprefix(MULTIPLIER) for name in sexes[0][0] if MULTIPLIER in name]
    remarks = [
        *remarks,
        f"It presumes settlement at age 0 in month {1 + 12 * rules.settlement:.4g}, one season, "
        "and a parameter_offset_approach of 1.",
        *[f"It presumes a plus group at {rules.plus_group}."] * (rules.plus_group is not None),
        *[f"It presumes a first length bin at {rules.smallest_bin:.4g}."] * (rules.a_min > 0),
        "The priors are the fit's errors, without their correlations. If the assessment has the "
        "same fish, set PR_type to 0.",
        "Stock Synthesis itself was not run on these lines.",
    ]
    lines = [f"# {' '.join(text.split())}" for text in remarks]
    lines += [
        "#",
        f"{rules.model} # GrowthModel",
        f"{rules.a_min:g} #_Age(post-settlement) for L1",
        f"{rules.a_max:g} #_Age(post-settlement) for L2",
        f"{rules.decay:g} #_exponential decay for growth within plus group",
        "0 #_placeholder for future growth feature",
    ]
    if changes:
        lines += [f"{len(changes)} # number of K multipliers", f"{' '.join(changes)} # their ages"]
    lines += ["0 #_SD_add_to_LAA", f"{pattern} #_CV_Growth_Pattern"]
    for number, (values, errors) in enumerate(sexes, 1):
        lines += ["#", "#_ LO HI INIT PRIOR PR_SD PR_type PHASE env_var&link dev_link dev_minyr "]
        lines[-1] += "dev_maxyr dev_PH Block Block_Fxn"
        lines.append(f"# Sex: {number}  BioPattern: 1  Growth")
        for name, value in values.items():
            label = f"{RENAMED.get((rules.model, name), name)}_{SEXES[number - 1]}_GP_1"
            lines.append(f" {_numbers(name, value, errors[name])} 0 0 0 0 0 0 0 # {label}")
    return "\n".join(lines) + "\n"


def _numbers(name: str, value: float, error: float) -> str:
    """One with no error is held. The bounds keep its sign, and are five errors away or more."""
    known = bool(error > 1e-6 * abs(value))
    factor = np.exp(np.clip(5 * error / abs(value) if known else 0, 0.4, 3))
    low, high = sorted([value / factor, value * factor])
    prior = f"{error:.4g} {NORMAL}" if known else f"99 {NO_PRIOR}"
    phase = PHASES.get(name, 4) * (1 if known else -1)
    return f"{low:.4g} {high:.4g} {value:.6g} {value:.6g} {prior} {phase}"
