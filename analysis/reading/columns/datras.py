"""The conventions of the ICES trawl survey database, DATRAS, under its old headers or its new.

An exchange file holds hauls (HH), the lengths measured in each (HL), and the fish aged (CA).
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.findings import warning
from analysis.messages import option, remedy
from analysis.parameters import Floats, Mask
from analysis.reading import selection
from analysis.reading.cells.dates import parse_date
from analysis.reading.columns import date_pieces
from analysis.reading.columns.headers import squash
from analysis.reading.files.table import Table
from analysis.reading.records import Records
from analysis.sources.provenance import BY_LENGTH

CODE = "length unit"  # the name under which the records hold LngtCode
# The ICES vocabulary LngtCode: the unit of a LngtClass, and the width of its class in that unit.
CODE_UNITS = {".": "mm", "0": "mm", "1": "cm", "2": "cm", "5": "cm"}
CODE_WIDTHS = {".": 1, "0": 5, "1": 1, "2": 2, "5": 5}
OPEN_CLASS = "9"
_MISSING = ("-9", "-9.0", "-9,0", "-9.00", "-9.0000", "−9")
# The other headers of a column, by its old one.
_ALSO = {
    "LngtClass": ("LngtClas", "LengthClass"),
    "LngtCode": ("LengthCode",),
    "PlusGr": ("AgePlusGroup",),
    "Ship": ("Platform",),
    "StNo": ("StationName",),
    "HaulNo": ("HaulNumber",),
    "HaulVal": ("HaulValidity",),
    "SpecVal": ("SpeciesValidity",),
    "SpecCode": ("SpeciesCode",),
    "ValidAphiaID": ("Valid_Aphia", "AphiaID"),
    "SubFactor": ("SubsamplingFactor",),
    "NoMeas": ("SubsampledNumber",),
    "TotalNo": ("TotalNumber",),
}
_HAUL = ("Survey", "Year", "Quarter", "Country", "Ship", "Gear", "StNo", "HaulNo")


def _find(table: Table, name: str) -> int | None:
    headers = list(map(squash, table.headers))
    spellings = (squash(spelling) for spelling in (name, *_ALSO.get(name, ())))
    return next((headers.index(header) for header in spellings if header in headers), None)


def _cells(table: Table, name: str) -> pd.Series:
    """A column, which is blank where it is missing or the table has none."""
    position = _find(table, name)
    if position is None:
        return pd.Series("", table.cells.index, dtype=object)
    return table.cells[position].mask(table.cells[position].isin(_MISSING), "")


def _numbers(records: Records, name: str) -> Floats:
    position = _find(records.table, name)
    return np.full(len(records.rows), np.nan) if position is None else records.peek(position)


def is_datras(table: Table) -> bool:
    """Other files too may have a "length class", so that header counts only beside a code."""
    position = _find(table, "LngtClass")
    if position is None:
        return False
    return _find(table, "LngtCode") is not None or squash(table.headers[position]) != "lengthclass"


def prepare(records: Records, date_field: str) -> None:
    """If these are DATRAS records, blank each −9, and give them their units and dates."""
    table = records.table
    if not is_datras(table):
        return
    table.cells = table.cells.mask(table.cells.isin(_MISSING), "")
    records.notes.append("these are ICES DATRAS records, in which -9 is missing")
    if records.positions.get("length") == _find(table, "LngtClass"):
        _take_unit(records)
    _warn_of_part_of_a_species(records)
    hauls = _hauls_of(table)
    if hauls is not None and not records.named(date_field):
        _date_by_hauls(records, date_field, hauls)
    if date_field == "date":
        _raise_to_the_catch(records, hauls)


def _take_unit(records: Records) -> None:
    code, header = _find(records.table, "LngtCode"), records.header("length")
    if code is not None:
        records.positions[CODE] = code
    elif not records.stated_unit("length"):
        records.units["length"] = "mm"
        records.assume(
            f"with no LngtCode, {header!r} is in mm, as ICES serves it; if it is not, give "
            + option("column", {"length": f"{header}:cm"})
        )


def _warn_of_part_of_a_species(records: Records) -> None:
    """Countries give one species different codes, so a choice by code may miss some of it."""
    table, where = records.table, records.options.get("where", {})
    chosen_by = [selection.condition_on(table, *entry).position for entry in where.items()]
    if _find(table, "SpecCode") not in chosen_by:
        return
    code, species = _cells(table, "SpecCode"), _cells(table, "ValidAphiaID")
    missed = species.isin(set(species[records.usable]) - {""}) & ~code.isin(code[records.usable])
    if missed.any():
        header = table.headers[_find(table, "ValidAphiaID") or 0]
        records.warn(
            f"{missed.sum():,} more rows are of the same species under another code, and were left "
            "out. Choose it with " + option("where", {header: species[missed].iloc[0]}) + " instead"
        )


def _hauls_of(table: Table) -> pd.DataFrame | None:
    """For each row the ``date`` and ``validity`` of its haul, blank if that is not in the file."""
    hauls = table.section("HH")
    if hauls is None:
        return None
    shared = [name for name in _HAUL if None not in (_find(table, name), _find(hauls, name))]
    if "HaulNo" not in shared:
        return None
    own, listed = (
        pd.MultiIndex.from_arrays([_cells(part, name) for name in shared])
        for part in (table, hauls)
    )
    pieces = {name.lower(): _cells(hauls, name) for name in ("Year", "Month", "Day")}
    facts = {"date": date_pieces.joined(pieces), "validity": _cells(hauls, "HaulVal").to_numpy()}
    return pd.DataFrame(facts, listed)[~listed.duplicated()].reindex(own).fillna("")


def _date_by_hauls(records: Records, field: str, hauls: pd.DataFrame) -> None:
    """A fish takes its haul's date. The lengths of a quarter are one sample, at their mean date."""
    table, cells = records.table, hauls["date"].to_numpy()
    pieces = {name.lower(): _cells(table, name) for name in ("Year", "Quarter")}
    quarter, unplaced = date_pieces.joined(pieces), cells == ""
    if field == "date":
        years = {cell: parse_date(cell, "ymd").year for cell in set(cells)}
        time = pd.Series(cells).map(years).where(records.usable).groupby(quarter).transform("mean")
        cells = np.where(time.isna() | (quarter == ""), quarter, time.map("{:.4f}".format))
        records.notes.append("the hauls of each quarter are one sample, at their mean date")
    else:
        cells = np.where(unplaced, quarter, cells)
        if count := np.sum(unplaced & records.usable):
            records.assume(f"{count:,} rows match no haul, and were dated mid-quarter")
    records.positions[field] = table.add("date of haul", cells)


