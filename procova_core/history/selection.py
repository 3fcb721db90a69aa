"""Choose the rows and read the columns that a source asks for, accounting for every row."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from procova_core.core.base import Mask
from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.files.caution import Caution
from procova_core.history.checks.patients import RepeatedPatients, check_one_row_per_patient
from procova_core.history.origin import is_measurement, joined_values, read_column
from procova_core.history.outcomes import Outcomes
from procova_core.history.prepare.dropouts import with_dropouts
from procova_core.history.prepare.filtering import filter_rows
from procova_core.history.prepare.flow import FlowStep, dropout_step, filter_removals, flow
from procova_core.history.prepare.identity import (
    find_id_column,
    is_unique_across_studies,
    shared_codes,
)
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.regression import MIN_PATIENTS
from procova_core.history.rows import Observations
from procova_core.history.saved import Counts, DataWarning
from procova_core.history.source import HistorySource
from procova_core.history.titles import column_titles

BLANK_STUDY = "(blank)"


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    observations: Observations
    counts: Counts
    flow: tuple[FlowStep, ...]
    titles: dict[str, str]
    tables: Sequence[PreparedTable]
    with_dropouts: Sequence[PreparedTable]
    """Each table again, with a further row for each dropout."""
    kept: list[Mask]
    """The rows of each table that passed the filters."""
    used: list[Mask]
    """The rows that became observations, followed by an entry for each dropout."""
    valued: list[Mask]
    """Those of the `used` rows that have a value in the outcome's own column."""
    warnings: list[DataWarning]
    coding: dict[str, Any]
    """The fields of the record that say how the outcome is coded."""


def select(
    tables: Sequence[PreparedTable], file_names: Sequence[str], source: HistorySource
) -> Selection:
    """`file_names` label the studies when several files are pooled."""
    measured = (source.outcome, *source.outcome_columns)
    for table in tables:
        for column in filter(None, (*measured, *source.predictors, source.id, source.study)):
            table.find(column)
    as_numbers = _predictor_kinds(tables, source)
    filtered = [filter_rows(table, source.filters) for table in tables]
    kept = [result.kept for result in filtered]
    whole = [
        with_dropouts(t, source, rows, source.outcome) for t, rows in zip(tables, kept, strict=True)
    ]
    coding = source.outcome_coding(tables, kept)
    parts, used, valued, warnings, notes, n_with_outcome = [], [], [], [], list[Caution](), 0
    for own, name, own_rows, (table, rows, _) in zip(tables, file_names, kept, whole, strict=False):
        outcomes = source.read_outcomes(table, rows)
        part = _read_columns(table, source, rows, outcomes, as_numbers, name * (len(tables) > 1))
        roles = source.outcome, source.predictors
        if warning := check_one_row_per_patient(own, source, own_rows, *roles):
            warnings.append(warning)
        complete = _complete_rows(part, outcomes.observed, table, rows)
        n_with_outcome += int(np.count_nonzero(outcomes.observed))
        notes += outcomes.cautions
        parts.append(part.subset(complete))
        used.append(rows.copy())
        used[-1][rows] = complete
        valued.append(rows.copy())
        valued[-1][rows] = complete & ~np.isnan(part.outcome)
    observations, n_added = _pool(parts), sum(each.n_added for each in whole)
    n_read, n_used = sum(table.n_rows for table in tables), len(observations.outcome)
    n_kept = int(sum(map(np.count_nonzero, kept))) + n_added
    observations = replace(observations, n_unobserved=n_kept - n_with_outcome)
    counts = Counts(
        read=n_read,
        filtered_out=n_read + n_added - n_kept,
        lacking_value=n_kept - n_used,
        used=n_used,
        **({"without_row": n_added} if n_added else {}),
    )
    if n_used < MIN_PATIENTS:
        raise InputError(
            f"Too few rows: the history needs at least {MIN_PATIENTS} patients, and has {n_used} "
            f"({n_read:,} read, {counts.filtered_out:,} filtered out, {counts.lacking_value:,} "
            "lacking a value).",
            "Loosen the filters, or supply more patients.",
        )
    extended = [each.table for each in whole]
    if observations.study is not None and not warnings:
        warnings = _check_shared_ids(extended, used, source)
    warnings += [DataWarning.of(caution) for each in whole for caution in each.cautions]
    warnings += map(DataWarning.of, notes)
    named = [*measured, *as_numbers, *source.filters]
    named += [c for how in source.derive.values() for c in how.inputs]
    titles = column_titles(tables[0], named, used[0][: tables[0].n_rows])
    lacking = {
        source.has_outcome_words(titles.get(source.outcome, source.outcome)): n_kept
        - n_with_outcome,
        f"Has a value of {titles.get(str(source.score), source.score)}": n_with_outcome - n_used,
    }
    removals = [
        *filter_removals(tables[0], source.filters, filtered),
        *dropout_step(n_added),
        *((step, n) for step, n in lacking.items() if n),
    ]
    steps = flow(n_read, removals) if removals else ()
    return Selection(
        observations, counts, steps, titles, tables, extended, kept, used, valued, warnings, coding
    )


