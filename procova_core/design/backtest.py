"""Leave each study out, and run the design on trials drawn from it."""

from dataclasses import dataclass

from pydantic import Field

from procova_core.base import Progress, no_progress
from procova_core.cache import cached
from procova_core.checked import CheckedModel
from procova_core.design.characteristics import promise
from procova_core.design.performance import Performance
from procova_core.endpoints.interface.trials import LeftOut
from procova_core.errors import InputError
from procova_core.plan.plan import Plan

# Below this, the luck of a study's own sample outweighs how it differs from the rest.
_FEWEST_TO_TELL = 30
_FEWEST_TO_RUN = 5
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
    gain_held: bool = False
    """Whether half of the promised gains in power and in MSE held, within the cap."""
    shift: float | None = None
    """Its mean outcome, less what the other studies' line predicts for it."""
    residual_sd_ratio: float | None = None
    """Its residual SD, over that of the other studies. None for a binary outcome."""
    slope_difference: float | None = None
    """Its slope, less theirs."""
    note: str = ""
    """Why it could not be run, where it could not."""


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
    trials_share = 0.25 * min(1, _STUDIES_IN_FULL[precision] / len(sizes))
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
            left_out = plan.endpoint.left_out(study, trials_share, stage)
            tests.append(_run(plan, test, left_out, promised))
        except InputError as error:
            tests.append(test.replace(note=error.message))
    return BacktestRun(tuple(tests), promised)


def _run(plan: Plan, test: StudyTest, left_out: LeftOut, promised: Performance) -> StudyTest:
    found = Performance.of(left_out.trials, plan.nominal_level)
    over_cap = found.type1_error > plan.targets.max_type1_error
    return test.replace(
        found=found,
        over_cap=over_cap,
        gain_held=delivers(found, promised) and not (over_cap or found.weaker),
        shift=left_out.shift,
        residual_sd_ratio=left_out.residual_sd_ratio,
        slope_difference=left_out.slope_difference,
    )
