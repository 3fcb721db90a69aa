"""The core's messages name keys of a plan file. On a page, they name the box that the user sees."""

import re
from typing import NamedTuple

from procova_core.errors import InputError, OutOfBounds
from procova_core.text import exact

_READING = 'under "How the file is read"'
_PHRASES = {
    r" To settle it, set history\.read\.columns to .*": "",
    r"\(history\.read\.\w+(, history\.read\.\w+)*\)": _READING,
    r"set history\.read\.row_names to (true|false)": f'change "Row names" {_READING}',
    r'set "allow_repeated_ids"': 'click "They are different patients"',
    r'the right "id" or "study" column': 'the right "Patient ID" or "Study or site"',
    r' \("(on|only_for)"\)': ' under "Join a table, or make a column"',
    r'that column \("id"\)': 'that column under "Patient ID"',
    r' too \("control"\)': " too",
    r'list it in the design\'s "as_categories"': 'mark it under "More", "Extra terms"',
    r'from "adjust_for"': 'under "More", "Extra terms"',
    r' \("event"\)': ' under "Event"',
    r' \("missing_as"\)': ' under "A missing outcome is"',
    r' \("(roles|rows|decimal|endpoint|assumed_correlation)"\)': "",
    r'Set "design\.analysis" to "bayesian"': 'Under "More", choose the other "Primary analysis"',
    r'"score_is_probability"': '"The score is a probability"',
    r'Set "endpoint" to "binary", with the value that is the "event"': 'Choose its "Event"',
    r'"recalibrate"': '"Recalibrate the score"',
    r'Set the simulation\'s source to "resample"': 'Under "More", set "Simulated patients" to '
    '"Resampled"',
    r'Simulating from the source "resample"': 'Simulating "Resampled" patients',
    r'upload the data, or put them where the plan\'s "file" points': "upload the data on the Data "
    "page",
    r', and delete "placeholders" from the plan': " in the boxes for the direction and the effect",
    r'^"(encoding|delimiter)" is': lambda found: f'"{found[1].capitalize()}" is',
    r'^"decimal" and "thousands"': '"Decimal mark" and "Thousands mark"',
    r'^"header_row" is': '"Header row" is',
}
_RULES = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


class Box(NamedTuple):
    label: str
    scale: float = 1
    """What the box shows for a value of 1."""


def on_page(message: str) -> str:
    for phrase, words in _PHRASES.items():
        message = re.sub(phrase, words, message)  # type: ignore[call-overload]
    return message


def refusal_text(error: InputError, box: Box | None = None) -> str:
    """`box` is where the refused value was typed."""
    if box is None or not isinstance(error, OutOfBounds):
        return on_page(error.message)
    if error.rule == "max_length":
        return f'"{box.label}" takes at most {error.bound:,} characters. Shorten it.'
    bound = f"{_RULES[error.rule]} {exact(box.scale * error.bound)}"
    return f'"{box.label}" must be {bound}. Type another value.'
