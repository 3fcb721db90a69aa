"""From a finished trial's tables to its two arms."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import not_

import numpy as np
from pydantic import Field

from procova_core.analysis.overlap import overlap_warning
from procova_core.analysis.trial_source import TrialSource
from procova_core.analysis.trial_terms import TrialPatients, adjustment, ancova_columns
from procova_core.core.base import Array, Mask
from procova_core.core.checked import CheckedModel
from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.endpoints.interface.fit import Arm
from procova_core.files import DataTable
from procova_core.files.column_names import NoSuchColumn
from procova_core.files.options import fold
from procova_core.files.wording import quoted
from procova_core.history import names
from procova_core.history.checks.patients import check_one_row_per_patient
from procova_core.history.checks.row_warnings import imputed_rows, reading_warnings
from procova_core.history.outcomes import of_patients
from procova_core.history.prepare.conditions import Condition, filter_words
from procova_core.history.prepare.dropouts import with_dropouts
from procova_core.history.prepare.filtering import filter_rows
from procova_core.history.prepare.flow import FlowStep, dropout_step, filter_removals, flow
from procova_core.history.prepare.identity import find_id_column
from procova_core.history.prepare.near_misses import near_misses
from procova_core.history.prepare.pipeline import prepare
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.regression import check_size
from procova_core.history.score.applying import score_patients, scoring_notes
from procova_core.history.source import TrialColumn
from procova_core.history.titles import column_titles
from procova_core.plan.plan import Plan
from procova_core.settings.trial import MIN_ARM


class ArmCount(CheckedModel):
    label: str
    """The arm's value in the data."""
    analysed: int
    """The arm's patients with an outcome and a score."""
    missing_outcome: int
    """The arm's patients with no outcome."""
    missing_score: int
    """The arm's patients with an outcome, and no score."""


class TrialCounts(CheckedModel):
    """Every row read or added is filtered out, has no arm, or is counted in one."""

    read: int
    filtered_out: int
    missing_arm: int
    """The rows that passed the filters, and had no arm."""
    treated: ArmCount
    """The rows of the treated arm."""
    control: ArmCount
    """The rows of the control arm."""
    without_row: int = Field(default=0, exclude_if=not_)
    """The patients who were added as they have no row at the visit. It is absent if none was."""


@dataclass(frozen=True, repr=False, eq=False)
class TrialData:
    treated: Arm
    control: Arm
    unseen: tuple[Arm, Arm]
    """The treated and the control patients who have no value in the outcome's own column."""
    adjusted_for: tuple[str, ...]
    counts: TrialCounts
    flow: tuple[FlowStep, ...]
    warnings: tuple[str, ...]
    checksums: tuple[tuple[str, str], ...]
    """Each file's name and SHA-256, the trial's own first."""
    source: TrialSource
    titles: dict[str, str]
    """What sentences call its columns, where that is not their name."""
    event: str | None
    """The value that marks the event, where the outcome has one."""


def _arms(table: PreparedTable, source: TrialSource, kept: Mask) -> list[tuple[str, Mask]]:
    values, present = table.categories(source.arm), table.values_in(source.arm, kept)
    found = f'The column "{source.arm}" holds {quoted(present) or "no value"}'
    if len(present) < 2:
        sheets = [name for name in table.file.sheets if name != table.file.options.sheet]
        cure = "Supply both arms, and check the filters."
        if sheets:
            cure += f" If the other is in {quoted(sheets)}, put both on one sheet."
        raise InputError(f"{found}: one arm at most.", cure)
    in_arm = kept & (values.codes >= 0)

    def rows_of(role: str) -> Mask:
        rows = in_arm & table.matches(source.arm, [value := getattr(source, role)])
        if not rows.any():
            raise InputError(f'{found}, and not "{value}".', f"Name the {role} arm as it stands.")
        return rows

    treated = rows_of("treated")
    control = in_arm & ~treated if source.control is None else rows_of("control")
    if source.control is None and len(table.values_in(source.arm, control)) > 1:
        raise InputError(
            f"{found}: more than two arms.",
            'Name the control arm too ("control").',
            {"control": ""},
        )
    if (treated & control).any() or not control.any():
        raise InputError(f'"{source.treated}" would be both arms.', "Name another control arm.")
    return [(str(values[rows][0]), rows) for rows in (treated, control)]


