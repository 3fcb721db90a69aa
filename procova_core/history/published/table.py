"""From a published table, with a role for each column and a choice of rows, to its studies."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from pydantic import Field, PositiveInt, field_validator

from procova_core.core.checked import CheckedModel
from procova_core.core.errors import InputError, suggest_name
from procova_core.core.messages import Message
from procova_core.files.options import fold
from procova_core.files.wording import quoted
from procova_core.history.published import cells
from procova_core.history.published.form import SCORE_FIGURES, PublishedForm, PublishedStudy
from procova_core.history.published.grid import Grid, grid_of, split_text
from procova_core.history.published.roles import (
    ROLES,
    Assignment,
    assign_roles,
    form_giving,
    is_median,
    is_of_treated,
    speaks_of,
    time_units,
)
from procova_core.history.published.study_rows import (
    cells_with_role,
    choose_rows,
    study_names,
    unnamed_totals,
)

_YES, _NO = "true|yes|y|1|x|assumed", "false|no|n|0|reported|"
# On a page, the roles and the rows are chosen in the table itself.
_KEYS = dict.fromkeys(("roles", "rows", "endpoint", "assumed_correlation"), "")
_GIVE_ROLES = 'Give the right columns their roles ("roles").'
_GIVE_ROWS = 'Say which rows to use ("rows").'


class PublishedTable(CheckedModel):
    """A table as a paper prints it, with the user's answers to any questions about it."""

    table: str | tuple[tuple[str, ...], ...]
    """The table's text, or its rows of cells, with the headings first."""
    headings: tuple[str, ...] = ()
    """The headings, where `table` is rows of cells that have none."""
    roles: dict[str, str] = Field(default_factory=dict)
    """A role for any column, by its heading."""
    rows: tuple[PositiveInt, ...] | None = None
    """The rows to use, counted from the first under the headings."""
    decimal: cells.Decimal | None = None
    assumed_correlation: float | None = Field(default=None, gt=-1, lt=1)
    """The correlation to assume for each study that reports none."""

    @field_validator("roles")
    @classmethod
    def _known_roles(cls, roles: dict[str, str]) -> dict[str, str]:
        for role in set(roles.values()) - ROLES.keys():
            raise ValueError(f'"{role}" is no role. The roles are {", ".join(ROLES)}.')
        return roles

    def read(self, forms: Sequence[PublishedForm]) -> "TableReading":
        """Read the table as whichever of these forms it has."""
        rows = split_text(self.table) if isinstance(self.table, str) else self.table
        if self.headings and any(len(row) != len(self.headings) for row in rows):
            raise InputError('Each row of "table" needs a cell for each of the "headings".')
        grid = Grid(self.headings, tuple(map(tuple, rows))) if self.headings else grid_of(rows)
        roles = {heading_named(grid, name): role for name, role in self.roles.items()}
        assignment = assign_roles(grid, roles, forms)
        return TableReading(
            grid, assignment, forms, self.rows, self.decimal, self.assumed_correlation
        )


def heading_named(grid: Grid, name: str) -> str:
    for heading in grid.headings:
        if fold(heading) == fold(name):
            return heading
    raise InputError(f'The table has no column "{name}".', suggest_name(name, grid.headings))


