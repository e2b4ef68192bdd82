"""What a study says of the errors of ageing."""

import pandas as pd

from analysis.fitting.result import Fit
from analysis.inference.reading_error import agreements_of, readers_part
from analysis.inference.readings import Agreement
from analysis.options.plan import Plan
from analysis.parts import Part
from analysis.sources.dataset import joined
from analysis.sources.otoliths.otoliths import Otoliths


def agreements(result: Fit) -> dict[str, Agreement]:
    """Of the first reader with each other one who read some of the same fish."""
    parts = [source for source in result.sources if isinstance(source, Otoliths)]
    if not parts or len(parts[0]._readers) < 2:
        return {}
    return agreements_of(joined(parts), parts[0]._readers)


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
    return readers_part(agreements(result), pd.concat(tables, ignore_index=True).drop_duplicates())
