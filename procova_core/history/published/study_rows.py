"""Which rows of a published table are studies' control arms."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

from procova_core.files.wording import quoted
from procova_core.history import names
from procova_core.history.published.grid import Grid, has_figures

_SURE_SUMMARY = r"(sub)?totals?|overall|pooled|combined|weighted|model|summary|heterogeneity"
_SUMMARY_WORDS = re.compile(
    rf"{_SURE_SUMMARY}|sub|grand|all|sum|mean|average|median|fixed|random|common|effects?|estimate"
    r"|ci|for|of|the|studies|trials|events|patients|re|fe|mh|iv|prediction|interval|subgroup"
)


_CHANGES_MEANING = re.compile(r"(?i:percent|median|IQR|standard error)|\bSEM?\b")


class RowChoice(NamedTuple):
    rows: list[int]
    """The rows that look like control arms, counted from 1."""
    questions: list[str]
    """What the user must settle, by saying which rows to use."""


def _name_words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"\(.*\)|[:;].*", "", name).casefold())


def cells_with_role(grid: Grid, roles: Mapping[str, str], role: str) -> list[str]:
    """Join, for each row, the cells of the columns that have this role."""
    columns = [at for at, heading in enumerate(grid.headings) if roles[heading] == role]
    return [" ".join(filter(None, (row[at] for at in columns))) for row in grid.rows]


def study_names(grid: Grid, roles: Mapping[str, str]) -> list[str]:
    """Name each row's study. Where arms have rows of their own, the first may name it for all."""
    found = cells_with_role(grid, roles, "study")
    for at, arm in enumerate(cells_with_role(grid, roles, "arm")):
        found[at] = found[at] or (found[at - 1] if arm and at else "")
    return found


def choose_rows(grid: Grid, roles: Mapping[str, str]) -> RowChoice:
    """Leave out footnotes and totals, and ask about anything else that may be no control arm."""
    studies, arms = study_names(grid, roles), cells_with_role(grid, roles, "arm")
    rows, questions = [], []
    for number, (row, name) in enumerate(zip(grid.rows, studies, strict=True), start=1):
        words = _name_words(name)
        if not has_figures(row) or (words and all(map(_SUMMARY_WORDS.fullmatch, words))):
            continue
        if any(re.fullmatch(_SURE_SUMMARY, word) for word in words):
            questions.append(f'"{name}" may be a summary of other rows.')
        elif not name and any(studies):
            questions.append(f"Row {number} names no study, so it may be a total.")
        else:
            rows.append(number)
    for row in grid.rows:
        if not has_figures(row) and _CHANGES_MEANING.search(note := " ".join(filter(None, row))):
            questions.append(f'The note "{note[:120]}" may change what the figures mean.')
    labels = arms if any(arms) else studies
    controls = [row for row in rows if names.CONTROL_IN_TEXT.search(labels[row - 1])]
    if len(held := {arms[row - 1].casefold() for row in rows}) > 1 and controls != rows:
        columns = quoted(heading for heading, role in roles.items() if role == "arm")
        questions.append(f"{columns} holds {len(held)} arms, and only controls may be used.")
        return RowChoice(controls, questions)
    if controls and controls != rows and not any(arms) and len(studies[controls[0] - 1]) > 1:
        questions.append("Only some rows name a control arm, so the others may be treated arms.")
        return RowChoice(controls, questions)
    stems = Counter(re.sub(r"\s*[(:].*|(?<=\d{4})[\s,-].*", "", studies[row - 1]) for row in rows)
    if repeated := [stem for stem, count in stems.items() if stem and count > 1 and not any(arms)]:
        questions.append(
            f"Several rows are of {quoted(repeated)}: other arms, or the same controls twice."
        )
    between = [row[0] for row in grid.rows[: max(rows, default=0)] if not has_figures(row)]
    if len(between) > 1 and any(map(names.CONTROL_IN_TEXT.search, between)):
        questions.append(f"The rows stand under {quoted(between)}, which may be different arms.")
        return RowChoice([], questions)
    return RowChoice(rows, questions)


def unnamed_totals(studies: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """Find each study whose figures are those of several neighbouring rows together."""
    sizes = Counter(study["n"] for study in studies)
    for at, study in enumerate(studies):
        is_pair = any(sizes[study["n"] - n] > (2 * n == study["n"]) for n in sizes)
        if is_pair and re.search(r"\band\b|[&+]", study["study"]):
            yield f'"{study["study"]}" has as many patients as two other rows together.'
        for neighbours in (studies[:at][::-1], studies[at + 1 :]):
            sums = list(accumulate(other["n"] for other in neighbours))
            count = sums.index(study["n"]) + 1 if study["n"] in sums else 0
            if count < 2:
                continue
            rounding = 0 if "events" in study else 0.005 * study["outcome_sd"] * study["n"]
            if abs(sum(map(_amount, neighbours[:count])) - _amount(study)) <= rounding:
                yield f'"{study["study"]}" has the figures of {count} other rows together.'


def _amount(study: Mapping[str, Any]) -> float:
    return study["events"] if "events" in study else study["n"] * study["outcome_mean"]
