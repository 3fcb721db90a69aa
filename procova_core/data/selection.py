"""Choose the rows and read the columns that a source asks for, accounting for every row."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from procova_core.base import Mask
from procova_core.data.files import AmbiguousValues, Table
from procova_core.data.files.options import fold
from procova_core.data.files.wording import quoted
from procova_core.data.line import MIN_PATIENTS, binary_outcome_error
from procova_core.data.patients import (
    Identifiers,
    RepeatedPatients,
    check_repeats,
    is_unique_across_studies,
    read_ids,
)
from procova_core.data.record import Counts, DataWarning
from procova_core.data.rows import Observations
from procova_core.data.score.covariates import Values
from procova_core.data.source import HistorySource
from procova_core.errors import InputError, suggest_name

BLANK_STUDY = "(blank)"


class AmbiguousInPool(AmbiguousValues):
    """Says which of several files the choices are for: see `HistorySource.with_read`."""

    file_index = 0


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    observations: Observations
    counts: Counts
    used: list[Mask]
    """For each table, the rows that became observations."""
    warnings: list[DataWarning]


def filter_rows(table: Table, where: dict[str, tuple]) -> Mask:
    """The rows that pass every filter. Refuses filters that keep none."""
    kept = np.ones(table.n_rows, dtype=bool)
    for column, values in where.items():
        matching = table.matches(column, values)
        asked = f'"{column}" = {quoted(map(str, values))}'
        if not matching.any():
            known = list(table.categories(column).categories[:1_000])
            hint = suggest_name(str(values[0]), known) if known else "The column is empty."
            raise InputError(f'No row of "{table.name}" has {asked}. {hint}')
        kept &= matching
        if not kept.any():
            raise InputError(
                f'No row of "{table.name}" that passes the other filters has {asked}. '
                "Change or remove a filter."
            )
    return kept


def select(tables: Sequence[Table], file_names: Sequence[str], source: HistorySource) -> Selection:
    """`file_names` label the studies when several files are pooled."""
    as_numbers = _predictor_kinds(tables, source)
    parts, used, used_ids, warnings = [], [], [], []
    n_kept = 0
    for index, table in enumerate(tables):
        with _naming_file(tables, index):
            for column in filter(None, (source.outcome, source.id, source.study)):
                table.find(column)
            kept = filter_rows(table, source.filters)
            ids = read_ids(table, source)
            if ids and (repeats := check_repeats(table, source, ids, kept)):
                warnings.append(DataWarning(code="repeated_ids", message=repeats))
            pooled_name = file_names[index] if len(tables) > 1 else None
            part = _read_columns(table, source, kept, as_numbers, pooled_name)
            complete = _complete_rows(part, table.name)
        n_kept += len(complete)
        parts.append(part.subset(complete))
        kept[kept] = complete
        used.append(kept)
        if ids:
            used_ids.append(Identifiers(ids.column, ids.values[kept]))

    observations = _pool(parts)
    n_read, n_used = sum(table.n_rows for table in tables), len(observations.outcome)
    counts = Counts(
        read=n_read, filtered_out=n_read - n_kept, lacking_value=n_kept - n_used, used=n_used
    )
    if n_used < MIN_PATIENTS:
        raise InputError(
            f"Too few rows: the history needs at least {MIN_PATIENTS} patients, and has {n_used} "
            f"({n_read:,} read, {counts.filtered_out:,} filtered out, {counts.lacking_value:,} "
            "lacking a value). Loosen the filters, or supply more patients."
        )
    if used_ids and observations.study is not None and not warnings:
        warnings = _check_shared_ids(used_ids, source)
    return Selection(observations, counts, used, warnings)


def read_column(table: Table, name: str, rows: Mask | None, as_numbers: bool) -> Values:
    if as_numbers:
        return table.numbers(name, rows)
    return table.categories(name) if rows is None else table.categories(name)[rows]


@contextmanager
def _naming_file(tables: Sequence[Table], index: int) -> Iterator[None]:
    prefix = f'In "{tables[index].name}": '
    try:
        yield
    except AmbiguousValues as error:
        if len(tables) == 1:
            raise
        advice = error.message.removeprefix(error.question).strip()
        located = AmbiguousInPool(prefix + error.question, error.column, error.choices, advice)
        located.file_index = index
        raise located from None
    except InputError as error:
        if len(tables) > 1 and f'"{tables[index].name}"' not in error.message:
            error.args = (prefix + error.message,)
        raise


def _predictor_kinds(tables: Sequence[Table], source: HistorySource) -> dict[str, bool]:
    """For the score or each covariate, whether it is read as numbers."""
    first = tables[0]
    if source.score is not None:
        return {source.score: True}
    categorical = set(map(first.find, source.categorical))
    kinds = {
        name: name not in categorical and any(_is_measurement(table, name) for table in tables)
        for name in map(first.find, source.covariates)
    }
    if first.find(source.outcome) in kinds:
        raise InputError(
            f'The outcome "{source.outcome}" is among the covariates. Remove it: a score may use '
            "only what is known at baseline."
        )
    return kinds


def _is_measurement(table: Table, name: str) -> bool:
    """Numbers, unless each one has a value label, which makes them codes."""
    labels = set(table.value_labels.get(table.find(name), {}).values())
    if labels and labels.issuperset(table.categories(name).categories):
        return False
    return table.is_numeric(name)


def _read_columns(
    table: Table,
    source: HistorySource,
    kept: Mask,
    as_numbers: dict[str, bool],
    pooled_name: str | None,
) -> Observations:
    if not table.is_numeric(source.outcome):
        answers = table.categories(source.outcome)[kept].remove_unused_categories().categories
        if len(set(map(fold, answers)) - {"na"}) == 2:
            raise binary_outcome_error(source.outcome)
    outcome = table.numbers(source.outcome, kept)
    study = None
    if source.study:
        study = table.categories(source.study)[kept]
        if study.isna().any():
            study = study.set_categories(study.categories.union([BLANK_STUDY], sort=False))
            study = study.fillna(BLANK_STUDY)
    elif pooled_name:
        study = pd.Categorical.from_codes(np.zeros(len(outcome), dtype=int), [pooled_name])
    predictors = {name: read_column(table, name, kept, kind) for name, kind in as_numbers.items()}
    return Observations(source, outcome, predictors, study)


def _complete_rows(part: Observations, file_name: str) -> Mask:
    """A row needs its outcome and any given score. Missing covariates are filled in."""
    complete = ~np.isnan(part.outcome)
    needed = f'a value for "{part.source.outcome}"'
    if part.source.score is not None and complete.any():
        complete &= ~np.isnan(part.predictors[part.source.score])
        needed = f'values for both "{part.source.outcome}" and "{part.source.score}"'
    if not complete.any():
        raise InputError(
            f'Too few rows: none of the {len(complete):,} chosen in "{file_name}" has {needed}. '
            "Choose another column, or change the filters."
        )
    return complete


def _pool(parts: Sequence[Observations]) -> Observations:
    first = parts[0]
    return Observations(
        source=first.source,
        outcome=np.concatenate([part.outcome for part in parts]),
        predictors={
            name: _join([part.predictors[name] for part in parts]) for name in first.predictors
        },
        study=None if first.study is None else _one_spelling(_join([p.study for p in parts])),
    )


def _join(pieces: Sequence[Values]) -> Values:
    if isinstance(pieces[0], pd.Categorical):
        return union_categoricals(pieces).remove_unused_categories()
    return np.concatenate(pieces)


def _one_spelling(study: pd.Categorical) -> pd.Categorical:
    """Labels that differ only in case are one study, as they are to a filter."""
    labels = study.categories
    merged = pd.factorize(labels.str.casefold())[0]
    return pd.Categorical.from_codes(
        merged[study.codes], labels[np.unique(merged, return_index=True)[1]]
    )


def _check_shared_ids(ids: Sequence[Identifiers], source: HistorySource) -> list[DataWarning]:
    """Repeats within a study are already ruled out, so any that remain span studies or files."""
    pieces = [values for _, values in ids]
    codes = (union_categoricals(pieces) if len(pieces) > 1 else pieces[0]).codes
    n_shared = np.count_nonzero(np.bincount(codes[codes >= 0]) > 1)
    if not n_shared:
        return []
    id_column = ids[0].column
    problem = f'{n_shared:,} of the values of "{id_column}" occur in more than one study or file.'
    if all(is_unique_across_studies(c) for c, _ in ids) and not source.allow_repeated_ids:
        raise RepeatedPatients(
            f"{problem} The model needs one row a patient: remove the extra rows, or set "
            '"allow_repeated_ids" if they are different people.',
            id_column,
        )
    message = (
        f"{problem} That is harmless if each study numbers its own patients. If they are the "
        "same people, they count twice: keep one row for each."
    )
    return [DataWarning(code="shared_ids", message=message)]