def _raise_to_the_catch(records: Records, hauls: pd.DataFrame | None) -> None:
    """Keep the valid hauls, and multiply each count by its SubFactor.

    The ``scale_factor`` is Leigh and Hearn's, Σ (raised² / measured) / Σ raised, so that raising
    adds no precision.
    """
    if hauls is not None:
        records.reject((hauls["validity"] == "").to_numpy(), "its haul is not in the file")
        records.reject((hauls["validity"] != "V").to_numpy(), "the haul is not valid")
    records.reject((_cells(records.table, "SpecVal") == "0").to_numpy(), "marked as not valid")
    if _find(records.table, "SubFactor") is None or not records.has("count"):
        return
    factor, (count, units) = _numbers(records, "SubFactor"), records.quantities("count")
    records.reject(np.isfinite(count) & ~(factor > 0), "no factor of subsampling")
    raised = count * factor
    # Some countries raise their counts to an hour's catch, so only NoMeas shows what was measured.
    share_measured = _numbers(records, "NoMeas") / np.fmax(_numbers(records, "TotalNo"), 1e-9)
    measured = np.fmin(count, np.where(share_measured > 0, raised * share_measured, np.nan))
    known = records.usable & (raised > 0)
    records.restate("count", raised, units)
    text = "each count was raised by its factor of subsampling"
    if known.any() and not (records.has("scale_factor") or records.named("scale_factor")):
        scale = np.sum(raised[known] ** 2 / measured[known]) / raised[known].sum()
        position = records.table.add("raised for each effective fish", f"{scale:.6f}")
        records.positions["scale_factor"] = position
        text += f", and together they weigh as {raised[known].sum() / scale:,.0f} fish"
    records.assume(text)


def conditions_on_lengths(records: Records, lengths: Table) -> Mapping[str, Any] | None:
    """The ``where`` that gives the HL records from which these aged fish were chosen.

    None if the fish were picked by something that those records cannot show, such as sex or age.
    """
    table, where = records.table, {}
    of_hauls = [_find(table, name) for name in _HAUL]
    of_species = [_find(table, name) for name in ("SpecCode", "ValidAphiaID")]
    for key, wanted in records.options.get("where", {}).items():
        position = selection.condition_on(table, key, wanted).position
        if position in of_hauls:
            where[key] = wanted
        elif position not in of_species and "name" not in squash(table.headers[position]):
            return None
    for name in ("ValidAphiaID", "SpecCode"):
        column, species = _find(lengths, name), set(_cells(table, name)[records.usable]) - {""}
        if column is not None and species:
            return where | {lengths.headers[column]: sorted(species)}
    return None


def warn_of_design(records: Records, has_lengths: bool) -> None:
    text = (
        "these DATRAS fish were chosen for ageing by their length, and the fit takes them for a "
        "random sample of each age, so its lengths at age are not those of the catch. Give "
        + remedy(aged_by_length=True)
    )
    if has_lengths:
        text += ", which takes the measured fish from the file's HL records"
    else:
        text += ", and the lengths of the same catch with " + option("length_frequencies")
    records.findings.append(warning(BY_LENGTH, text))


def length_classes(records: Records) -> tuple[NDArray[Any], Floats, Mask] | None:
    """Each row's unit and width of class, and whether it is open; None without length codes."""
    if not records.has(CODE):
        return None
    cells = records.text(CODE)
    codes = cells.map({cell: cell.removesuffix(".0").replace(",", ".") for cell in cells.unique()})
    unit, width = codes.map(CODE_UNITS), codes.map(CODE_WIDTHS)
    is_open = (codes == OPEN_CLASS).to_numpy()
    units = unit[records.usable].dropna().unique()
    if len(units) == 1:  # an open class states none
        unit = unit.astype(object).mask(is_open, units[0])
    unknown = pd.isna(unit).to_numpy() & ~records.missing("length")
    records.reject(unknown, "unit of length not known", CODE)
    return unit.to_numpy(object), width.to_numpy(float, na_value=0.0), is_open


def plus_groups(records: Records, field: str) -> Mask:
    """The rows whose PlusGr is a plus, or is their age."""
    position = _find(records.table, "PlusGr")
    if position is None:
        return np.zeros(len(records.rows), dtype=bool)
    age, marks = records.quantities(field)[0], records.table.cells[position].str.strip("'")
    older = (marks == "+").to_numpy() | ((records.peek(position) == age) & (age > 1))
    if (older & records.usable).any():
        records.notes.append(f"{records.table.headers[position]!r} marks the plus groups")
    return older
