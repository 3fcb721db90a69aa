"""Warnings about which rows and columns were chosen. The messages quote no patient's value."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from procova_core.core.base import Mask
from procova_core.core.messages import Message
from procova_core.files.caution import Caution
from procova_core.files.options import fold
from procova_core.files.wording import quoted
from procova_core.history import names
from procova_core.history.prepare.conditions import Condition, filters_of
from procova_core.history.prepare.filtering import filter_rows
from procova_core.history.prepare.identity import find_id_column
from procova_core.history.prepare.near_misses import filter_cautions
from procova_core.history.prepare.steps import Steps
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.rows import Observations
from procova_core.history.saved import DataWarning
from procova_core.history.selection import Selection
from procova_core.history.source import HistorySource
from procova_core.history.suggestions import arm_columns, names_arms

_ENOUGH_TO_DIFFER = 20
_MANY_LACKING = 0.1
_MANY_MISSING_IN_COVARIATE = 0.2
# Weight and lung function correlate with their own baseline by up to 0.99.
_HIGH_CORRELATION, _LEAKING_CORRELATION = 0.95, 0.998
_MAX_FILTER_VALUES_CHECKED = 50


def warn_about_rows(selection: Selection) -> Iterator[DataWarning]:
    tables, observations, counts = selection.tables, selection.observations, selection.counts
    source = observations.source
    used = [rows[: table.n_rows] for table, rows in zip(tables, selection.used, strict=True)]
    measured = (source.outcome, *source.outcome_columns, *source.predictors)
    for table, kept in zip(tables, selection.kept, strict=True):
        yield from reading_warnings(table, source, measured, kept)
    yield from selection.warnings
    yield from source.outcome_warnings(selection)
    yield from imputed_rows(
        tables, [rows[: t.n_rows] for t, rows in zip(tables, selection.valued, strict=True)]
    )
    yield from _mixed_rows(tables, used, source)
    yield from _idle_filter_values(tables, source)
    n_chosen = counts.lacking_value + counts.used
    if counts.lacking_value > _MANY_LACKING * n_chosen:
        lacking = "the outcome" if source.score is None else "the outcome or the score"
        yield DataWarning(
            code="many_missing",
            message=Message(
                f"{counts.lacking_value:,} of {n_chosen:,} patients "
                f"({counts.lacking_value / n_chosen:.0%}) are left out because {lacking} is "
                "missing. If those who stayed differ from those who left, the history is biased.",
                "Treat missing "
                "values as the trial will, or allow for the bias with a larger shift SD.",
            ),
        )
    yield from _after_baseline(tables[0], observations)
    if source.covariates:
        yield from _suspect_covariates(tables[0], observations)


def reading_warnings(
    table: PreparedTable, steps: Steps, columns: Sequence[str], rows: Mask
) -> Iterator[DataWarning]:
    """Report all that reading and preparing did to these columns, and to the choice of `rows`."""
    choosing = [*steps.filters, *filter(table.known, [steps.study])]
    cautions = [*table.cautions([*columns, *map(str, choosing)], rows)]
    for where in (steps.where, *(how.where for how in steps.from_rows.values())):
        cautions += filter_cautions(table, filters_of(where))
    cautions += _baselines_of_other_parameters(table, steps, columns)
    return map(DataWarning.of, dict.fromkeys(cautions))


def _baselines_of_other_parameters(
    table: PreparedTable, steps: Steps, columns: Sequence[str]
) -> Iterator[Caution]:
    """Warn of a baseline of another parameter, as when that changed after the baseline
    was taken.
    """
    used = steps.ingredients(columns)
    inputs = {
        fold(c) for name, how in steps.derive.items() if fold(name) in used for c in how.inputs
    }
    for name, how in steps.from_rows.items():
        for column in (
            names.columns_named(names.PARAMETER, how.where) if fold(name) in inputs else ()
        ):
            taken = filter_rows(table, {column: filters_of(how.where)[column]}).kept
            own = {c: steps.filters[c] for c in names.columns_named(names.PARAMETER, steps.where)}
            if not (taken & filter_rows(table, own).kept).any():
                yield Caution(
                    Message(
                        f'"{name}" is taken from rows of another "{column}" than the outcome\'s, '
                        "and a "
                        "column is derived from it.",
                        "Take it again from the outcome's parameter.",
                    ),
                    grave=True,
                )


def imputed_rows(tables: Sequence[PreparedTable], used: Sequence[Mask]) -> Iterator[DataWarning]:
    """ADaM marks the rows that were not observed."""
    n_imputed, methods, marker = 0, [], ""
    for table, rows in zip(tables, used, strict=True):
        for marker in names.columns_named(names.DERIVATION_TYPE, table.columns):
            n_imputed += int(np.count_nonzero(table.categories(marker).codes[rows] >= 0))
            methods += table.values_in(marker, rows)
    if n_imputed:
        carried = all(method.upper().endswith("OCF") for method in methods)
        how = "carried forward" if carried else "imputed or derived"
        yield DataWarning(
            code="imputed_rows",
            message=Message(
                f"{n_imputed:,} of the {sum(map(np.count_nonzero, used)):,} rows used were "
                f'{how}, not observed: "{marker}" is {quoted(methods)}. That changes the mean and '
                "the "
                "SD, so history and the trial should treat missing visits alike.",
                f'To use observed rows only, keep those in which "{marker}" is empty.',
            ),
        )


def _mixed_rows(
    tables: Sequence[PreparedTable], used: Sequence[Mask], source: HistorySource
) -> Iterator[DataWarning]:
    def first_that_varies(candidates: Callable[[PreparedTable], Sequence[str]]) -> str | None:
        seen: dict[str, set[str]] = {}
        for table, rows in zip(tables, used, strict=True):
            for column in candidates(table):
                values = table.values_in(column, rows)
                labels = seen.setdefault(fold(column), set())
                labels.update(map(fold, values[:_ENOUGH_TO_DIFFER]))
                if len(labels) > 1:
                    return column
        return None

    def measurements(table: PreparedTable) -> list[str]:
        # With one row a patient, visits differ where the last value was carried forward.
        visits = () if find_id_column(table, source) else names.VISIT
        return names.columns_named(names.PARAMETER + visits, table.columns)

    if arm := first_that_varies(lambda t: [c for c in arm_columns(t) if names_arms(t, c)]):
        yield DataWarning(
            code="several_arms",
            message=Message(
                f'The rows used seem to hold several arms: they differ in "{arm}". Treated '
                "patients would bias the prior.",
                "Filter to the control arm, unless all are controls.",
            ),
        )
    elif group := first_that_varies(arm_columns):
        yield DataWarning(
            code="several_groups",
            message=Message(
                f'The rows used differ in "{group}".',
                "If those groups are arms, filter to the control arm.",
            ),
        )
    if mixed := first_that_varies(measurements):
        yield DataWarning(
            code="several_measurements",
            message=Message(
                f'The rows used differ in "{mixed}", so they may mix visits or parameters, '
                "with several rows for one patient.",
                "Filter on that column.",
            ),
        )


def _idle_filter_values(
    tables: Sequence[PreparedTable], source: HistorySource
) -> Iterator[DataWarning]:
    for column, rule in source.filters.items():
        values = rule.excluded if isinstance(rule, Condition) else rule
        if len(values) > _MAX_FILTER_VALUES_CHECKED:
            continue
        idle = [str(v) for v in values if not any(t.matches(column, [v]).any() for t in tables)]
        if idle:
            yield DataWarning(
                code="filter_value_unused",
                message=Message(
                    f'No row has "{column}" = {quoted(idle)}.',
                    "Check the spelling, or remove it from the filter.",
                ),
            )


def _after_baseline(table: PreparedTable, observations: Observations) -> Iterator[DataWarning]:
    is_given = observations.source.score is not None
    for name, values in observations.predictors.items():
        label = table[name].label
        correlation = 0.0
        if not isinstance(values, pd.Categorical):
            present = ~np.isnan(values + observations.outcome)
            pair = values[present], observations.outcome[present]
            if present.sum() >= 10 and all(np.ptp(side) > 0 for side in pair):
                correlation = float(np.corrcoef(*pair)[0, 1])
        role, cure = ("score", "Choose another") if is_given else ("covariate", "Remove it")
        if names.sounds_after_baseline(name, label):
            reason = "its name or label speaks of a later time or of a change"
        elif abs(correlation) > _LEAKING_CORRELATION:
            reason = f"its correlation with the outcome is {correlation:.3f}"
        else:
            if abs(correlation) > _HIGH_CORRELATION and not names.sounds_like_baseline(name, label):
                yield DataWarning(
                    code="high_correlation",
                    message=Message(
                        f'The {role} "{name}" has a correlation of {correlation:.3f} with the '
                        "outcome.",
                        "Check that it is known before randomisation.",
                    ),
                )
            continue
        yield DataWarning(
            code="after_baseline",
            message=Message(
                f'The {role} "{name}" looks measured after baseline: {reason}. If so, it '
                "flatters the fit, and adjusting for it would bias the trial's effect.",
                f"{cure}, unless it is known before randomisation.",
            ),
        )


def _suspect_covariates(table: PreparedTable, observations: Observations) -> Iterator[DataWarning]:
    columns, study = observations.predictors, observations.source.study
    sparse = [n for n, v in columns.items() if pd.isna(v).mean() > _MANY_MISSING_IN_COVARIATE]
    if sparse:
        yield DataWarning(
            code="covariate_often_missing",
            message=Message(
                f"More than {_MANY_MISSING_IN_COVARIATE:.0%} of the values are missing in "
                f"{quoted(sparse)}. The score fills them in, and may learn from which are missing.",
                "Leave out any covariate that will be missing for other reasons in the trial.",
            ),
        )
    if study and table.find(study) in columns:
        yield DataWarning(
            code="study_as_covariate",
            message=Message(
                f'"{study}" is both the study and a covariate. The score then hides the '
                "differences between studies, and cannot score a new one.",
                "Remove it from the covariates.",
            ),
        )
