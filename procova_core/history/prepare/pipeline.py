"""Every step before the filters, for each of the pooled files."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from procova_core.core.base import Positions
from procova_core.core.errors import InputError
from procova_core.files import DataTable
from procova_core.files.wording import quoted
from procova_core.history.prepare.deriving import DerivedColumn
from procova_core.history.prepare.joining import join_columns, joined, matching_rows
from procova_core.history.prepare.other_rows import from_other_rows
from procova_core.history.prepare.steps import Join, Steps
from procova_core.history.prepare.table import PreparedTable, Unmatched


def prepare(files: Sequence[DataTable], steps: Steps) -> list[PreparedTable]:
    """`files` holds the pooled files, and then one for each join."""
    return [with_new_columns(table, steps) for table in renamed_and_joined(files, steps)]


def renamed_and_joined(files: Sequence[DataTable], steps: Steps) -> list[PreparedTable]:
    plain = [PreparedTable.of(f, at if len(files) > 1 else None) for at, f in enumerate(files)]
    n_pooled = len(files) - len(steps.join)
    tables = [table.renamed(steps.renaming(at)) for at, table in enumerate(plain[:n_pooled])]
    for join, other in zip(steps.join, plain[n_pooled:], strict=True):
        tables = _join_to_each(tables, other, join, steps)
    return tables


def with_new_columns(table: PreparedTable, steps: Steps) -> PreparedTable:
    table = table.with_columns(
        {name: from_other_rows(table, name, how, steps) for name, how in steps.from_rows.items()}
    )
    for name in steps.derivation_order():
        for column in steps.derive[name].inputs:
            table.find(column)
        table = table.with_columns({name: DerivedColumn(table, name, steps.derive[name])})
    return table


def _join_to_each(
    tables: Sequence[PreparedTable], other: PreparedTable, join: Join, steps: Steps
) -> list[PreparedTable]:
    """A pooled file that shares no patient with `other` stays as it is."""
    result, claims, on = list(tables), np.zeros(other.n_rows, dtype=int), tuple[str, ...]()
    matched: dict[int, tuple[PreparedTable, Positions]] = {}
    for at in [join.only_for - 1] if join.only_for else range(len(tables)):
        added = other.renamed(steps.renaming(at))
        on = join_columns(tables[at], added, join, steps.id)
        positions = matching_rows(tables[at], added, on)
        if (positions >= 0).any():
            claims[positions[positions >= 0]] += 1
            result[at] = joined(tables[at], added, on, positions)
            matched[at] = added, positions
    if not claims.any():
        raise InputError(
            f'No value of {quoted(on)} in "{other.name}" occurs in '
            f"{quoted(table.name for table in tables)}. Join on a column that names the patients "
            "in the same way in both."
        )
    if claims.max() > 1:
        raise InputError(
            f'Rows of "{other.name}" match patients in several of the pooled files, so '
            f"{quoted(on)} does not tell them apart.",
            'Say which file it belongs to ("only_for"), or join on the study column too.',
            {"only_for": "Join a table, or make a column"},
        )
    for at, (added, positions) in matched.items():
        if (earlier := result[at].unmatched) is None or not (earlier.rows.any() or claims.all()):
            absent = Unmatched(added, claims == 0, positions, is_shared=len(matched) > 1)
            result[at] = replace(result[at], unmatched=absent)
    return result
