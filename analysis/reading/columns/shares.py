"""Shares of a sample, which become numbers of fish once the sample's size is known."""

import re

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.messages import option
from analysis.parameters import Floats
from analysis.reading.columns.headers import OWN, affinity, parse_header
from analysis.reading.records import Records

SIZE = "sample_size"
_SHARE = re.compile(
    r"(?:length)?(?:prop|proportions?|shares?|percent|percentage|pct|perc|rel(?:ative)?freq.*)"
)
_ROUNDING = 0.03  # of a total that should be 1 or 100


def take_share_column(records: Records) -> None:
    """A column of shares stands for the count, unless there is one that varies within samples."""
    columns = [j for j in records.spare if _is_share(records.table.headers[j])]
    if len(columns) != 1 or not records.evidence.share("count", columns[0]):
        return
    if records.has("count"):
        by_sample = pd.Series(records.numbers("count")).groupby(_samples(records))
        if np.mean(by_sample.nunique() == 1) < 0.5:
            return
    records.positions["count"] = columns[0]


def _is_share(header: str) -> bool:
    return header.strip() == "%" or bool(_SHARE.fullmatch(parse_header(header).key))


def take_size_column(records: Records) -> None:
    columns = [j for j in records.spare if affinity(SIZE, records.table.headers[j])]
    if len(columns) == 1 and not records.named(SIZE) and records.evidence.share(SIZE, columns[0]):
        records.positions.setdefault(SIZE, columns[0])


def _samples(records: Records) -> np.ndarray:
    """A number for each sample: a row of the file if its classes run across, or else a date."""
    keys = {field: records.text(field).to_numpy() for field in ("date", SIZE) if records.has(field)}
    table = pd.DataFrame(keys | {"row": records.rows, "all": 0})
    by_row = table.groupby(["row", *keys], sort=False).ngroup().to_numpy()
    if by_row.max(initial=0) + 1 == table["row"].nunique() < len(table):
        return by_row
    return table.groupby(["all", *keys], sort=False).ngroup().to_numpy()


def sum_to(totals: Floats, whole: float) -> bool:
    """Whether nearly all the totals are this ``whole``, to within rounding."""
    return bool(len(totals) and np.mean(abs(totals / whole - 1) < _ROUNDING) > 0.8)


def to_numbers_of_fish(records: Records, are_shares: bool = False) -> None:
    """Scale each sample to its size, or ask for that if the counts are shares.

    Whole numbers are left as counts, unless the size is named by the user or by its own header.
    """
    if records.has(SIZE) and records.named(SIZE) and not records.has("count"):
        raise InputError(f"{records.origin}: each row is one fish, so {SIZE} cannot apply")
    if not records.has("count") or (records.named(SIZE) and not records.has(SIZE)):
        return
    take_size_column(records)
    count = records.numbers("count")
    known = np.where(records.usable & (count > 0), count, 0.0)
    asked = records.has(SIZE) and (
        records.named(SIZE) or affinity(SIZE, records.header(SIZE)) == OWN
    )
    are_shares = are_shares or _is_share(records.header("count"))
    if not (asked or are_shares or (known % 1).any()) or records.has("scale_factor"):
        records.ignore(SIZE)
        return
    sample = _samples(records)
    totals = np.bincount(sample, known).astype(float)
    if not records.has(SIZE):
        if are_shares or known.max() <= 1 or sum_to(totals[totals > 0], 100):
            raise InputError(
                f"{records.origin}: this table holds shares, which do not say how many fish were "
                "sampled; name the column that does with "
                + option("column", {SIZE: "HEADER"})
                + ", or give one number for every sample, as in "
                + option("column", {SIZE: "200"})
            )
        return
    size = records.numbers(SIZE)
    records.demand(SIZE, size, above_zero=True)
    scaled = count * size / np.where(totals > 0, totals, 1.0)[sample]
    records.restate("count", scaled, records.quantities("count")[1])
    records.assume(f"each sample was scaled to the number of fish in {records.header(SIZE)!r}")