class TableReading:
    """What is understood of a table. Its `studies` are refused while any question is open."""

    def __init__(
        self,
        grid: Grid,
        assignment: Assignment,
        forms: Sequence[PublishedForm],
        rows: Sequence[int] | None = None,
        decimal: cells.Decimal | None = None,
        assumed_correlation: float | None = None,
    ) -> None:
        self._forms, self._assumed_correlation = forms, assumed_correlation
        self.grid, (self.roles, self.role_questions), self._decimal = grid, assignment, decimal
        self._rows_are_given, self._names = rows is not None, study_names(grid, self.roles)
        self.rows, self.row_questions = (
            choose_rows(grid, self.roles) if rows is None else (sorted(set(rows)), [])
        )
        if self.rows and self.rows[-1] > len(grid.rows):
            raise InputError(f"The table has {len(grid.rows)} rows, and no row {self.rows[-1]}.")
        used = [at for at, heading in enumerate(grid.headings) if ROLES[self.roles[heading]].gives]
        found = cells.decimal_marks(row[at] for row in grid.rows for at in used)
        self._marks: set[str] = {decimal} if decimal else found

    def as_table(self) -> PublishedTable:
        """Give the table with these answers, in a form that reads back the same."""
        return PublishedTable(
            table=self.grid.rows,
            headings=self.grid.headings,
            roles=self.roles,
            rows=tuple(self.rows),
            decimal=self._decimal,
            assumed_correlation=self._assumed_correlation,
        )

    @property
    def _figures(self) -> set[str]:
        return {figure for role in self.roles.values() for figure in ROLES[role].gives}

    @property
    def _form(self) -> PublishedForm:
        return form_giving(self._figures, self._forms) or self._forms[0]

    @property
    def endpoint(self) -> str | None:
        """The kind of outcome that the headings and the cells speak of, if only one."""
        found = [form.endpoint for form in self._forms if speaks_of(self.grid, form)]
        return found[0] if len(found) == 1 else None

    @property
    def lacks_roles(self) -> list[str]:
        """The figures that are needed, and that no column gives."""
        needed = self._form.figures
        needed += SCORE_FIGURES if self._figures & set(SCORE_FIGURES) else ()
        needed += () if self._figures & set(self._form.timed) else self._form.timed[:1]
        assumed = {"correlation"} if self._assumed_correlation is not None else set()
        return [figure for figure in needed if figure not in self._figures | assumed]

    @property
    def lacks_correlation(self) -> bool:
        """Whether there is a score, and some study in use reports no correlation with it."""
        reported = cells_with_role(self.grid, self.roles, "correlation")
        return "score_mean" in self._figures and any(
            cells.is_empty(reported[at - 1]) for at in self.rows
        )

    @property
    def sentence(self) -> str:
        """What the studies add up to, for the user to check against the paper."""
        studies, n = self.studies, sum(study.n for study in self.studies)
        start = f"{len(studies):,} {'study' if len(studies) == 1 else 'studies'} and {n:,} patients"
        return f"{start}, {self._form.total(studies)}."

    @cached_property
    def studies(self) -> list[PublishedStudy]:
        self._check_roles()
        if self.row_questions:
            raise InputError(" ".join(self.row_questions), _GIVE_ROWS, _KEYS)
        if not self.rows:
            raise InputError("No row of the table is in use.", _GIVE_ROWS, _KEYS)
        studies = _checked(list(map(self._study, self.rows)), self._form)
        if not self._rows_are_given:
            for total in unnamed_totals([study.model_dump() for study in studies]):
                raise InputError(total, _GIVE_ROWS, _KEYS)
        return studies

    @property
    def notes(self) -> list[str]:
        """The rows that were left out, and the figures that were converted."""
        named = enumerate(zip(self._names, self.grid.rows, strict=True), start=1)
        left_out = [
            f'{at} ("{(name or row[0])[:40]}")'
            for at, (name, row) in named
            if at not in self.rows and any(row)
        ]
        notes = [f"Rows of the table that are not used: {', '.join(left_out)}."] if left_out else []
        for heading, role in self.roles.items():
            if ROLES[role].gives and is_of_treated(heading):
                notes.append(
                    f'"{heading}" is used for the controls, though it names a treated arm.'
                )
            if role == "events_percent":
                notes.append(f'The events are worked out from the percentages in "{heading}".')
        return notes

    @property
    def _time_units(self) -> set[str]:
        timed = (heading for heading, role in self.roles.items() if role in self._form.timed)
        return {f"{unit}s" for heading in timed for unit in time_units(heading)}

    def unit_keys(self, given: Mapping[str, Any]) -> dict[str, str]:
        """Give the key of `history` for a unit of time that the headings state.

        It must agree with any unit among the `given` keys.
        """
        key = self._form.unit_key
        for unit in self._time_units:
            if given.get(key) not in (None, unit):
                raise InputError(
                    f"The table's headings give its times in {unit}, and not in {given[key]}.",
                    f'Set "{key}" to {unit}, or correct the heading.',
                    {key: "Unit of time"},
                )
            return {key: unit}
        return {}

    @property
    def role_sentence(self) -> str:
        pairs = (f'"{heading}" is {role}' for heading, role in self.roles.items())
        return f"The columns' roles: {'; '.join(pairs)}."

    def _check_roles(self) -> None:
        if self.role_questions:
            raise InputError(" ".join(self.role_questions), _GIVE_ROLES, _KEYS)
        sources: dict[str, str] = {}
        for heading, role in self.roles.items():
            for figure in ROLES[role].gives:
                if figure in sources:
                    raise InputError(
                        f'"{sources[figure]}" and "{heading}" both give "{ROLES[figure].title}".',
                        "Mark one as not used.",
                    )
                sources[figure] = heading
        if {"non_events", "events_percent"} <= set(self.roles.values()):
            raise InputError(
                'A percentage needs the number of all patients, in the role "Patients".'
            )
        if "events" in sources and sources.keys() - {"n", "events", *self._form.timed}:
            raise InputError(
                "The table has both events and means.",
                'Say which kind of outcome it is for ("endpoint").',
                _KEYS,
            )
        if len(self._time_units) > 1:
            raise InputError(
                "The table's times are in different units.", "Convert them, or use one column."
            )
        lacking = self.lacks_roles
        medians = [h for h in self.roles if is_median(h) and (lacking or h in sources.values())]
        if medians and "events" not in sources:
            raise InputError(
                f"The table gives medians, in {quoted(medians)}. The model needs means and SDs, "
                "which medians do not fix: authors often report them because the outcome is "
                "skewed.",
                "Ask the authors for the means and SDs.",
            )
        if lacking:
            titles = [ROLES[figure].title for figure in lacking]
            cure = (
                "Give that role to its column"
                if len(titles) == 1
                else "Give those roles to their columns"
            )
            aside = ""
            if "correlation" in lacking:
                aside = ' If the correlation is not reported, assume one ("assumed_correlation").'
            elif "outcome_sd" in lacking and any(re.search(r"\bCI\b", h) for h in self.roles):
                aside = " From a mean's 95% interval, the SE is about its width divided by 3.92."
            elif {"outcome_mean", "outcome_sd"} <= set(lacking) and len(self._forms) > 1:
                aside = ' A table of counts needs "Events" in place of the mean and the SD.'
            raise InputError(
                f"No column has the role {quoted(titles)}.", f'{cure} ("roles").{aside}', _KEYS
            )

    def _study(self, row_number: int) -> dict[str, Any]:
        named = "study" in self.roles.values()
        study: dict[str, Any] = {
            "study": self._names[row_number - 1] if named else f"Row {row_number}"
        }
        columns = zip(self.roles.items(), self.grid.rows[row_number - 1], strict=True)
        # The size comes first, as percentages and standard errors need it.
        for (heading, role), text in sorted(columns, key=lambda column: column[0][1] != "n"):
            if not (gives := ROLES[role].gives):
                continue
            if cells.is_empty(text):
                study |= dict.fromkeys(gives, False if role == "correlation_assumed" else None)
                continue
            values = self._values(role, text, study.get("n") or 0)
            if isinstance(values, str):
                raise InputError(
                    f'Row {row_number} has "{text}" under "{heading}", {values}.',
                    "Correct the cell, or the column's role.",
                )
            study |= dict(zip(gives, values, strict=True))
        if "non_events" in self.roles.values() and None not in (study["n"], study["events"]):
            study["n"] += study["events"]
        if "score_mean" in study and study.get("correlation") is None:
            assumed = self._assumed_correlation
            study |= {"correlation": assumed, "correlation_assumed": assumed is not None}
        return study

    def _values(self, role: str, text: str, n: int) -> Sequence[float] | str:
        """Give the figures that a cell supplies in this role, or what is wrong with it."""
        if role == "correlation_assumed":
            is_known = re.fullmatch(f"{_YES}|{_NO}", fold(text))
            return (
                [bool(re.fullmatch(_YES, fold(text)))] if is_known else "where yes or no is needed"
            )
        wrong = f'which does not suit the role "{ROLES[role].title}"'
        # A median's interval follows it in brackets.
        found = cells.cell_figures(re.sub(r"[(\[].*", "", text) if role == "median" else text)
        if found is None or bool(found.total) != (role == "events_of_n"):
            return wrong
        if role == "events_percent" and found.second:
            return self._values("events", f"{found.second} ({found.first})", n)
        if role in ("n", "non_events", "events", "events_of_n"):
            counts = [cells.count(each) for each in (found.first, found.total) if each]
            whole = [each for each in counts if each is not None]
            if len(whole) < len(counts) or found.is_percent or (found.second and role == "n"):
                return wrong
            size = whole[1] if found.total else n
            share = found.second and cells.measurement(found.second, self._marks)
            if share and size and abs(100 * whole[0] / size - share) > (0.11 if share % 1 else 1):
                return f"but {whole[0]:,} of {size:,} is {100 * whole[0] / size:.1f}%"
            return whole
        written = [each for each in (found.first, found.second) if each]
        values = [x for each in written if (x := cells.measurement(each, self._marks)) is not None]
        if not len(written) == len(values) == len(ROLES[role].gives):
            return wrong
        if role == "events_percent":
            # With no sign, 0.21 may as well be a fraction.
            if not 0 <= values[0] <= 100 or (0 < values[0] < 1 and not found.is_percent):
                return wrong
            return [round(values[0] * n / 100)]
        return [*values[:-1], values[-1] * math.sqrt(abs(n))] if role.endswith("_se") else values