def _predictor_kinds(tables: Sequence[PreparedTable], source: HistorySource) -> dict[str, bool]:
    """Tell, for the score or each covariate, whether it is read as numbers."""
    first = tables[0]
    if source.score is not None:
        return {source.score: True}
    categorical = set(map(first.find, source.categorical))
    kinds = {
        name: name not in categorical and any(is_measurement(table, name) for table in tables)
        for name in map(first.find, source.covariates)
    }
    if first.find(source.outcome) in kinds:
        raise InputError(
            f'The outcome "{source.outcome}" is among the covariates.',
            "Remove it: a score may use only what is known at baseline.",
        )
    return kinds


def _read_columns(
    table: PreparedTable,
    source: HistorySource,
    kept: Mask,
    outcomes: Outcomes,
    as_numbers: dict[str, bool],
    pooled_name: str,
) -> Observations:
    outcome, study = outcomes.main, None
    if source.study:
        study = table.categories(source.study)[kept]
        if study.isna().any():
            study = study.set_categories(study.categories.union([BLANK_STUDY], sort=False))
            study = study.fillna(BLANK_STUDY)
    elif pooled_name:
        study = pd.Categorical.from_codes(np.zeros(len(outcome), dtype=int), [pooled_name])
    if source.score is None:
        predictors = {n: read_column(table, n, kept, kind) for n, kind in as_numbers.items()}
    else:
        predictors = {source.score: source.read_score(table, source.score, kept)}
    return Observations(source, outcome, predictors, study, outcomes.others)


def _complete_rows(part: Observations, observed: Mask, table: PreparedTable, kept: Mask) -> Mask:
    """A row needs its outcome and any given score. Missing covariates are filled in."""
    complete = observed.copy()
    needed = f'a value for "{part.source.outcome}"'
    if part.source.score is not None and complete.any():
        complete &= ~np.isnan(part.predictors[part.source.score])
        needed = f'values for both "{part.source.outcome}" and "{part.source.score}"'
    if not complete.any():
        causes = table.cautions((part.source.outcome, *part.predictors), kept)
        raise InputError(
            f'Too few rows: none of the {len(complete):,} chosen in "{table.name}" has {needed}. '
            + (" ".join(c.text for c in causes) or "Choose another column, or change the filters.")
        )
    return complete


def _pool(parts: Sequence[Observations]) -> Observations:
    first, others = parts[0], [part.others for part in parts if part.others is not None]
    return Observations(
        source=first.source,
        outcome=np.concatenate([part.outcome for part in parts]),
        predictors={
            name: joined_values([part.predictors[name] for part in parts])
            for name in first.predictors
        },
        study=None
        if first.study is None
        else _one_spelling(joined_values([p.study for p in parts])),
        others=np.concatenate(others) if others else None,
    )


def _one_spelling(study: pd.Categorical) -> pd.Categorical:
    """Labels that differ only in case are one study, as they are to a filter."""
    labels = study.categories
    merged = pd.factorize(labels.str.casefold())[0]
    return pd.Categorical.from_codes(
        merged[study.codes], labels[np.unique(merged, return_index=True)[1]]
    )


def _check_shared_ids(
    tables: Sequence[PreparedTable], used: Sequence[Mask], source: HistorySource
) -> list[DataWarning]:
    """Repeats within a study are already ruled out, so any that remain span studies or files."""
    ids = [
        (column, table.identifiers(column).filter(rows))
        for table, rows in zip(tables, used, strict=True)
        if (column := find_id_column(table, source))
    ]
    if not (pieces := [values for _, values in ids]):
        return []
    codes = np.concatenate(shared_codes(pieces))
    n_shared = np.count_nonzero(np.bincount(codes[codes >= 0]) > 1)
    if not n_shared:
        return []
    id_column = ids[0][0]
    problem = f'{n_shared:,} of the values of "{id_column}" occur in more than one study or file.'
    if all(is_unique_across_studies(c) for c, _ in ids) and not source.allow_repeated_ids:
        raise RepeatedPatients(
            Message(
                f"{problem} The model needs one row a patient.",
                "Remove the extra rows, or say that they are different people "
                '("allow_repeated_ids").',
                {"allow_repeated_ids": ""},
            ),
            id_column,
        )
    message = Message(
        f"{problem} That is harmless if each study numbers its own patients. If they are the "
        "same people, they count twice.",
        "Keep one row for each.",
    )
    return [DataWarning(code="shared_ids", message=message)]
