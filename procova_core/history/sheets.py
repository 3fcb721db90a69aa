"""Finding the sheet that holds the columns which were asked for."""

from collections.abc import Sequence

from procova_core.core.errors import InputError
from procova_core.files import DataTable, ReadOptions
from procova_core.files.options import PLAN_KEY, READING
from procova_core.files.wording import quoted
from procova_core.history.prepare.table import PreparedTable

_MAX_SHEETS_TRIED = 20


def on_sheet_with(table: DataTable, asked: ReadOptions, columns: Sequence[str]) -> DataTable:
    """`table` itself, unless no sheet was asked for and only another has these columns."""

    def has_all(candidate: DataTable) -> bool:
        return all(map(PreparedTable.of(candidate).known, columns))

    if asked.sheet is not None or len(table.sheets) < 2 or has_all(table):
        return table
    found = []
    for sheet in [name for name in table.sheets if name != table.options.sheet][:_MAX_SHEETS_TRIED]:
        try:
            candidate = table.with_options(asked.replace(sheet=sheet))
        except InputError:  # a cover or an empty sheet
            continue
        if has_all(candidate):
            found.append(candidate)
    if len(found) > 1:
        raise InputError(
            f'In "{table.name}", the sheets {quoted(str(each.options.sheet) for each in found)} '
            f"all have the columns that were asked for.",
            f"Choose one ({PLAN_KEY}.sheet).",
            READING,
        )
    return found[0] if found else table
