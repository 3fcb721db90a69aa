"""Leave each study out, and run the design on trials resampled from it."""

from dataclasses import dataclass

from procova_core.base import Progress, no_progress, part_of
from procova_core.cache import cached
from procova_core.data.scoring import leave_out
from procova_core.data.summary import HistorySummary
from procova_core.errors import InputError
from procova_core.model.prior import resolve_prior
from procova_core.planning.estimation import fittable
from procova_core.planning.plan import Plan
from procova_core.planning.stress import Outcome, outcome_of, quick_row_trials
from procova_core.planning.success import SuccessModel
from procova_core.planning.trials import Trials, resampler
from procova_core.record import Record

# Below this, the luck of a study's own sample outweighs how it differs from the rest.
_FEWEST_TO_TELL = 30
_FEWEST_TO_RUN = 5


class StudyTest(Record):
    """One study's back-test. `outcome` is None where it could not be run, and `note` says why."""

    study: str
    n: int
    too_small: bool
    outcome: Outcome | None = None
    shift: float | None = None
    """Its mean outcome, less what the other studies' line predicts for it."""
    residual_sd_ratio: float | None = None
    slope_difference: float | None = None
    note: str = ""


@dataclass(frozen=True)
class _LeftOut:
    rest: HistorySummary
    own: HistorySummary
    trials: Trials

    @property
    def nbytes(self) -> int:
        return self.trials.nbytes


@cached(megabytes=128)
def _left_out(bare: Plan, study: str, *, progress: Progress) -> _LeftOut:
    rest, outcome, score = leave_out(bare.history, study, part_of(progress, 0, 0.5))
    trials = quick_row_trials(bare, resampler(outcome, score), part_of(progress, 0.5, 1))
    if not fittable(trials).any():
        raise InputError("Its scores or its residuals do not vary.")
    return _LeftOut(rest, HistorySummary.of(outcome, score), trials)


def can_backtest(plan: Plan) -> bool:
    rows = plan.history.rows
    return rows is not None and rows.study is not None and len(rows.study.categories) > 1


@cached(entries=32)
def backtest(plan: Plan, *, progress: Progress = no_progress) -> tuple[StudyTest, ...]:
    """Prior settings that follow the history follow the remaining studies."""
    rows = plan.history.require_rows("The back-test")
    if rows.study is None or not can_backtest(plan):
        raise InputError(
            "The back-test needs at least two studies or sites. Choose a study column on the "
            "Data page, or pool several files."
        )
    sizes = {str(study): int(n) for study, n in rows.study.value_counts().items()}
    tests = []
    for done, (study, n) in enumerate(sizes.items()):
        stage = part_of(progress, done / len(sizes), (done + 1) / len(sizes))
        test = StudyTest(
            study=study, n=n, too_small=n < max(_FEWEST_TO_TELL, plan.design.n_control / 2)
        )
        try:
            tests.append(_run(plan, test, stage))
        except InputError as error:
            tests.append(test.replace(note=str(error)))
    return tuple(tests)


def _run(plan: Plan, test: StudyTest, progress: Progress) -> StudyTest:
    if test.n < _FEWEST_TO_RUN:
        raise InputError("It has too few patients to resample.")
    left_out = _left_out(plan.for_drawing(), test.study, progress=progress)
    rest, own = left_out.rest, left_out.own
    prior = resolve_prior(plan.prior, rest, plan.design.size)
    model = SuccessModel(prior, plan.design, left_out.trials)
    return test.replace(
        outcome=outcome_of(model, left_out.trials, shift=0.0, shift_range=0.0),
        shift=own.outcome_mean
        - rest.outcome_mean
        - rest.beta2 * (own.score_mean - rest.score_mean),
        residual_sd_ratio=own.residual_sd / rest.residual_sd,
        slope_difference=own.beta2 - rest.beta2,
    )
