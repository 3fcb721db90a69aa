"""The back-test: what the design would have done in each study that it did not learn from."""

from collections.abc import Sequence

from procova_core.base import Progress, no_progress, part_of
from procova_core.errors import InputError
from procova_core.planning.backtest import StudyTest, backtest
from procova_core.planning.characteristics import headline
from procova_core.planning.plan import Plan
from procova_core.planning.stress import Outcome
from procova_core.reporting.chart import Axis, Bars, Chart, Rule
from procova_core.reporting.content.characteristics import rate
from procova_core.reporting.content.labels import with_unit
from procova_core.reporting.content.stress import OUTCOME_COLUMNS, largest_errors, outcome_cells
from procova_core.reporting.document import Block, Callout, Cell, Figure, Number, Table
from procova_core.text import exact_percent, number, percent


def _telling(tests: Sequence[StudyTest]) -> dict[str, Outcome]:
    return {test.study: test.outcome for test in tests if test.outcome and not test.too_small}


def _span(values: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(percent(value, 0) for value in (min(values), max(values))))


def _kept(plan: Plan, outcomes: dict[str, Outcome]) -> int:
    """The studies that deliver at least half of the promised variance reduction."""
    promised = headline(plan).no_shift.variance_reduction
    return sum(outcome.variance_reduction >= promised / 2 for outcome in outcomes.values())


def gain_held(plan: Plan, tests: Sequence[StudyTest]) -> tuple[int, int] | None:
    """In how many of the studies that can tell, and how many those are."""
    outcomes = _telling(tests)
    return (_kept(plan, outcomes), len(outcomes)) if outcomes else None


def _over_cap(plan: Plan, outcomes: dict[str, Outcome]) -> list[str]:
    return [name for name, o in outcomes.items() if o.type1_error > plan.targets.max_type1_error]


def backtest_sentence(plan: Plan, tests: Sequence[StudyTest]) -> str:
    outcomes = _telling(tests)
    if not outcomes:
        return "Every study is too small for the back-test to tell."
    kept, count = _kept(plan, outcomes), len(outcomes)
    promised = headline(plan).no_shift.variance_reduction
    if promised < 0.01:
        verdict = "The plan promises no gain to test"
    elif kept == 0:
        verdict = "The promised gain vanishes in the back-test"
    else:
        verdict = f"At least half of the promised gain holds in {kept} of {count} studies"
    worst = max(outcome.type1_error for outcome in outcomes.values())
    cap, over = exact_percent(plan.targets.max_type1_error), _over_cap(plan, outcomes)
    side = f"over the {cap} cap in {', '.join(over)}" if over else f"within the {cap} cap"
    return (
        f"{verdict}: variance reduction is "
        f"{_span([outcome.variance_reduction for outcome in outcomes.values()])} in the studies "
        f"left out, against {percent(promised, 0)} if the trial is like the pooled history. "
        f"Type I error reaches {percent(worst)}, {side}."
    )


def _name(test: StudyTest) -> str:
    return f"{test.study} (too small to tell)" if test.too_small else test.study


def result_blocks(plan: Plan, tests: Sequence[StudyTest]) -> list[Block]:
    """The verdict, the table, the chart, and how each study differs from the rest."""
    telling, run = _telling(tests), {_name(t): t.outcome for t in tests if t.outcome}
    alarming = _kept(plan, telling) < len(telling) or bool(_over_cap(plan, telling))
    verdict = Callout(backtest_sentence(plan, tests), warning=alarming)
    skipped = [Callout(f'"{t.study}" was not run. {t.note}') for t in tests if t.outcome is None]
    if not run:
        return [verdict, *skipped]
    table = Table(
        "Each study left out in turn",
        ["Study", "Patients", "Type I error", "PROCOVA Type I", *OUTCOME_COLUMNS],
        [
            [
                _name(t),
                t.n,
                rate(t.outcome.type1_error),
                rate(t.outcome.procova_type1_error),
                *outcome_cells(t.outcome),
            ]
            for t in tests
            if t.outcome
        ],
        note="The prior, and any fitted score, come from the other studies; trials of the planned "
        "size are resampled from this one, so its own sampling luck counts as a difference. "
        + largest_errors(list(run.values())),
    )
    differences = Table(
        "How each study differs from the rest",
        ["Study", with_unit(plan, "Shift"), "Residual SD, × the rest's", "Slope, less the rest's"],
        [
            [t.study, t.shift, Number(t.residual_sd_ratio, 2), Number(t.slope_difference, 2)]
            for t in tests
            if t.outcome
        ],
        note="A conflict in any of the three makes the prior let go of history.",
    )
    return [verdict, table, Figure(_chart(plan, run)), differences, *skipped]


def _chart(plan: Plan, outcomes: dict[str, Outcome]) -> Chart:
    values = [outcome.variance_reduction for outcome in outcomes.values()]
    promised = headline(plan).no_shift.variance_reduction
    return Chart(
        "Variance reduction in each study left out",
        Axis("Variance reduction", percent=True),
        Axis(categories=list(outcomes)),
        [
            Bars("", values, labels=[percent(value, 0) for value in values]),
            Rule(f"Promised {percent(promised, 0)}", "x", promised, "history"),
        ],
    )


def remedies_table(plan: Plan, progress: Progress = no_progress) -> Table:
    df, gamma = min(5, plan.prior_values["variance_df"]), min(10 * plan.prior.gamma, 1e12)
    less_variance, less_mean = {"variance_df": df}, {"gamma": gamma, "k0": None}
    remedies = {
        "The plan's prior": {},
        f"Borrow less about σ²: {number(df)} degrees of freedom": less_variance,
        f"Borrow less about the line: γ = {number(gamma)}": less_mean,
        "Both": less_variance | less_mean,
    }
    rows: list[list[Cell]] = []
    for done, (name, change) in enumerate(remedies.items()):
        other = plan.replace(prior=change)
        tests = backtest(other, progress=part_of(progress, done / 4, (done + 1) / 4))
        outcomes = list(_telling(tests).values())
        gains = [outcome.variance_reduction for outcome in outcomes]
        rows.append(
            [
                name,
                rate(headline(other).no_shift.variance_reduction),
                rate(min(gains, default=None)),
                rate(max(gains, default=None)),
                rate(max((outcome.type1_error for outcome in outcomes), default=None)),
            ]
        )
    return Table(
        "Does borrowing less restore the gain?",
        ["Prior", "Promised reduction", "Lowest found", "Highest found", "Highest Type I error"],
        rows,
        note="Variance reduction and Type I error across the studies large enough to tell.",
    )


def backtest_blocks(plan: Plan, progress: Progress = no_progress) -> list[Block]:
    """Where it cannot be run, says what it needs."""
    try:
        tests = backtest(plan, progress=part_of(progress, 0, 0.6))
    except InputError as error:
        return [Callout(str(error))]
    return [*result_blocks(plan, tests), remedies_table(plan, part_of(progress, 0.6, 1))]
