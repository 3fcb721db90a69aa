"""Study summaries from a file or from pasted text, with their columns known by name."""

import math
import re
from typing import Any

import numpy as np

from procova_core.errors import InputError
from procova_core.files import DataTable, ReadOptions, read_table
from procova_core.files.wording import quoted
from procova_core.history import names
from procova_core.history.published.summaries import (
    SCORE_FIGURES,
    EventCount,
    PublishedStudy,
    StudySummary,
)
from procova_core.history.source import MAX_STUDIES

_OUTCOME, _SCORE = "(outcome|endpoint|change|y|)", "(score|baseline|base|m)"


def _either_order(role: str, figure: str) -> str:
    return f"{role}{figure}|{figure}(of)?{role}"


_HEADINGS = {
    "study": "study|trial|name|studyname|studyid",
    "n": "n|patients|controls|size",
    "outcome_mean": _either_order(_OUTCOME, "mean"),
    "outcome_sd": _either_order(_OUTCOME, "sd"),
    "score_mean": _either_order(_SCORE, "mean"),
    "score_sd": _either_order(_SCORE, "sd"),
    "correlation": "correlation|corr?|r|rho",
}
_COUNT_HEADINGS = {key: _HEADINGS[key] for key in ("study", "n")} | {
    "events": "n?events?|n?responders?|responses"
}
_UNSCORED_HEADINGS = {key: name for key, name in _HEADINGS.items() if key not in SCORE_FIGURES}
_STANDARD_ERRORS = {
    "outcome_sd": _either_order(_OUTCOME, "sem?"),
    "score_sd": _either_order(_SCORE, "sem?"),
}
_TOTAL = re.compile(r"(total|all|overall|pooled|combined|sum)\b", re.IGNORECASE)
_YES, _NO = "true|yes|y|1|x|assumed", "false|no|n|0|reported"


def pasted_summaries(text: str) -> list[dict[str, Any]]:
    first = text.strip().partition("\n")[0]
    counts_only = re.search(r"\d\s*[,;\t ]\s*\d+\s*$", first)
    has_header = (
        not counts_only and len(re.findall(r"\d+(?:[.,]\d+)?", first)) < len(_HEADINGS) // 2
    )
    options = ReadOptions(header_row=None if has_header else 0)
    return summaries_in(read_table(f"{text.rstrip()}\n".encode(), "the pasted table", options))


def summaries_in(table: DataTable) -> list[dict[str, Any]]:
    """A column of standard errors is turned into SDs. With no header, the order is the plan's."""

    def named(pattern: str) -> str | None:
        return next(iter(names.columns_named([pattern], table.columns)), None)

    if table.options.header_row is not None:
        # Every row here is a summary, and none may be skipped as one.
        table = table.with_options(table.options.replace(keep_rows=range(1, 2 * MAX_STUDIES)))
    unheaded = table.options.header_row == 0
    counts = len(table.columns) == 3 if unheaded else named(_COUNT_HEADINGS["events"])
    headings = _COUNT_HEADINGS if counts and not named(_HEADINGS["correlation"]) else _HEADINGS
    of_a_score = [*(_HEADINGS[key] for key in SCORE_FIGURES), _STANDARD_ERRORS["score_sd"]]
    unscored = len(table.columns) == 4 if unheaded else not any(map(named, of_a_score))
    if headings is _HEADINGS and unscored:
        headings = _UNSCORED_HEADINGS
    columns = {key: named(pattern) for key, pattern in headings.items()}
    errors = {key: named(p) for key, p in _STANDARD_ERRORS.items() if not columns.get(key, True)}
    if unheaded and len(table.columns) == len(headings):
        columns, errors = dict(zip(headings, table.columns, strict=True)), {}
    found = {key: column for key, column in (columns | errors).items() if column}
    if lacking := [key for key in headings if key not in found]:
        raise InputError(
            f'"{table.name}" has no column for {quoted(lacking)}. Give a row for each study, under '
            f"the headings {', '.join(_HEADINGS)}. With no score, leave out the last three. For "
            "a binary outcome, give study, n, events."
        )
    if re.search("%|percent", found.get("events", ""), re.IGNORECASE):
        raise InputError(
            f'"{found["events"]}" seems to be a percentage. Give the number of patients with the '
            'event, under the heading "events".'
        )
    for doubt in filter(lambda caution: caution.grave, table.cautions(found.values())):
        raise InputError(f'In "{table.name}": {doubt.text}')
    values: dict[str, Any] = {k: table.numbers(c) for k, c in found.items() if k != "study"}
    values |= {key: values[key] * np.sqrt(np.abs(values["n"])) for key in errors}
    rows = [
        {key: None if math.isnan(x) else x for key, x in zip(values, row, strict=True)}
        for row in np.column_stack(list(values.values())).tolist()
    ]
    flags = _assumed(table, named("(correlation)?assumed"))
    studies = table.categories(found["study"]).astype(object)
    return [
        {"study": study if isinstance(study, str) else None, **row}
        | ({} if "events" in row else {"correlation_assumed": flag})
        for study, row, flag in zip(studies, rows, flags, strict=True)
    ]


def _assumed(table: DataTable, column: str | None) -> list[bool]:
    if column is None:
        return [False] * table.n_rows
    words = [w.lower() if isinstance(w, str) else "no" for w in table.categories(column)]
    if unknown := [word for word in words if not re.fullmatch(f"{_YES}|{_NO}", word)]:
        raise InputError(f'"{column}" holds {quoted(unknown)}. Write "yes" or "no" there.')
    return [bool(re.fullmatch(_YES, word)) for word in words]


def checked_summaries(rows: list[dict[str, Any]]) -> list[PublishedStudy]:
    """A refusal names the study and the figure, as a table shows them."""
    checked: list[PublishedStudy] = []
    if all(row.get(key) in (None, "") for row in rows for key in SCORE_FIGURES):
        rows = [{k: v for k, v in row.items() if k not in SCORE_FIGURES} for row in rows]
    means = _HEADINGS if any(row.keys() & SCORE_FIGURES for row in rows) else _UNSCORED_HEADINGS
    for position, row in enumerate(rows, start=1):
        which = f'"{row["study"]}"' if row.get("study") else f"Row {position}"
        kind, headings = (EventCount, _COUNT_HEADINGS) if "events" in row else (StudySummary, means)
        if lacking := [key for key in headings if row.get(key) in (None, "")]:
            cure = "Fill it in." if len(lacking) == 1 else "Fill them in."
            if "correlation" in lacking:
                cure += " If the correlation is not reported, assume one, and mark it as assumed."
            raise InputError(f"{which} has no value for {quoted(lacking)}. {cure}")
        try:
            checked.append(kind.from_dict(row))
        except InputError as error:
            raise InputError(f"{which}: {error.message}") from None
    for study in checked:
        if _TOTAL.match(study.study) and 2 * study.n == sum(each.n for each in checked):
            raise InputError(f'"{study.study}" is the total of the other rows. Remove it.')
    return checked
