"""Yearbook layouts, with a column for each day of the month or each month, recast as a row a day."""

import re

import numpy as np
import pyarrow as pa

from rmrnn.data._readers.cells import Cells, Table
from rmrnn.data._readers.dated_rows import unmerged
from rmrnn.data._readers.dates import month_number


def as_row_a_day(table: Table) -> Table:
    """The table itself, unless it has one of these layouts."""
    year, month, day = (table.with_role(role) for role in ("year", "month", "day"))
    if year and month and not day:
        across, part = {i: _day_number(name) for i, name in enumerate(table.header)}, "day"
    elif year and day and not month:
        across, part = {i: month_number(name) for i, name in enumerate(table.header)}, "month"
    else:
        return table
    numbers = {index: number for index, number in across.items() if number}
    if sorted(numbers.values()) != list(range(1, 32 if part == "day" else 13)):
        return table
    rows = np.tile(np.arange(len(table.lines)), len(numbers))
    kept = year[:1] + month[:1] + day[:1] + table.with_role("station", "id", "name", "lat", "lon", "elev_m")
    kept += table.with_role("unit", "element")
    columns = [unmerged(table.columns[index]).take(rows) for index in kept]
    parts = pa.array([str(number) for number in numbers.values()], pa.string())
    columns.append(Cells(parts, np.repeat(np.arange(len(numbers)), len(table.lines))))
    readings = [table.columns[index].texts.take(table.columns[index].codes) for index in numbers]
    columns.append(Cells.encode(pa.chunked_array(readings)))
    header = [*(table.header[index] for index in kept), part, "value"]
    lines, overflows = table.lines[rows], table.overflows[rows]
    return Table(table.label, table.stem, table.title, header, columns, lines, overflows, table.format)


def _day_number(name: str) -> int | None:
    found = re.fullmatch(r"[^\W\d]*[ _]?(\d\d?)", name)
    return int(found[1]) if found else None