def _scores(plan: Plan, table: PreparedTable, source: TrialSource, rows: Mask) -> Array:
    record = plan.history.record
    if source.score is None:
        return score_patients(table, plan.settings.history, record, rows)
    if record.fitted_score:
        raise InputError("The plan's score is fitted from covariates.", "Name no score column.")
    if not plan.has_score:
        raise InputError("The plan has no score.", "Name no score column.")
    score = plan.settings.history.read_score(table, source.score, rows)
    return record.recalibration.apply(score) if record.recalibration else score


def other_columns(plan: Plan, source: TrialSource) -> list[tuple[str, str, str]]:
    """List each role whose column is not the plan's, with the trial's name and the plan's."""
    pairs = {role: getattr(source, role) for role in ("outcome", "score")}
    named = [(role, own, getattr(plan.settings.history, role)) for role, own in pairs.items()]
    return [
        (role, own, planned)
        for role, own, planned in named
        if own and planned and fold(own) != fold(planned)
    ]


def _prepared(plan: Plan, files: Sequence[DataTable], source: TrialSource) -> PreparedTable:
    (table,), history = prepare(files, source), plan.settings.history
    try:
        outcome = (source.measured(history)[0], *history.trial_columns(source.coding))
        for column in (source.arm, *outcome, *plan.design.adjust_for):
            table.find(column)
        for covariate in getattr(plan.history.record.fitted_score, "covariates", ()):
            table.find(covariate.name)
        if history.score:
            table.find(source.measured(history)[1])
    except NoSuchColumn as error:
        if not history.join or source.join:
            raise
        joined = quoted(file.name for file in plan.history.record.files[len(history.pooled) :])
        raise InputError(
            f"{error.message} The history took columns from {joined}: join the trial's own."
        ) from None
    return table


