"""Saying which table was read from an R file or a transport file that holds several."""

from collections.abc import Mapping, Sequence

from procova_core.core.messages import Message
from procova_core.files.caution import Caution
from procova_core.files.options import PLAN_KEY, READING, ReadOptions, fold
from procova_core.files.parsed import Parsed, record_sheet
from procova_core.files.wording import quoted


def record_member(
    parsed: Parsed, chosen: str, columns: Mapping[str, Sequence[str]], options: ReadOptions
) -> Parsed:
    """`columns` has the names of each table's columns. Like tables may be arms or sites."""
    names = {table: set(map(fold, names)) for table, names in columns.items()}
    own = names.pop(chosen)
    alike = [
        table for table, other in names.items() if len(own & other) > max(len(own), len(other)) / 2
    ]
    if alike and options.sheet is None:
        text = Message(
            f'Only the table "{chosen}" was read, but the file also holds {quoted(alike)}, with '
            f"much the same columns.",
            f"Choose the table that you mean ({PLAN_KEY}.sheet), or put all the patients in one.",
            READING,
        )
        parsed.cautions.insert(0, Caution(text, grave=True))
    return record_sheet(parsed, chosen, list(columns))
