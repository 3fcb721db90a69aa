"""The flags of `procova inspect` that read a published table."""

import argparse
from pathlib import Path
from typing import Any

from procova_core.cli import options
from procova_core.core.errors import InputError
from procova_core.core.text import comma_separated
from procova_core.endpoints.kinds import published_forms
from procova_core.files import ReadOptions, read_bytes
from procova_core.files.options import fold
from procova_core.history.prepare.conditions import as_tuple
from procova_core.history.published.grid import file_cells, grid_of
from procova_core.history.published.roles import ROLES
from procova_core.history.published.table import PublishedTable, TableReading, heading_named


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("a published table")
    group.add_argument(
        "--summaries", action="store_true", help="FILE has a row of statistics for each study"
    )
    group.add_argument(
        "--roles",
        action="append",
        default=[],
        metavar="HEADING=ROLE",
        help=f"say what a column holds, and repeat this for others: {', '.join(ROLES)}",
    )
    group.add_argument(
        "--rows",
        type=comma_separated,
        metavar="1,2",
        help="the rows to use, counted from the first under the headings; --where chooses too",
    )

    group.add_argument(
        "--assumed-correlation", type=float, metavar="R", help="for each study that reports none"
    )


def read_tables(arguments: argparse.Namespace, where: dict[str, Any]) -> list[TableReading]:
    read = ReadOptions.from_dict(options.reading_from(arguments))
    pairs = [text.rpartition("=") for text in arguments.roles]
    if not all(heading for heading, _, _ in pairs):
        raise InputError("--roles takes HEADING=ROLE.", 'Write, say, --roles "Placebo N=n".')
    readings = []
    for path in map(Path, arguments.file):
        cells = file_cells(read_bytes(path), path.name, read)
        given = {
            "table": cells,
            "roles": {heading.strip(): role.strip() for heading, _, role in pairs},
            "rows": arguments.rows and [int(r) if r.isdecimal() else r for r in arguments.rows],
            "decimal": read.decimal,
            "assumed_correlation": arguments.assumed_correlation,
        }
        table = PublishedTable.from_dict(given)
        if where:
            grid = grid_of(cells)
            rows = table.rows or range(1, len(grid.rows) + 1)
            for name, wanted in where.items():
                if isinstance(wanted, dict):
                    raise InputError("In a published table, --where takes only COL=VALUE.")
                at = grid.headings.index(heading_named(grid, name))
                values = {fold(value) for value in as_tuple(wanted)}
                rows = tuple(row for row in rows if fold(grid.rows[row - 1][at]) in values)
            table = table.replace(rows=rows)
        readings.append(table.read(published_forms(arguments.endpoint)))
    return readings
