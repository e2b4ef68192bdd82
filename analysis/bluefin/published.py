"""The tables printed in the sources."""

import pandas as pd

from analysis.locations import PUBLISHED


def published(name: str, as_printed: bool = False) -> pd.DataFrame:
    """A table from ``data/published``. ``as_printed`` keeps the digits, as text."""
    return pd.read_csv(PUBLISHED / f"{name}.csv", comment="#", dtype=str if as_printed else None)


def decade_parameters() -> dict[int, dict[str, float]]:
    """Appendix 10's seasonal VB log k fits, by the first year of the decade."""
    table = published("appendix-10-table-2").set_index("decade")
    return {int(decade): row.dropna().to_dict() for decade, row in table.iterrows()}
