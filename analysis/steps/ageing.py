"""What a study says of the errors of ageing."""

import pandas as pd

from analysis.fitting.result import Fit
from analysis.inference.readings import Agreement, compare_readings
from analysis.options.plan import Plan
from analysis.parts import Part, Table, records
from analysis.sources.dataset import joined
from analysis.sources.otoliths.otoliths import Otoliths
from analysis.sources.otoliths.readings import reading_column, whole_years

SHOWN_AGES = (1, 2, 5, 10, 20, 50)


def agreements(result: Fit) -> dict[str, Agreement]:
    """Of the first reader with each other one who read some of the same fish."""
    parts = [source for source in result.sources if isinstance(source, Otoliths)]
    if not parts or len(parts[0]._readers) < 2:
        return {}
    fish = joined(parts)
    first, *others = (
        whole_years(fish[reading_column(place)]).repeat(fish.counts.round().astype(int))
        for place in range(len(fish._readers))
    )
    return {
        reader: compare_readings(first, readings)
        for reader, readings in zip(fish._readers[1:], others, strict=True)
        if (first + readings >= 0).any()
    }


def ageing_error(result: Fit, plan: Plan) -> Part | None:
    if not plan.readings:
        return None
    tables = []
    for source, group in result.model.parts():
        if isinstance(source, Otoliths) and group != result.model.unknown:
            table = source._ageing_error(result.model.values_for(source, group))
            tables.append(
                table.assign(group=group) if group and not result.model.pooling else table
            )
    table = pd.concat(tables, ignore_index=True).drop_duplicates()
    blocks: list[str | Table] = []
    statistics = {}
    for reader, agreement in agreements(result).items():
        p_values = {name: test.p_value for name, test in agreement.symmetry.items()}
        statistics[reader] = {key: getattr(agreement, key) for key in ("n", "exact", "ape", "cv")}
        statistics[reader]["symmetry"] = p_values
        blocks.append(
            f"{reader} against {plan.readings[0]}, on {agreement.n:,} fish: agreement "
            f"{agreement.exact:.1f}%, APE {agreement.ape:.2f}%, CV {agreement.cv:.2f}%. "
            f"Evans and Hoenig's test of no bias gives P = {p_values['Evans–Hoenig']:.2g}."
        )
    headings = {"group": "Group", "reader": "Reader", "age": "True age"}
    headings |= {"mean": "Mean reading", "sd": "Its SD"}
    blocks.append(Table(table[table["age"].isin(SHOWN_AGES)], headings))
    blocks.append("As in Stock Synthesis, an unbiased mean is half a year above the true age.")
    return Part({"ageing_error": records(table), "agreement": statistics}, blocks)
