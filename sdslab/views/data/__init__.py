"""The same records as JSON or CSV."""

import sys
from collections.abc import Mapping, Sequence
from enum import StrEnum

from sdslab.views.text import printable

Record = Mapping[str, object]


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"


def csv_cell(value: object) -> object:
    if isinstance(value, list | tuple | dict):
        import json

        value = json.dumps(value)
    if not isinstance(value, str):
        return value
    # A spreadsheet would run a cell that starts like a formula.
    return printable("'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value)


def write_data(
    output: Format, name: str, rows: Sequence[Record], columns: Sequence[str] = (), **extra: object
) -> None:
    """CSV is the rows alone; JSON has them under `name`, beside `extra`."""
    # Every command imports this module for `Format`, and most runs print a table.
    import csv
    import json

    if output is Format.JSON:
        print(json.dumps({name: rows, **extra}, indent=2))
        return
    columns = columns or list(dict.fromkeys(key for row in rows for key in row))
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([csv_cell(row.get(column)) for column in columns] for row in rows)
