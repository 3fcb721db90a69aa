"""The trial's further columns: those that the design adjusts for, and ANCOVA's."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from procova_core.core.base import Array, Mask
from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.files.column_names import NoSuchColumn
from procova_core.files.options import fold
from procova_core.files.wording import quoted, rows_phrase
from procova_core.history.origin import is_measurement, read_column
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.score.covariates import Values
from procova_core.history.terms import as_matrix, orthonormal, rank
from procova_core.plan.plan import Plan

_FEWEST_DEGREES = 3
_MOST_CODES = 30


@dataclass(frozen=True, repr=False, eq=False)
class TrialPatients:
    """The patients who are in an arm. The arrays have one value for each of them."""

    table: PreparedTable
    rows: Mask
    analysed: Mask
    treated: Mask
    score: Array

    def column(self, name: str, as_numbers: bool) -> Values:
        return read_column(self.table, name, self.rows, as_numbers)

    def phrase(self, some: Mask) -> str:
        return rows_phrase(self.table.row_numbers[self.rows][some])


@dataclass(frozen=True, repr=False, eq=False)
class FurtherColumns:
    """The model's further columns, with a row for each patient in an arm."""

    matrix: Array | None = None
    described: tuple[str, ...] = ()
    """How each column enters."""
    warnings: tuple[str, ...] = ()


def _width(*columns: Array | Mask) -> int:
    together = np.column_stack(columns)
    return int(rank(orthonormal(together - together.mean(axis=0))))


def adjustment(plan: Plan, patients: TrialPatients, roles: dict[str, str]) -> FurtherColumns:
    """`roles` holds the outcome's and the arm's columns, which nobody can adjust for."""
    design, table, used = plan.design, patients.table, patients.analysed
    matrix, described, warnings = np.empty((len(used), 0)), [], list[str]()
    score, arm = patients.score[used], patients.treated[used]
    for name in design.adjust_for:
        for role in (
            role for role, column in roles.items() if table.find(column) == table.find(name)
        ):
            raise InputError(
                f'"{name}" is the trial\'s {role}.',
                'Remove it from "adjust_for".',
                {"adjust_for": "Extra terms"},
            )
        is_coded = fold(name) in map(fold, design.as_categories)
        values = patients.column(name, is_measurement(table, name) and not is_coded)
        if (missing := used & pd.isna(values)).any():
            raise InputError(
                f'The plan adjusts for "{name}", which has no value in {patients.phrase(missing)}. '
                "No patient is dropped for that.",
                'Fill it in as the analysis plan says, for instance with a category "unknown".',
            )
        own = _matrix(name, values, used)
        added = _width(score, matrix[used], own[used]) - _width(score, matrix[used])
        matrix = np.hstack([matrix, own])
        if _width(score, matrix[used], arm) == _width(score, matrix[used]):
            raise InputError(
                f'With "{name}", the columns that the plan adjusts for tell the arms apart, so the '
                "effect cannot be estimated.",
                "Check that column, or group its categories.",
            )
        kind = "a number" if isinstance(values, np.ndarray) else f"{own.shape[1] + 1} categories"
        described.append(f'"{name}" ({kind})')
        warnings += _cautions(name, values, patients, added, own.shape[1])
    terms = 3 + design.interaction + _width(score, matrix[used]) - 1
    if design.has_terms and len(score) - terms < _FEWEST_DEGREES:
        raise InputError(
            f"The model has {terms} terms, which is too many for {len(score)} patients.",
            "Group the categories, or adjust for fewer columns.",
        )
    return FurtherColumns(matrix if design.adjust_for else None, tuple(described), tuple(warnings))


def _matrix(name: str, values: Values, used: Mask) -> Array:
    """Code a column among the analysed patients. A value that they lack counts as their mean."""
    own = as_matrix([(name, values[used])], int(used.sum()))
    matrix = np.tile(own.mean(axis=0), (len(used), 1))
    if isinstance(values, np.ndarray):
        if own.shape[1]:
            known = values[used]
            matrix[:, 0] = np.nan_to_num((values - known.mean()) / np.ptp(known))
        return matrix
    codes, first = np.unique(values.codes[used], return_index=True)
    seen = np.isin(values.codes, codes)
    matrix[seen] = own[first][np.searchsorted(codes, values.codes[seen])]
    return matrix


def _cautions(
    name: str, values: Values, patients: TrialPatients, added: int, width: int
) -> Iterator[str]:
    used = patients.analysed
    if width == 0:
        yield f'"{name}" is the same for every patient, so adjusting for it changes nothing.'
    elif added < width:
        yield (
            f'"{name}" is {"partly " if added else ""}collinear with the score or with the columns '
            "before it. What it repeats is left out of the model, and no patient is."
        )
    counts = pd.Series(values[used]).value_counts()
    if isinstance(values, pd.Categorical):
        folded = pd.Series(values).astype("string").str.casefold()
        sizes = folded.map(folded[used].value_counts()).to_numpy(float, na_value=0)
        if (alone := used & (sizes == 1)).any():
            yield (
                Message(
                    f'In "{name}", the stratum of {patients.phrase(alone)} has one patient, who is '
                    "kept, but then says next to nothing of the effect.",
                    "If the analysis plan allows it, merge such a stratum with another.",
                )
            )
    elif 2 < len(counts) <= min(_MOST_CODES, used.sum() / 5) and not (counts.index % 1).any():
        yield (
            Message(
                f'"{name}" enters as a number, but has only {len(counts)} whole values.',
                "If they are "
                'codes, such as site numbers, list it in the design\'s "as_categories".',
                page_remedy='If they are codes, such as site numbers, mark it under "More", "Extra '
                'terms".',
            )
        )


def ancova_columns(plan: Plan, patients: TrialPatients) -> FurtherColumns:
    """A comparator that cannot be fitted is left out, and stops nothing."""
    if (ancova := plan.history.ancova) is None:
        return FurtherColumns()
    table, used, fitted = patients.table, patients.analysed, plan.history.record.fitted_score
    coded = {c.name for c in fitted.covariates if c.kind == "category"} if fitted else set()
    try:
        columns = {
            name: patients.column(name, name not in coded and is_measurement(table, name))[used]
            for name in ancova.columns
        }
        own = as_matrix(columns.items(), int(used.sum()))
    except NoSuchColumn as error:
        return FurtherColumns(
            warnings=(f'ANCOVA is left out, as the trial has no "{error.column}".',)
        )
    except InputError as error:
        return FurtherColumns(warnings=(f"ANCOVA is left out. {error.message}",))
    width = _width(own, patients.treated[used])
    if width == _width(own) or len(own) - 1 - width < _FEWEST_DEGREES:
        return FurtherColumns(warnings=("ANCOVA is left out, as it has too many terms to fit.",))
    matrix = np.zeros((len(used), own.shape[1]))
    matrix[used] = own
    filled = [name for name, values in columns.items() if pd.isna(values).any()]
    note = (
        f"For ANCOVA, a missing value of {quoted(filled)} has an indicator, so no patient is lost."
    )
    return FurtherColumns(matrix, warnings=(note,) if filled else ())