def read_trial(plan: Plan, files: Sequence[DataTable], source: TrialSource) -> TrialData:
    """`files` holds the trial's table, and then one for each join."""
    if "direction" in plan.settings.placeholders:
        raise InputError(
            Message(
                "The plan's direction is a placeholder, so it does not say what success is.",
                'Set your own, and delete "placeholders" from the plan.',
                page_remedy="Set your own in the box for the direction.",
            )
        )
    own, history, asked = _prepared(plan, files, source), plan.settings.history, source
    source = source.replace(where=source.where | history.trial_filters(source.coding))
    filtered = filter_rows(own, source.filters)
    name, *scored = source.measured(plan.settings.history)
    arms = _arms(own, source, filtered.kept)
    randomised = source.replace(where=source.where | {source.arm: [label for label, _ in arms]})
    table, kept, uncounted = whole = with_dropouts(own, randomised, filtered.kept, name)
    labelled = [
        (label, np.append(rows, table.matches(source.arm, [label])[own.n_rows :]))
        for label, rows in arms
    ]
    in_arm = labelled[0][1] | labelled[1][1]
    own_rows = in_arm[: own.n_rows]
    scored = [column for column in scored if table.known(column)]
    fixed = (source.arm, *scored, *history.covariates, *plan.design.adjust_for)
    column = TrialColumn(
        own, table, name, in_arm, source.coding, bool(plan.design.interims), source, fixed
    )
    (outcome, seen, others, set_aside), event, notes = history.read_trial_outcome(
        column, plan.history.record
    )
    repeats = check_one_row_per_patient(own, source, own_rows, name, scored)
    score = _scores(plan, table, source, in_arm)
    check_size(outcome, name)
    check_size(score, "the score")
    valued, counts = ~np.isnan(outcome), []
    analysed, is_treated = seen & ~np.isnan(score), labelled[0][1][in_arm]
    for label, rows in labelled:
        members = rows[in_arm]
        used = members & analysed
        missing = {
            "missing_outcome": (members & ~seen).sum(),
            "missing_score": (members & seen & ~used).sum(),
        }
        counts.append(ArmCount.from_dict({"label": label, "analysed": used.sum()} | missing))
        if used.sum() < MIN_ARM:
            raise InputError(
                f'The arm "{label}" has {used.sum()} patients with an outcome and a score, '
                f"and needs {MIN_ARM}.",
                "Check the columns and the filters.",
            )
    treated, control = (
        Arm(outcome[rows], score[rows], others=of_patients(others, rows))
        for rows in (is_treated & analysed, ~is_treated & analysed)
    )
    plan.endpoint.check_trial(treated, control, name)
    patients = TrialPatients(table, in_arm, analysed, is_treated, score)
    terms = adjustment(plan, patients, {"outcome": name, "arm": source.arm})
    covariates = ancova_columns(plan, patients)
    # A patient who lacks a score as well is imputed at the mean score.
    score = np.where(np.isnan(score), score[analysed].mean(), score)

    def arm(rows: Mask) -> Arm:
        further = (of_patients(each, rows) for each in (terms.matrix, covariates.matrix, others))
        return Arm(outcome[rows], score[rows], *further)

    no_arm = int((kept & table.categories(source.arm).isna()).sum())
    other_arms = int((kept & ~in_arm).sum()) - no_arm
    tally = TrialCounts(
        read=own.n_rows,
        without_row=whole.n_added,
        filtered_out=int((~kept).sum()) + other_arms,
        missing_arm=no_arm,
        treated=counts[0],
        control=counts[1],
    )
    titles = column_titles(own, [name, *scored, source.arm, *source.filters], own_rows)
    lost = {
        "Has an arm": no_arm,
        filter_words(table.title(source.arm), tuple(arm.label for arm in counts)): other_arms,
        history.has_outcome_words(titles.get(name, name)): sum(
            arm.missing_outcome for arm in counts
        ),
        "Has a score": sum(arm.missing_score for arm in counts),
    }
    removals = [*filter_removals(own, source.filters, [filtered]), *dropout_step(whole.n_added)]
    removals += [(step, n) for step, n in lost.items() if n]
    read = [name, *history.trial_columns(source.coding), *scored, source.arm]
    with_value = in_arm.copy()
    with_value[in_arm] = valued
    cautions = [
        *reading_warnings(own, source, [*read, *plan.design.adjust_for], own_rows),
        *filter(None, [repeats]),
        *imputed_rows([own], [with_value[: own.n_rows]]),
    ]
    warnings = [
        *(warning.message for warning in cautions),
        *(c.text for c in near_misses(own, source.arm, [arm.label for arm in counts])),
        *_other_measurements(plan, own, own_rows),
        *notes,
        *(caution.text for caution in (*set_aside, *uncounted)),
        *_lost_rows(tally, others is None),
        *terms.warnings,
        *covariates.warnings,
        *scoring_notes(table, plan.history.record, in_arm),
        *(
            f'The {role} is taken from "{column}", and the plan names "{planned}".'
            for role, column, planned in other_columns(plan, source)
        ),
    ]
    ids = None
    if id_column := find_id_column(table, source):
        ids = table.identifiers(id_column).filter(in_arm).filter(~is_treated & analysed).to_pylist()
    warnings += filter(None, [overlap_warning(plan.history, treated, control, ids)])
    checksums = tuple((file.name, file.sha256) for file in files)
    return TrialData(
        treated=arm(is_treated & analysed),
        control=arm(~is_treated & analysed),
        unseen=(arm(is_treated & ~(seen & valued)), arm(~is_treated & ~(seen & valued))),
        adjusted_for=terms.described,
        counts=tally,
        flow=flow(own.n_rows, removals),
        warnings=tuple(warnings),
        checksums=checksums,
        source=asked,
        titles=titles,
        event=event,
    )


def _other_measurements(plan: Plan, table: PreparedTable, rows: Mask) -> Iterator[str]:
    planned = plan.settings.history.filters
    for column in filter(table.known, names.columns_named(names.PARAMETER + names.VISIT, planned)):
        rule = planned[column]
        if not isinstance(rule, Condition) and (other := rows & ~table.matches(column, rule)).any():
            yield (
                f"The history has {filter_words(column, rule)}, but the trial's rows have "
                f"{quoted(table.values_in(column, other)) or 'no value'}. The prior holds only for "
                "the same measurement at the same visit."
            )


def _lost_rows(counts: TrialCounts, one_column: bool) -> Iterator[str]:
    arms = (counts.treated, counts.control)
    if counts.without_row and one_column:
        yield (
            f"{counts.without_row:,} patients have no row at the visit, and are known from their "
            "other visits or from the joined table. Their outcomes count as missing."
        )
    if lost := counts.missing_arm + sum(a.missing_outcome + a.missing_score for a in arms):
        yield (
            f"Rows left out for lack of an arm, an outcome or a score: {lost:,}. If they differ "
            "from the rest, the estimate is biased."
        )
