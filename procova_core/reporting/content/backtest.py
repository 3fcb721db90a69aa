"""The back-test: what the design would have done in each study that it did not learn from."""

from procova_core.core.base import Progress, no_progress, part_of
from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.core.text import upper_first
from procova_core.descriptions.chart import Axis, Chart, Points, Rule
from procova_core.descriptions.document import Block, Callout, Cell, Figure, Number, Table, rate
from procova_core.descriptions.palette import Role
from procova_core.design.backtest import BacktestRun, StudyTest, backtest
from procova_core.design.characteristics import no_shift_performance
from procova_core.design.forecast import forecast
from procova_core.design.other_priors import OtherPrior, with_other_priors
from procova_core.design.verdict.left_out import backtest_reasons
from procova_core.plan.plan import Plan
from procova_core.reporting.content.forecast import (
    largest_errors,
    performance_cells,
    performance_columns,
    performance_table,
)
from procova_core.reporting.content.labels import TYPE1_AXIS, cap_rule, primary_role, procova_label


def _finding(test: StudyTest, result: BacktestRun) -> str:
    if test.too_small:
        return "Over the cap, but too small to tell" if test.over_cap else "Too small to tell"
    if test.over_cap or result.promised_gain <= 0:
        return "Over the cap" if test.over_cap else "Within the cap"
    return "Gain held" if test.gain_held else "Gain not held"


def summary_blocks(plan: Plan, result: BacktestRun) -> list[Block]:
    """The findings, the forecast beside what was found, and the chart."""
    reasons = list(backtest_reasons(plan, result))
    findings = Callout(
        Message.joined(*(reason.text for reason in reasons)),
        warning=any(reason.counts_against for reason in reasons),
    )
    return [findings, *result_blocks(plan, result)]


def result_blocks(plan: Plan, result: BacktestRun) -> list[Block]:
    fine = plan.at_fine_precision()
    named = {
        "At no shift from the pooled history": no_shift_performance(fine),
        "Forecast for a new study": forecast(fine),
        f"Found: mean of {len(result.large):,} left out": result.mean,
    }
    blocks: list[Block] = [
        performance_table(plan, "The forecast, and what was found", "Forecast and found", named)
    ]
    if (plan.borrows or plan.has_score) and any(test.found for test in result.tests):
        blocks.append(Figure(backtest_chart(plan, result), short="Back-test risk and gain"))
    return blocks


def study_blocks(plan: Plan, result: BacktestRun) -> list[Block]:
    """A row for each study, the highest Type I error first."""
    run = [(test, test.found) for test in result.tests if test.found]
    run.sort(key=lambda pair: (pair[0].too_small, -pair[1].type1_error))
    skipped: dict[str, list[str]] = {}
    for test in result.tests:
        if test.found is None:
            skipped.setdefault(test.note, []).append(f'"{test.study}"')
    notes: list[Block] = [
        Callout(Message.joined(f"Not run: {', '.join(n)}.", why)) for why, n in skipped.items()
    ]
    if not run:
        return notes
    drawn = plan.endpoint.words.backtest_draws
    table = Table(
        "Each study left out in turn",
        ["Study", "Patients", *performance_columns(plan).values(), "Finding"],
        [
            [test.study, test.n, *performance_cells(plan, found), _finding(test, result)]
            for test, found in run
        ],
        note="The prior, and any fitted score, come from the other studies; trials of the planned "
        f"size are {drawn} this one. Its level is first moved towards the others', to allow for "
        "its own sampling error. " + largest_errors(plan, [found for _, found in run]),
        short="Each study left out",
    )
    if not plan.borrows:
        return [table, *notes]
    has_sd = any(test.residual_sd_ratio is not None for test, _ in run)
    differences = Table(
        "How each study differs from the rest",
        [
            "Study",
            plan.scale.with_unit("Shift"),
            *(["Residual SD, × the rest's"] if has_sd else []),
            *(["Slope, less the rest's"] if plan.has_score else []),
            "Informative weight",
            "Type I, level as observed",
            f"{procova_label(plan)} Type I",
        ],
        [
            [
                test.study,
                test.shift,
                *([Number(test.residual_sd_ratio, 2)] if has_sd else []),
                *([Number(test.slope_difference, 2)] if plan.has_score else []),
                rate(found.informative_weight),
                rate(test.observed_type1_error),
                rate(found.procova_type1_error),
            ]
            for test, found in run
        ],
        note="A conflict in any of these makes the prior let go of history.",
        short="How each study differs",
    )
    return [table, differences, *notes]


def backtest_chart(plan: Plan, result: BacktestRun) -> Chart:
    """A point for each study, so that it reads as well with 75 as with 4."""

    def studies(name: str, tests: list[StudyTest], role: Role) -> Points:
        run = [(test.gain or 0, test.found.type1_error, test.study) for test in tests if test.found]
        gains, errors, labels = zip(*run, strict=True) if run else ((), (), ())
        return Points(name, gains, errors, role, labels=labels)

    points = [
        studies("Too small to tell", [t for t in result.tests if t.too_small], "unadjusted"),
        studies(
            "A study left out", [t for t in result.large if not t.over_cap], primary_role(plan)
        ),
        studies("Over the cap", [t for t in result.large if t.over_cap], "risk"),
    ]
    if mean := result.mean:
        points.append(
            Points(
                "Mean found",
                [result.mean_gain],
                [mean.type1_error],
                "flat",
                symbol="diamond",
                labels=[""],
            )
        )
    if plan.borrows and (new := forecast(plan.at_fine_precision())):
        points.append(
            Points(
                "Forecast", [new.gain], [new.type1_error], "history", symbol="diamond", labels=[""]
            )
        )
    simpler = plan.comparator if plan.borrows else "the unadjusted test"
    baseline = Rule(upper_first(simpler), "x", 0, "procova" if plan.borrows else "unadjusted")
    return Chart(
        "Risk against gain, in each study left out",
        Axis(f"Power gained over {simpler}", percent=True),
        TYPE1_AXIS,
        [cap_rule(plan), baseline, *(layer for layer in points if len(layer.x))],
    )


def other_priors_table(found: list[OtherPrior]) -> Table:
    rows: list[list[Cell]] = []
    for each in found:
        gains = (each.gain_forecast, each.gain_found)
        errors = (each.mean_type1_error, each.highest_type1_error)
        rows.append([each.prior, *map(rate, gains + errors)])
    return Table(
        "The back-test under other priors",
        ["Prior", "Gain forecast", "Gain found", "Mean Type I error", "Highest Type I error"],
        rows,
        note="A gain is in points of power, from borrowing. What was found is for the studies "
        "that are large enough to tell.",
        short="Other priors",
    )


def backtest_blocks(plan: Plan, progress: Progress = no_progress) -> list[Block]:
    """Show the back-test, or say what it needs if it cannot be run."""
    try:
        result = backtest(plan, progress=part_of(progress, 0, 0.6))
    except InputError as error:
        return [Callout(error.message)]
    found = with_other_priors(plan, progress=part_of(progress, 0.6, 1))
    others = [other_priors_table(found)] if found else []
    return [*summary_blocks(plan, result), *others, *study_blocks(plan, result)]