def table_of(
    studies: Sequence[Mapping[str, Any] | PublishedStudy], form: PublishedForm
) -> PublishedTable:
    """Write saved studies as a table, or give an empty one to type in."""
    saved = [study if isinstance(study, Mapping) else study.to_dict() for study in studies]
    saved = [study for study in saved if form.figures[1] in study]

    def text(value: Any) -> str:
        return "yes" if value is True else "" if value is None else str(value)

    roles = {ROLES[role].title: role for role in form.usual_roles}
    rows = tuple(tuple(text(study.get(role)) for role in roles.values()) for study in saved or [{}])
    chosen = tuple(range(1, len(rows) + 1))
    return PublishedTable(table=rows, headings=tuple(roles), roles=roles, rows=chosen)


def _checked(rows: list[dict[str, Any]], form: PublishedForm) -> list[PublishedStudy]:
    """A refusal names the study and the figure, as a table shows them."""
    checked: list[PublishedStudy] = []
    if all(row.get(key) in (None, "") for row in rows for key in SCORE_FIGURES):
        rows = [{k: v for k, v in row.items() if k not in SCORE_FIGURES} for row in rows]
    has_score = any(row.keys() & SCORE_FIGURES for row in rows)
    headings = (*form.figures, *SCORE_FIGURES) if has_score else form.figures
    for position, row in enumerate(rows, start=1):
        which = f'"{row["study"]}"' if row.get("study") else f"Row {position}"
        if lacking := [key for key in ("study", *headings) if row.get(key) in (None, "")]:
            cure = "Fill it in." if len(lacking) == 1 else "Fill them in."
            if "correlation" in lacking:
                cure += " If the correlation is not reported, assume one, and mark it as assumed."
            raise InputError(f"{which} has no value for {quoted(lacking)}.", cure)
        try:
            checked.append(form.study.from_dict(row))
        except InputError as error:
            raise InputError(Message.joined(f"{which}:", error.message)) from None
    return checked
