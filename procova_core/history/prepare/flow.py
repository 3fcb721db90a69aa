"""How many rows each step removes, from those read to those used."""

from collections.abc import Iterable, Sequence

from procova_core.core.checked import CheckedModel
from procova_core.history.prepare.conditions import Filters, filter_words
from procova_core.history.prepare.filtering import Filtered, in_order
from procova_core.history.prepare.table import PreparedTable


class FlowStep(CheckedModel):
    step: str
    """What a row needed to pass, in words."""
    removed: int
    """The rows that did not. It is negative for the step that adds patients with no row."""
    remaining: int
    """The rows that were left."""


def filter_removals(
    table: PreparedTable, filters: Filters, results: Sequence[Filtered]
) -> Iterable[tuple[str, int]]:
    """Count the rows that each filter removes, over all pooled files. `table` gives the labels."""
    for column in in_order(filters):
        unjudged = sum(result.unjudged[column] for result in results)
        if unjudged:
            yield f"Has a value of {table.title(column)}", unjudged
        removed = sum(result.removed[column] for result in results) - unjudged
        yield filter_words(table.title(column), filters[column]), removed


def dropout_step(count: int) -> list[tuple[str, int]]:
    return [("Added: patients with no row at the visit", -count)] if count else []


def flow(n_read: int, removals: Iterable[tuple[str, int]]) -> tuple[FlowStep, ...]:
    steps = [FlowStep(step="Rows read", removed=0, remaining=n_read)]
    for step, removed in removals:
        steps.append(FlowStep(step=step, removed=removed, remaining=steps[-1].remaining - removed))
    return tuple(steps)
