"""What was learnt about the next study, and what the design is forecast to do in it."""

import math

from procova_core.design.characteristics import no_shift_performance
from procova_core.design.forecast import forecast
from procova_core.design.performance import Performance
from procova_core.history.next_study import FEWEST_TO_LEARN, NextStudy
from procova_core.history.rates.summary import LogisticSummary
from procova_core.history.summary import HistorySummary
from procova_core.plan.plan import Plan
from procova_core.reporting.content.labels import HETEROGENEITY, procova_label, rate
from procova_core.reporting.document import Block, Callout, Cell, Number, Paragraph, Table
from procova_core.text import exact

EXCHANGEABLE = (
    "The forecast holds only if the new trial is like one more of these studies. Sites of one "
    "trial usually differ less than trials run years apart."
)


def performance_columns(plan: Plan) -> dict[str, str]:
    """The title of each figure of a `Performance` that the plan's analysis has."""
    own = {"type1_error": "Type I error", "power": "Power"}
    borrowing = {
        "procova_power": f"{procova_label(plan)} power",
        "variance_reduction": "Variance reduction",
        "mse_reduction": "MSE reduction",
    }
    return own | borrowing if plan.borrows else own


def pooled_leaves_out(plan: Plan) -> str:
    start = (
        "A pooled prior takes all patients as one study"
        if plan.rates
        else "The paper's prior pools the patients"
    )
    return f"{start}. It leaves out that studies differ in {plan.endpoint.words.studies_differ_in}."


def learnt_sentence(next_study: NextStudy) -> str:
    h = next_study.heterogeneity
    expected = f"{HETEROGENEITY[h].lower()} (h = {h})" if h in HETEROGENEITY else f"h = {exact(h)}"
    if next_study.studies == 1:
        return (
            "The history counts as only one study, so the data do not show how studies differ. "
            f"The heterogeneity that is assumed, {expected}, alone sets the spread."
        )
    return (
        f"This is learnt from {next_study.studies:,} studies of {FEWEST_TO_LEARN} or more "
        f"patients. The heterogeneity expected beforehand is {expected}."
    )


def learnt_table(history: HistorySummary, next_study: NextStudy, unit: str = "") -> Table:
    level, slope, log_variance = next_study.level, next_study.slope, next_study.log_variance
    decimals = max(0, 2 - math.floor(math.log10(history.residual_sd)))
    sds = [math.exp(value / 2) for value in (log_variance.mean, *log_variance.likely)]
    in_unit = f" ({unit})" if unit else ""
    rows = [
        (f"Level β₀{in_unit}", [history.beta0, level.mean, *level.likely], decimals),
        ("Slope β₂", [history.beta2, slope.mean, *slope.likely], 2),
        (f"Residual SD{in_unit}", [history.residual_sd, *sds], decimals),
    ]
    cells: list[list[Cell]] = [
        [name, *(Number(value, places) for value in values)] for name, values, places in rows
    ]
    meaning = "The level is the mean outcome less the mean score."
    if not history.has_score:
        del cells[1]
        meaning = "The level is the mean outcome."
    if isinstance(history, LogisticSummary):
        rates = history.rate([value - history.level for value in rows[0][1]]).tolist()
        cells = [["Control rate", *map(rate, rates)], *cells[: 1 + history.has_score]]
        meaning = "The level is the log odds."
        meaning += " The rate is for patients with history's scores." * history.has_score
    return Table(
        "What the studies say of the next one",
        ["Quantity", "Pooled history", "Next study", "95% fall from", "to"],
        cells,
        note=f"{meaning} {learnt_sentence(next_study)}",
        short="The next study",
    )


def learnt_blocks(plan: Plan) -> list[Block]:
    if reason := plan.history.cannot_learn:
        return [Callout(reason, warning=True)]
    unit = plan.unit
    return [learnt_table(plan.history.summary, plan.next_study, unit)]


def performance_cells(plan: Plan, found: Performance) -> list[Cell]:
    return [rate(getattr(found, name)) for name in performance_columns(plan)]


def largest_errors(plan: Plan, each: list[Performance]) -> str:
    names = {"type1_error": "Type I error", "power": "power"}
    if plan.borrows:
        names |= {"variance_reduction": "variance reduction", "mse_reduction": "MSE reduction"}
    largest = {name: max(getattr(x, f"{key}_se") for x in each) for key, name in names.items()}
    if not any(largest.values()):
        return "The figures are exact."
    errors = ", ".join(f"{name} {100 * se:.2f}" for name, se in largest.items())
    return f"Largest standard errors, in points: {errors}."


def performance_table(
    plan: Plan, caption: str, short: str, named: dict[str, Performance | None], note: str = ""
) -> Table:
    rows = {name: found for name, found in named.items() if found}
    return Table(
        caption,
        ["Trials", *performance_columns(plan).values()],
        [[name, *performance_cells(plan, found)] for name, found in rows.items()],
        note=f"{note} {largest_errors(plan, list(rows.values()))}".strip(),
        short=short,
    )


def forecast_blocks(plan: Plan) -> list[Block]:
    if reason := plan.history.cannot_learn:
        return [Callout(reason, warning=True)]
    named = {
        "In a new study": forecast(plan),
        "In a new study, spreads doubled": forecast(plan, 2),
        "At no shift from the pooled history": no_shift_performance(plan),
    }
    note = f"{plan.endpoint.words.as_assumed} {EXCHANGEABLE}"
    table = performance_table(
        plan, "The forecast, beside the figures at no shift", "The forecast", named, note
    )
    return (
        [table] if plan.learnt or not plan.borrows else [table, Paragraph(pooled_leaves_out(plan))]
    )
