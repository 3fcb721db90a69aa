"""Which rows and columns hold the trial, and which of the plan's steps carry over to it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field, model_validator

from procova_core.core.base import Mask
from procova_core.core.errors import InputError
from procova_core.files import DataTable
from procova_core.files.options import fold
from procova_core.history import names
from procova_core.history.prepare.conditions import Condition, FilterValue, filters_of
from procova_core.history.prepare.filtering import filter_rows, in_order
from procova_core.history.prepare.identity import find_id_column, patient_codes, varies_within
from procova_core.history.prepare.pipeline import prepare, renamed_and_joined
from procova_core.history.prepare.steps import Steps
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.source import HistorySource
from procova_core.plan.plan import Plan


class TrialSource(Steps):
    """Columns left as None have the history's names."""

    arm: str
    treated: FilterValue
    control: FilterValue | None = None
    """The controls' value, which is needed where there are more than two arms."""
    outcome: str | None = None
    score: str | None = None
    coding: dict[str, Any] = Field(default_factory=dict)
    """The kind's own keys of `history`, where the trial's outcome is coded otherwise."""

    @model_validator(mode="after")
    def _one_file(self) -> "TrialSource":
        if isinstance(self.rename, tuple) or any(join.only_for for join in self.join):
            raise ValueError('A trial is one file: give one "rename", and no "only_for".')
        return self

    def measured(self, history: HistorySource) -> tuple[str, ...]:
        """The outcome's column, then those of the score."""
        scored = (self.score,) if self.score else history.predictors
        return (self.outcome or history.outcome, *scored)


def further_columns(plan: Plan) -> tuple[str, ...]:
    """The columns that the analysis reads besides the arm, the outcome and the score."""
    history = plan.settings.history
    return (*plan.design.adjust_for, *history.comparator_columns, *history.outcome_columns)


def planned_steps(
    history: HistorySource, files: Sequence[DataTable], own: Steps, needed: Sequence[str]
) -> dict[str, Any]:
    """`own`, with each of the history's steps that the trial's files call for.

    Those make the `needed` columns, or choose among one patient's rows. Filters that choose
    patients, such as the control arm or a range of ages, are the history's alone.
    """
    table = renamed_and_joined(files, own)[0]
    renames = {
        old: new for at in range(len(history.pooled)) for old, new in history.renaming(at).items()
    }
    rename = {old: new for old, new in renames.items() if table.known(old) and not table.known(new)}
    steps = own.replace(
        rename=rename | own.renaming(0),
        id=own.id or history.id,
        study=own.study or history.study,
        allow_repeated_ids=own.allow_repeated_ids or history.allow_repeated_ids,
    )
    steps = _with_new_columns(history, renamed_and_joined(files, steps)[0], steps, needed)
    where = _measurement_filters(history, prepare(files, steps)[0], steps, needed)
    return {key: getattr(steps, key) for key in Steps.model_fields} | {"where": where}


def _with_new_columns(
    history: HistorySource, table: PreparedTable, own: Steps, needed: Sequence[str]
) -> Steps:
    """Drop each step that cannot be made on the trial, if the trial has its column ready."""
    wanted = history.ingredients(own.ingredients([*needed, *own.where]))
    wanted -= set(map(fold, (*own.from_rows, *own.derive)))
    from_rows, derive = dict(own.from_rows), dict(own.derive)
    for name, taken in history.from_rows.items():
        if fold(name) in wanted and table.known(taken.column) and _has_rows(table, taken.where):
            from_rows[name] = taken
    for name in history.derivation_order():
        made, how = set(map(fold, (*from_rows, *derive))), history.derive[name]
        if fold(name) in wanted and all(table.known(c) or fold(c) in made for c in how.inputs):
            derive[name] = how
    return own.replace(from_rows=from_rows, derive=derive)


def _has_rows(table: PreparedTable, where: Any) -> bool:
    try:
        filter_rows(table, filters_of(where))
    except InputError:
        return False
    return True


def _measurement_filters(
    history: HistorySource, table: PreparedTable, steps: Steps, needed: Sequence[str]
) -> dict[str, Any]:
    where, planned = dict(steps.where), filters_of(history.where)
    id_column, kept = find_id_column(table, steps), filter_rows(table, steps.filters).kept
    patients = patient_codes(table, id_column, steps.study) if id_column else None

    def has_repeats(rows: Mask) -> bool:
        return patients is not None and np.bincount(patients[rows] + 1)[1:].max(initial=0) > 1

    def chooses_rows(column: str) -> bool:
        codes = table.categories(column).codes[kept]
        if patients is None:
            timed = names.columns_named(names.PARAMETER + names.VISIT, [column])
            return bool(timed and np.ptp(codes))
        rule = planned[column]
        # A range may as well choose patients, so it is the last resort.
        if isinstance(rule, Condition) and rule.bounds:
            rows = filter_rows(table, filters_of(where)).kept
            return varies_within(patients[rows], table.categories(column).codes[rows])
        return varies_within(patients[kept], codes)

    if steps.allow_repeated_ids or not (patients is None or has_repeats(kept)):
        return where
    own = steps.ingredients([*needed, *where, *names.columns_named(names.ARM, planned)])
    spared = {None, *map(table.known, own)}
    for column in in_order(planned):
        if table.known(column) not in spared and chooses_rows(column):
            where[column] = history.where[column]
    return where
