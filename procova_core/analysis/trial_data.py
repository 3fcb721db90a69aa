"""From a finished trial's table to its two arms. The history's filters do not apply."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from procova_core.base import Array, Mask
from procova_core.data.files import Table
from procova_core.data.files.options import fold
from procova_core.data.files.wording import quoted
from procova_core.data.line import binary_outcome_error, check_size
from procova_core.data.patients import check_one_row_per_patient
from procova_core.data.scoring import score_patients, scoring_notes
from procova_core.data.selection import filter_rows
from procova_core.data.source import FilterValue
from procova_core.errors import InputError
from procova_core.model.trial import Arm, TrialStatistics
from procova_core.planning.plan import Plan
from procova_core.planning.settings import MIN_ARM
from procova_core.record import Record


class TrialSource(Record):
    """Which rows and columns hold the trial. Columns left as None have the history's names."""

    arm: str
    treated: FilterValue
    where: dict[str, FilterValue | tuple[FilterValue, ...]] = Field(default_factory=dict)
    outcome: str | None = None
    score: str | None = None

    @property
    def filters(self) -> dict[str, tuple[FilterValue, ...]]:
        return {c: v if isinstance(v, tuple) else (v,) for c, v in self.where.items()}


class ArmCount(Record):
    label: str
    analysed: int
    missing_outcome: int
    missing_score: int
    """Of those with an outcome."""


class TrialCounts(Record):
    """Every row read is filtered out, has no arm, or is counted in one."""

    read: int
    filtered_out: int
    missing_arm: int
    treated: ArmCount
    control: ArmCount


@dataclass(frozen=True, repr=False, eq=False)
class TrialData:
    treated: Arm
    control: Arm
    counts: TrialCounts
    warnings: tuple[str, ...]
    file: str
    sha256: str
    source: TrialSource


def _arms(table: Table, source: TrialSource, kept: Mask) -> list[tuple[str, Mask]]:
    values = table.categories(source.arm)
    present = [str(label) for label in values[kept].remove_unused_categories().categories]
    in_arm = kept & (values.codes >= 0)
    treated = in_arm & table.matches(source.arm, [source.treated])
    found = f'The column "{source.arm}" holds {quoted(present) or "no value"}'
    if len(present) < 2:
        raise InputError(f"{found}: one arm at most. Supply both arms, and check the filters.")
    if not treated.any():
        raise InputError(f'{found}, and not "{source.treated}". Name the treated arm as it stands.')
    if len(present) > 2:
        raise InputError(
            f"{found}: more than two arms. Filter it to the treated and the control arm."
        )
    return [(str(values[rows][0]), rows) for rows in (treated, in_arm & ~treated)]


def _scores(plan: Plan, table: Table, source: TrialSource, rows: Mask) -> Array:
    record = plan.history.record
    if source.score is None:
        return score_patients(table, plan.settings.history, record, rows)
    if record.fitted_score:
        raise InputError("The plan's score is fitted from covariates. Name no score column.")
    score = table.numbers(source.score, rows)
    return record.recalibration.apply(score) if record.recalibration else score


def other_columns(plan: Plan, source: TrialSource) -> list[tuple[str, str, str]]:
    """Each role whose column is not the plan's: the role, the trial's name and the plan's."""
    pairs = {role: getattr(source, role) for role in ("outcome", "score")}
    named = [(role, own, getattr(plan.settings.history, role)) for role, own in pairs.items()]
    return [
        (role, own, planned)
        for role, own, planned in named
        if own and planned and fold(own) != fold(planned)
    ]


def read_trial(plan: Plan, table: Table, source: TrialSource) -> TrialData:
    if "direction" in plan.settings.placeholders:
        raise InputError(
            "The plan's direction is a placeholder, so it does not say what success is. "
            'Set your own, and delete "placeholders" from the plan.'
        )
    kept = filter_rows(table, source.filters)
    labelled = _arms(table, source, kept)
    in_arm = labelled[0][1] | labelled[1][1]
    repeats = check_one_row_per_patient(table, plan.settings.history, in_arm)
    name = source.outcome or plan.settings.history.outcome
    outcome, score = table.numbers(name, in_arm), _scores(plan, table, source, in_arm)
    check_size(outcome, name)
    check_size(score, "the score")
    arms, counts = [], []
    for label, rows in labelled:
        own, seen = rows[in_arm], ~np.isnan(outcome)
        used = own & seen & ~np.isnan(score)
        arms.append(Arm(outcome[used], score[used]))
        missing = {
            "missing_outcome": (own & ~seen).sum(),
            "missing_score": (own & seen & ~used).sum(),
        }
        counts.append(ArmCount.from_dict({"label": label, "analysed": used.sum()} | missing))
        if used.sum() < MIN_ARM:
            raise InputError(
                f'The arm "{label}" has {used.sum()} patients with an outcome and a score, '
                f"and needs {MIN_ARM}. Check the columns and the filters."
            )
    _check_fit(arms[0], arms[1], name)
    tally = TrialCounts(
        read=table.n_rows,
        filtered_out=int((~kept).sum()),
        missing_arm=int((kept & ~in_arm).sum()),
        treated=counts[0],
        control=counts[1],
    )
    warnings = [
        *filter(None, [repeats]),
        *_count_warnings(plan, tally),
        *scoring_notes(table, plan.history.record, in_arm),
        *(
            f'The {role} is taken from "{column}", and the plan names "{planned}".'
            for role, column, planned in other_columns(plan, source)
        ),
    ]
    if table.sha256 in [file.sha256 for file in plan.history.record.files]:
        warnings.append("This is the history's own file. Patients in both would count twice.")
    return TrialData(arms[0], arms[1], tally, tuple(warnings), table.name, table.sha256, source)


def _check_fit(treated: Arm, control: Arm, name: str) -> None:
    trial, outcomes = (
        TrialStatistics.of(treated, control),
        np.append(treated.outcome, control.outcome),
    )
    if len(np.unique(outcomes)) == 2:
        raise binary_outcome_error(name)
    if trial.spread == 0:
        raise InputError("The score does not vary within the trial's arms. Check its column.")
    if trial.rss <= 1e-12 * outcomes.var() * len(outcomes) or np.ptp(outcomes) == 0:
        raise InputError(f'The arm and the score give "{name}" exactly. Check the columns.')


def _count_warnings(plan: Plan, counts: TrialCounts) -> list[str]:
    arms, design, warnings = (counts.treated, counts.control), plan.design, []
    if lost := counts.missing_arm + sum(a.missing_outcome + a.missing_score for a in arms):
        warnings.append(
            f"Rows left out for lack of an arm, an outcome or a score: {lost:,}. If they differ "
            "from the rest, the estimate is biased."
        )
    planned = (design.n_treated, design.n_control)
    if any(abs(arm.analysed / n - 1) > 0.1 for arm, n in zip(arms, planned, strict=True)):
        warnings.append(
            f"The trial has {arms[0].analysed:,} treated and {arms[1].analysed:,} control "
            f"patients, against {planned[0]:,} and {planned[1]:,} planned. The prior is the "
            "planned one; Type I error and power are given again for the size reached."
        )
    return warnings
