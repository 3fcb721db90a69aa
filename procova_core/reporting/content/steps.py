"""How a table was prepared, in sentences and in counts."""

from collections.abc import Callable, Mapping, Sequence

from procova_core.core.text import listed
from procova_core.descriptions.document import Table
from procova_core.history.prepare.conditions import Filters, as_tuple, filter_words, filters_of
from procova_core.history.prepare.deriving import formula_words
from procova_core.history.prepare.filtering import in_order
from procova_core.history.prepare.flow import FlowStep
from procova_core.history.prepare.steps import Derivation, FromRows, Steps

Title = Callable[[str], str]


def titled(titles: Mapping[str, str]) -> Title:
    """A column's label with its name, so that a clinician and a programmer both know it."""
    return lambda column: f"{titles[column]} ({column})" if column in titles else column


def conditions(filters: Filters, title: Title = str) -> str:
    return "; ".join(filter_words(title(column), filters[column]) for column in in_order(filters))


def from_rows_sentence(name: str, how: FromRows) -> str:
    row = f"where {conditions(filters_of(how.where))}" if how.where else "that has it"
    return f"{name} is {how.column}, taken from the patient's row {row}."


def derive_sentence(name: str, how: Derivation) -> str:
    words = formula_words(how, " from ".join(how.inputs))
    return (
        f"{name} is the {words}." if how.cut_off is None else f"{name} is 1 for {words}, or else 0."
    )


def step_sentences(steps: Steps, joined: Sequence[str], title: Title) -> list[str]:
    """`joined` names the files of the joins."""
    renames = {pair: None for each in as_tuple(steps.rename) for pair in each.items()}
    sentences = [f"The column {old} is read as {new}." for old, new in renames]
    for join, name in zip(steps.join, joined, strict=True):
        key = listed(list(as_tuple(join.on))) if join.on else "the patient's identifier"
        sentences.append(f"The columns of {name} are joined on {key}.")
    sentences += [from_rows_sentence(*pair) for pair in steps.from_rows.items()]
    sentences += [derive_sentence(name, steps.derive[name]) for name in steps.derivation_order()]
    if steps.where:
        sentences.append(f"Rows are kept where {conditions(filters_of(steps.where), title)}.")
    return sentences


def flow_table(flow: Sequence[FlowStep], caption: str, merged: bool) -> Table:
    """Tabulate the steps. With `merged`, the rows of earlier visits went into their patients'."""
    note = "The rows of the earlier visits are merged into their patients', and are not lost."
    rows = [
        [each.step, each.removed if at and each.removed >= 0 else None, each.remaining]
        for at, each in enumerate(flow)
    ]
    return Table(
        caption,
        ["Step", "Removed", "Remaining"],
        rows,
        note if merged else "",
        short="Flow of patients",
    )
