"""What was learnt about the next study, and what the design is forecast to do in it."""

from procova_core.core.text import exact
from procova_core.descriptions.document import Block, Callout, Cell, Paragraph, Table, rate
from procova_core.design.characteristics import no_shift_performance
from procova_core.design.forecast import forecast
from procova_core.design.performance import Performance
from procova_core.endpoints.interface.views import HistoryView
from procova_core.history.next_study import FEWEST_TO_LEARN, NextStudy
from procova_core.plan.plan import Plan
from procova_core.reporting.content.labels import HETEROGENEITY, procova_label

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
    words = plan.endpoint.words
    return (
        f"{words.pooled_sentence}. It leaves out that studies differ in {words.studies_differ_in}."
    )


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


def learnt_table(view: HistoryView, next_study: NextStudy, unit: str = "") -> Table:
    cells, meaning = view.next_study_rows(next_study, unit)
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
    return [learnt_table(plan.history_view, plan.next_study, plan.scale.unit)]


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
