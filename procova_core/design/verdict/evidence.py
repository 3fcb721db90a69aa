"""What the back-test, the stress tests and the data's warnings say of a design."""

from collections.abc import Iterator, Sequence

from procova_core.base import Progress, part_of
from procova_core.design.backtest import BacktestRun, StudyTest, backtest, delivers
from procova_core.design.breaches import change_breaches, shape_breaches
from procova_core.design.verdict.reason import Reason
from procova_core.design.verdict.targets import WORTHWHILE_GAIN
from procova_core.errors import InputError
from procova_core.plan.alerts import placeholder_alert
from procova_core.plan.plan import Plan
from procova_core.text import exact_percent, listed, number, percent, points

# Beyond this, even the fewest trials drawn patient by patient take minutes.
_MOST_PATIENTS_AS_ROWS = 20_000
# A mean Type I error over this many times the expected one shows that the gain came with bias.
_BIASED = 1.5
# The figures already allow for what these describe, or nothing that the user does can settle them.
_MILD_WARNINGS = {
    "covariate_often_missing",
    "covariate_unused",
    "filter_value_unused",
    "imputed_rows",
    "many_missing",
    "no_signal",
    "reading_note",
    "slope_far_from_one",
    "small_studies",
    "studies_differ",
    "weak_score",
}
_SETTLED_BY_RESAMPLING = {"non_normal_residuals", "few_outcome_values"}


def too_large_for_rows(plan: Plan) -> bool:
    return plan.design.size > _MOST_PATIENTS_AS_ROWS


def _untested(why: str) -> Reason:
    return Reason(
        code="no_backtest",
        level="doubtful",
        message="No back-test was possible, so the gain has not been tried on any real study.",
        detail=why,
    )


def run_backtest(plan: Plan, progress: Progress) -> list[Reason]:
    if too_large_for_rows(plan):
        return [_untested("For a trial this large it takes minutes, so it runs only on request.")]
    try:
        return list(backtest_reasons(plan, backtest(plan, progress=progress)))
    except InputError as error:
        return [_untested(error.message)]


def _named(tests: Sequence[StudyTest]) -> str:
    errors = sorted(((t.found.type1_error, t.study) for t in tests if t.found), reverse=True)
    return listed([f"{study} ({percent(error)})" for error, study in errors])


def backtest_reasons(plan: Plan, result: BacktestRun) -> Iterator[Reason]:
    cap, mean, promised = plan.targets.max_type1_error, result.mean, result.promised
    start = "With each earlier study left out in turn, "
    if mean is None:
        yield _untested("No study is large enough to tell.")
    elif over := [test for test in result.large if test.over_cap]:
        yield Reason(
            code="backtest_over_cap",
            level="fails" if mean.type1_error > cap else "doubtful",
            message=f"{start}Type I error breaks the {exact_percent(cap)} cap in {_named(over)}.",
            detail="Borrow less." if plan.learnt else "Use the prior learnt from the studies.",
        )
    else:
        yield Reason(
            code="backtest_within_cap",
            level="meets",
            message=f"{start}Type I error is at most {percent(result.highest_type1_error or 0)}, "
            f"within the {exact_percent(cap)} cap"
            f"{', in those large enough to tell' * (len(result.large) < len(result.tests))}.",
        )
    if mean is not None and promised.gain >= WORTHWHILE_GAIN:
        biased = mean.type1_error > _BIASED * max(plan.nominal_level, promised.type1_error)
        held = delivers(mean, promised) and not biased
        yield Reason(
            code="backtest_gain_held" if held else "backtest_gain_lost",
            level="meets" if held else "doubtful",
            message=f"The studies left out gain {points(mean.gain)} of power on average, against "
            f"{number(round(100 * promised.gain, 1))} promised, at a mean Type I error of "
            f"{percent(mean.type1_error)}. Half or more of the gain came through without bias in "
            f"{sum(test.gain_held for test in result.large)} of {len(result.large)}.",
        )
    if small := [test for test in result.tests if test.over_cap and test.too_small]:
        yield Reason(
            code="backtest_small_over_cap",
            level="note",
            message=f"The cap breaks in studies that are too small to tell: {_named(small)}.",
        )


def stress_reasons(plan: Plan, progress: Progress) -> Iterator[Reason]:
    """For a design that keeps its cap while the patients are otherwise like history."""
    if not plan.endpoint.stress_factors:
        return
    changes = change_breaches(plan, progress=part_of(progress, 0, 0.4))
    factors = plan.endpoint.stress_factors
    causes = [factors[f].phrase.format(number(round(x, 2))) for f, x in changes.nearest.items()]
    highest, serious = changes.highest, changes.serious
    if not too_large_for_rows(plan):
        shapes = shape_breaches(plan, progress=part_of(progress, 0.4, 1))
        causes += [plan.endpoint.words.misfit_cause] if shapes.over_cap else []
        highest, serious = max(highest, shapes.highest), serious or shapes.serious
    if not causes:
        yield Reason(
            code="stress_within_cap",
            level="meets",
            message=f"In the stress tests, Type I error is at most {percent(highest)} for shifts "
            "within the range.",
        )
        return
    yield Reason(
        code="stress_over_cap",
        level="doubtful" if serious else "note",
        message=f"In the stress tests, a shift in range breaks the cap with {listed(causes, 'or')}"
        f". Type I error then reaches {percent(highest)} at most.",
        detail="Tune the prior to a lower cap, to leave some room." if serious else "",
    )


def data_reasons(plan: Plan) -> Iterator[Reason]:
    resampled = plan.simulation.source == "resample"
    mild = _MILD_WARNINGS | (_SETTLED_BY_RESAMPLING if resampled else set())
    serious = [*plan.flags, *(w.message for w in plan.data_warnings if w.code not in mild)]
    others = [warning.message for warning in plan.data_warnings if warning.code in mild]

    def raised(texts: list[str], kind: str) -> str:
        count = f"a {kind}warning" if len(texts) == 1 else f"{len(texts)} {kind}warnings"
        return f"The historical data raised {count}"

    if stand_in := placeholder_alert(plan):
        yield Reason(
            code="placeholders", level="doubtful", message=stand_in.brief, detail="Set your own."
        )
    if serious:
        yield Reason(
            code="data_warnings",
            level="doubtful",
            message=f"{raised(serious, '')} that may bear on all of these figures.",
            detail=" ".join(serious),
        )
    if others:
        yield Reason(
            code="mild_data_warnings",
            level="note",
            message=f"{raised(others, 'milder ' if serious else 'mild ')}.",
            detail=" ".join(others),
        )
