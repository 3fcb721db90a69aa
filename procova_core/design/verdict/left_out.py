"""What the back-test says for and against a design."""

from collections.abc import Iterator, Sequence

from procova_core.core.base import Progress
from procova_core.core.errors import InputError
from procova_core.core.text import exact_percent, listed, number, percent, points
from procova_core.descriptions.document import Level
from procova_core.design.backtest import (
    BacktestRun,
    StudyTest,
    backtest,
    delivers,
    has_significant_breaches,
)
from procova_core.design.performance import Performance
from procova_core.design.verdict.evidence import too_large_for_rows
from procova_core.design.verdict.reason import Reason
from procova_core.design.verdict.targets import WORTHWHILE_GAIN
from procova_core.plan.plan import Plan

# A mean Type I error over this many times the expected one shows that the gain came with bias.
_BIASED = 1.5


def _untested(plan: Plan, why: str) -> Reason:
    """Say why no back-test ran. It counts only against borrowing, as PROCOVA keeps its level."""
    return Reason(
        code="no_backtest",
        level="doubtful" if plan.borrows else "note",
        message="No back-test was possible, so the gain has not been tried on any real study.",
        detail=why,
    )


def run_backtest(plan: Plan, progress: Progress) -> list[Reason]:
    if not (plan.borrows or plan.has_score):
        return []
    if too_large_for_rows(plan):
        why = "For a trial this large it takes minutes, so it runs only on request."
        return [_untested(plan, why)]
    try:
        return list(backtest_reasons(plan, backtest(plan, progress=progress)))
    except InputError as error:
        return [_untested(plan, error.message)]


def _named(tests: Sequence[StudyTest]) -> str:
    errors = sorted(((t.found.type1_error, t.study) for t in tests if t.found), reverse=True)
    return listed([f'study "{study}" ({percent(error)})' for error, study in errors])


def backtest_reasons(plan: Plan, result: BacktestRun) -> Iterator[Reason]:
    if (mean := result.mean) is None:
        yield _untested(plan, "No study is large enough to tell.")
    else:
        yield _cap(plan, result, mean)
        if result.promised_gain >= WORTHWHILE_GAIN:
            yield (_borrowing_gain if plan.borrows else _score_gain)(plan, result, mean)
    if small := [test for test in result.tests if test.over_cap and test.too_small]:
        yield Reason(
            code="backtest_small_over_cap",
            level="note",
            message=f"The cap breaks in studies that are too small to tell: {_named(small)}.",
        )


def _cap(plan: Plan, result: BacktestRun, mean: Performance) -> Reason:
    cap, start = plan.targets.max_type1_error, "With each earlier study left out in turn, "
    large = " large enough to tell" if len(result.large) < len(result.tests) else ""
    if not (over := [test for test in result.large if test.over_cap]):
        return Reason(
            code="backtest_within_cap",
            level="meets",
            message=f"{start}Type I error is at most {percent(result.highest_type1_error or 0)}, "
            f"within the {exact_percent(cap)} cap{large and f', in those{large}'}.",
        )
    finding = (
        f"{start}Type I error breaks the {exact_percent(cap)} cap in {len(over):,} of the "
        f"{len(result.large):,}{large}: {_named(over)}."
    )
    if mean.type1_error > cap or has_significant_breaches(plan, result):
        level: Level = "fails" if mean.type1_error > cap else "doubtful"
        return Reason(code="backtest_over_cap", level=level, message=finding)
    return Reason(
        code="backtest_over_cap_by_chance",
        level="note",
        message=f"{finding} That is no more than chance explains.",
    )


def _gains(result: BacktestRun) -> str:
    change = "raises" if round(result.mean_gain, 3) >= 0 else "lowers"
    return (
        f"{change} power by {points(abs(result.mean_gain))} on average, where the plan counts on "
        f"a rise of {number(round(100 * result.promised_gain, 1))}"
    )


def _borrowing_gain(plan: Plan, result: BacktestRun, mean: Performance) -> Reason:
    promised = result.promised
    biased = mean.type1_error > _BIASED * max(plan.nominal_level, promised.type1_error)
    held, cause = delivers(mean, promised) and not biased, ""
    if biased:
        cause = f" Its mean Type I error there is {percent(mean.type1_error)}."
    elif not held and mean.gain >= promised.gain / 2:
        cause = " But the estimate's mean squared error falls by less than half of what is planned."
    return Reason(
        code="backtest_gain_held" if held else "backtest_gain_lost",
        level="meets" if held else "doubtful",
        message=f"In the studies left out, borrowing {_gains(result)}.{cause}",
    )


def _score_gain(plan: Plan, result: BacktestRun, mean: Performance) -> Reason:
    message = f"In the studies left out, adjusting for the score {_gains(result)}."
    if result.mean_gain >= result.promised_gain / 2:
        return Reason(code="backtest_score_gain_held", level="meets", message=message)
    # A trial across all the studies gains from the score's differences between them too.
    counts = mean.power < plan.targets.power and plan.prior.new_trial == "one_study"
    return Reason(
        code="backtest_score_gain_lost",
        level="doubtful" if counts else "note",
        message=f"{message} Their mean power is {percent(mean.power)}.",
    )
