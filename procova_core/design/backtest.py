"""Leave each study out, and run the design on trials drawn from it."""

from dataclasses import dataclass

from procova_core.base import Progress, no_progress, part_of
from procova_core.cache import cached
from procova_core.checked import CheckedModel
from procova_core.design.characteristics import promise
from procova_core.design.performance import Performance
from procova_core.endpoints.continuous.accuracy import fittable
from procova_core.endpoints.continuous.draws import (
    Draws,
    Population,
    normal_patients,
    resampler,
    row_trial_count,
    row_trials,
)
from procova_core.endpoints.continuous.prior import chosen_basis, resolve_prior
from procova_core.endpoints.continuous.success import SuccessModel
from procova_core.errors import InputError
from procova_core.history.published.fit import fit_published
from procova_core.history.published.summaries import pooled_summary
from procova_core.history.score.applying import leave_out
from procova_core.history.studies import Studies, describe_published
from procova_core.history.summary import HistorySummary
from procova_core.plan.plan import Plan

# Below this, the luck of a study's own sample outweighs how it differs from the rest.
_FEWEST_TO_TELL = 30
_FEWEST_TO_RUN = 5
# More studies than this share the same number of trials in all, which then fits the cache.
_STUDIES_IN_FULL = {"standard": 32, "fine": 16}


class StudyTest(CheckedModel):
    """One study's back-test. `found` is None where it could not be run, and `note` says why."""

    study: str
    n: int
    too_small: bool
    found: Performance | None = None
    over_cap: bool = False
    gain_held: bool = False
    shift: float | None = None
    """Its mean outcome, less what the other studies' line predicts for it."""
    residual_sd_ratio: float | None = None
    slope_difference: float | None = None
    note: str = ""


@dataclass(frozen=True)
class BacktestRun:
    """`promised` is what the plan claims, where its target power is set."""

    tests: tuple[StudyTest, ...]
    promised: Performance

    @property
    def large(self) -> list[StudyTest]:
        """The studies that were run, and are large enough to tell."""
        return [test for test in self.tests if test.found and not test.too_small]

    @property
    def mean(self) -> Performance | None:
        found = [test.found for test in self.large if test.found]
        return Performance.mean_of(found) if found else None

    @property
    def highest_type1_error(self) -> float | None:
        return max((test.found.type1_error for test in self.large if test.found), default=None)


def delivers(found: Performance, promised: Performance) -> bool:
    """Half of the promise or more. Bias can raise power, but lowers the MSE reduction."""
    return found.gain >= promised.gain / 2 and found.mse_reduction >= promised.mse_reduction / 2


@dataclass(frozen=True)
class _LeftOut:
    rest: HistorySummary
    others: Studies
    own: HistorySummary
    trials: Draws

    @property
    def nbytes(self) -> int:
        return self.trials.nbytes


@cached(megabytes=128)
def _left_out(bare: Plan, study: str, count: int, *, progress: Progress) -> _LeftOut:
    if bare.history.is_published:
        rest, others, own = _left_out_summary(bare, study)
        draw = normal_patients(Population.like(own))
    else:
        rest, others, outcome, score = leave_out(bare.history, study, part_of(progress, 0, 0.5))
        draw, own = resampler(outcome, score), None
    trials = row_trials(draw, bare.design, count, bare.simulation.seed, part_of(progress, 0.5, 1))
    if not fittable(trials).any():
        raise InputError("Its scores or its residuals do not vary.")
    return _LeftOut(rest, others, own or HistorySummary.of(outcome, score), trials)


def _left_out_summary(plan: Plan, study: str) -> tuple[HistorySummary, Studies, HistorySummary]:
    source = plan.settings.history
    others = [each for each in source.summaries if each.study != study]
    fit = fit_published(others, source.recalibrate)
    own = fit.scored([each for each in source.summaries if each.study == study])
    return fit.summary, describe_published(fit.scored(others)), pooled_summary(own)


def _study_sizes(plan: Plan) -> dict[str, int]:
    studies = plan.history.record.studies
    if len(summaries := plan.settings.history.summaries) > 1:
        return {each.study: each.n for each in summaries}
    if summaries:
        raise InputError("The back-test needs at least two studies. Add a row for another.")
    if studies is not None and len(studies.each) + studies.n_too_small > 1:
        study = plan.history.require_rows("The back-test").study
        if study is not None:
            return {str(name): int(n) for name, n in study.value_counts().items() if n}
    raise InputError(
        "The back-test needs at least two studies or sites. Choose a study column on the "
        "Data page, or pool several files."
    )


@cached(entries=32)
def backtest(plan: Plan, *, progress: Progress = no_progress) -> BacktestRun:
    """Prior settings that follow the history are learnt afresh from the remaining studies."""
    sizes, precision = _study_sizes(plan), plan.simulation.precision
    promised = promise(plan.at_fine_precision())
    share = 0.25 * min(1, _STUDIES_IN_FULL[precision] / len(sizes))
    count = row_trial_count(plan.design, precision, share)
    tests = []
    for done, (study, n) in enumerate(sizes.items()):

        def stage(share: float, _: str, done: int = done) -> None:
            progress((done + share) / len(sizes), f"Back-test: study {done + 1} of {len(sizes)}")

        stage(0, "")
        too_small = n < max(_FEWEST_TO_TELL, plan.design.n_control / 2)
        test = StudyTest(study=study, n=n, too_small=too_small)
        try:
            if n < _FEWEST_TO_RUN:
                raise InputError("It has too few patients to draw trials from.")
            left_out = _left_out(plan.for_drawing(), study, count, progress=stage)
            tests.append(_run(plan, test, left_out, promised))
        except InputError as error:
            tests.append(test.replace(note=error.message))
    return BacktestRun(tuple(tests), promised)


def _run(plan: Plan, test: StudyTest, left_out: _LeftOut, promised: Performance) -> StudyTest:
    rest, own = left_out.rest, left_out.own
    basis = chosen_basis(plan.prior, rest, left_out.others, plan.design.size)
    model = SuccessModel(resolve_prior(plan.prior, rest, basis), plan.design, left_out.trials)
    found = Performance.of(model, left_out.trials, plan.nominal_level)
    over_cap = found.type1_error > plan.targets.max_type1_error
    return test.replace(
        found=found,
        over_cap=over_cap,
        gain_held=delivers(found, promised) and not (over_cap or found.weaker),
        shift=own.outcome_mean
        - rest.outcome_mean
        - rest.beta2 * (own.score_mean - rest.score_mean),
        residual_sd_ratio=own.residual_sd / rest.residual_sd,
        slope_difference=own.beta2 - rest.beta2,
    )
