"""Leave each study out, and run the design on trials drawn from it, allowing for chance."""

from dataclasses import dataclass
from statistics import fmean

from pydantic import Field, SkipValidation
from scipy import special

from procova_core.core.base import Progress, no_progress
from procova_core.core.cache import cached
from procova_core.core.checked import CheckedModel
from procova_core.core.errors import InputError
from procova_core.design.characteristics import promise
from procova_core.design.forecast import target_trials
from procova_core.design.performance import Performance
from procova_core.endpoints.interface.trials import FEWEST_EVENTS_EXPECTED, LeftOut, SimulatedTrials
from procova_core.plan.plan import Plan

# Below this, the luck of a study's own sample outweighs how it differs from the rest.
_FEWEST_TO_TELL = 30
_FEWEST_TO_RUN = 5
# The range is made to hold 95% of studies, so that this share may break the cap.
_OUTSIDE_THE_RANGE = 0.05
# Two tests, for too many breaches and for a study too far from the rest, share a level of 10%.
_SIGNIFICANCE_LEVEL = 0.05
# So many times the cap counts against a design, whatever its cause.
_FAR_OVER = 2
# More studies than this share the same number of trials in all, which then fits the cache.
_STUDIES_IN_FULL = {"standard": 32, "fine": 16}


class StudyTest(CheckedModel):
    """One study's back-test. `found` is None where it could not be run, and `note` says why."""

    study: str
    """The study's name."""
    n: int
    too_small: bool
    """Whether its own sampling luck outweighs how it differs from the rest."""
    found: Performance | None = Field(default=None, exclude=True)
    over_cap: bool = False
    """Whether its Type I error breaks the cap."""
    observed_type1_error: float | None = None
    """The Type I error if the study's observed level were its true one."""
    z: float | None = None
    """The study's level less the other studies' prediction, in SDs of that difference."""
    gain: float | None = None
    """The power gained over PROCOVA. If PROCOVA is the primary analysis, over the unadjusted."""
    gain_held: bool = False
    """Whether half of the promised gains in power and in MSE held, within the cap."""
    shift: float | None = None
    """The study's mean outcome, less what the other studies' line predicts for it."""
    residual_sd_ratio: float | None = None
    """The study's residual SD over the other studies', or None for a binary outcome."""
    slope_difference: float | None = None
    """The study's slope, less that of the other studies."""
    note: SkipValidation[str] = ""
    """Why it could not be run, where it could not."""


@dataclass(frozen=True)
class BacktestRun:
    """`promised` is what the plan claims, where its target power is set."""

    tests: tuple[StudyTest, ...]
    promised: Performance
    promised_gain: float

    @property
    def mean_gain(self) -> float:
        return fmean(test.gain or 0 for test in self.large) if self.large else 0.0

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
    """Tell whether half the promised gain is kept.

    Bias can raise power, but lowers the MSE's gain.
    """
    return found.gain >= promised.gain / 2 and found.mse_reduction >= promised.mse_reduction / 2


def has_significant_breaches(plan: Plan, run: BacktestRun) -> bool:
    """Whether the cap breaks more often, or by more, than in studies that are exchangeable."""
    over, count = [test for test in run.large if test.over_cap], len(run.large)
    if not over:
        return False
    too_many = special.bdtrc(len(over) - 1, count, _OUTSIDE_THE_RANGE) < _SIGNIFICANCE_LEVEL
    outlying = any(
        count * special.ndtr(-plan.design.sign * (t.z or 0)) < _SIGNIFICANCE_LEVEL for t in over
    )
    far_over = (run.highest_type1_error or 0) > _FAR_OVER * plan.targets.max_type1_error
    return bool(too_many or outlying or far_over)


def _study_sizes(plan: Plan) -> dict[str, int]:
    studies = plan.history.record.studies
    if len(summaries := plan.settings.history.summaries) > 1:
        return {each.study: each.n for each in summaries}
    if summaries:
        raise InputError("The back-test needs at least two studies.", "Add a row for another.")
    if studies is not None and studies.count > 1:
        study = plan.history.require_rows("The back-test").study
        if study is not None:
            return {str(name): int(n) for name, n in study.value_counts().items() if n}
    raise InputError(
        "The back-test needs at least two studies or sites.",
        "Choose a study column on the Data page, or pool several files.",
    )


@cached
def backtest(plan: Plan, *, progress: Progress = no_progress) -> BacktestRun:
    """Prior settings that follow the history are learnt afresh from the remaining studies."""
    sizes, precision = _study_sizes(plan), plan.simulation.precision
    promised = promise(plan.at_fine_precision())
    gain = _gain(plan, target_trials(plan.at_fine_precision()), promised)
    trials_share = 0.25 * min(1, _STUDIES_IN_FULL[precision] / len(sizes))
    tests = []
    for done, (study, n) in enumerate(sizes.items()):

        def stage(share: float, _: str, done: int = done) -> None:
            progress((done + share) / len(sizes), f"Back-test: study {done + 1} of {len(sizes)}")

        stage(0, "")
        test = StudyTest(study=study, n=n, too_small=n < _FEWEST_TO_TELL)
        try:
            if n < _FEWEST_TO_RUN:
                raise InputError("It has too few patients to draw trials from.")
            left_out = plan.endpoint.left_out(study, trials_share, stage)
            tests.append(_run(plan, test, left_out, promised, gain))
        except InputError as error:
            tests.append(test.replace(note=error.message))
    return BacktestRun(tuple(tests), promised, gain)


def _gain(plan: Plan, trials: SimulatedTrials, found: Performance) -> float:
    """The power that the primary analysis gains over the next simpler one."""
    if plan.borrows:
        return found.gain
    if not plan.has_score:
        return 0.0
    return found.power - trials.comparator("unadjusted", plan.nominal_level).power


def _run(
    plan: Plan, test: StudyTest, left_out: LeftOut, promised: Performance, promised_gain: float
) -> StudyTest:
    trials, rarer = left_out.trials, left_out.rarer_outcomes
    found = Performance.of(trials, plan.nominal_level)
    over_cap, gain = found.type1_error > plan.targets.max_type1_error, _gain(plan, trials, found)
    held = delivers(found, promised) if plan.borrows else gain >= promised_gain / 2
    return test.replace(
        found=found,
        too_small=test.too_small or (rarer is not None and rarer < FEWEST_EVENTS_EXPECTED),
        over_cap=over_cap,
        observed_type1_error=trials.success_rates(
            [left_out.gap.sampling_error], ["type1_error"]
        ).mean(),
        z=left_out.gap.z,
        gain=gain,
        gain_held=held and not (over_cap or found.weaker),
        shift=left_out.shift,
        residual_sd_ratio=left_out.residual_sd_ratio,
        slope_difference=left_out.slope_difference,
    )
