"""What sentences call the columns: their labels, where the file has any."""

from collections.abc import Iterable

from procova_core.core.base import Mask
from procova_core.history import names
from procova_core.history.prepare.deriving import DerivedColumn
from procova_core.history.prepare.table import PreparedTable

# ADaM gives every parameter's values the same labels.
_OF_PARAMETER = {
    "aval": "{}",
    "base": "baseline {}",
    "chg": "change from baseline in {}",
    "pchg": "per cent change from baseline in {}",
}
_LONGEST = 120


def column_titles(table: PreparedTable, columns: Iterable[str], rows: Mask) -> dict[str, str]:
    """Give a title, by its name, to each column that a sentence would call something else."""
    parameter = _parameter(table, rows)

    def title(column: str) -> str:
        pattern = _OF_PARAMETER.get(table.find(column).casefold())
        if parameter and pattern and not isinstance(table[column], DerivedColumn):
            return pattern.format(parameter)
        if parameter and table.known("AVAL"):
            return table.title(column).replace(f" {table.title('AVAL')}", f" {parameter}")
        return table.title(column)

    titles = {column: title(column)[:_LONGEST] for column in columns}
    return {column: text for column, text in titles.items() if text.lower() != column.lower()}


def _parameter(table: PreparedTable, rows: Mask) -> str | None:
    for column in names.columns_named(names.PARAMETER_NAME + names.PARAMETER, table.columns):
        if len(values := table.values_in(column, rows)) == 1:
            return values[0]
    return None
