"""Interim looks: their rules, where trials stop, and where Type I error is spent."""

from collections.abc import Sequence

from procova_core.core.base import Progress, no_progress
from procova_core.core.text import (
    decimals_below_100,
    exact,
    exact_percent,
    listed,
    near_certain,
    number,
    percent,
    upper_first,
)
from procova_core.descriptions.chart import Axis, Chart, Dash, Layer, Line, Rule
from procova_core.descriptions.document import Block, Cell, Figure, Number, Paragraph, Table, rate
from procova_core.descriptions.palette import Role
from procova_core.design.characteristics import CurvePoint, full_curve, promise
from procova_core.design.looks import (
    Boundary,
    LookFigures,
    boundaries,
    look_figures,
    procova_stopping,
    stopping_probabilities,
    thresholds,
)
from procova_core.plan.plan import Plan
from procova_core.reporting.content.labels import (
    SPENDING,
    TYPE1_AXIS,
    primary_label,
    primary_role,
    procova_label,
)
from procova_core.reporting.content.shifts import against_shift
from procova_core.settings.blocks import POWER_IN

# Of the series' colours, those before this one stand for methods.
_FIRST_FREE_COLOUR = 3
_REPORTED = {
    "boundary_effects": "Boundaries as effects",
    "type1_error_by_look": "Type I error by look",
    "expected_size": "Expected size",
}
_JUST_REACHES = (
    "Each effect is the observed one that would just reach its bound, in a trial whose controls "
    "are just as history predicts."
)


def _success_bound(plan: Plan, threshold: float) -> str:
    """A bound on the probability of benefit, or on a primary test's p-value."""
    if plan.borrows:
        return f"above {near_certain(threshold, 5)}"
    return f"below {number(1 - threshold, 5)}"


def _futility_bound(plan: Plan, futility: float) -> str:
    return f"below {exact_percent(futility)}" if plan.borrows else f"above {exact(1 - futility)}"


def rule_sentences(plan: Plan) -> list[str]:
    """Every rule of every look, for a protocol."""
    design, sentences = plan.design, []
    each = zip(design.interims, thresholds(plan), strict=False)
    for look, (interim, threshold) in enumerate(each, start=1):
        rules = [f"for success {_success_bound(plan, threshold)}"] if threshold < 1 else []
        rules += (
            [f"for futility {_futility_bound(plan, interim.futility)}"] if interim.futility else []
        )
        sentences.append(
            f"At look {look}, after {plan.schedule.look_words(look - 1)} "
            f"({number(100 * interim.fraction)}%), it "
            f"{f'stops {listed(rules)}' if rules else 'goes on'}."
        )
    sentences.append(f"At the last look it succeeds {_success_bound(plan, thresholds(plan)[-1])}.")
    if design.spending != "none":
        sentences.append(
            f"These thresholds spend a one-sided level of {exact_percent(plan.level)} by Lan and "
            f"DeMets's function of the {SPENDING[design.spending]} type. If a look falls at "
            f"another fraction of the {plan.schedule.unit}, it spends by the fraction reached."
        )
    if any(interim.futility for interim in design.interims):
        sentences.append(
            "The futility bounds do not bind, and no Type I error here counts on them."
        )
    same = ", under the same prior" if plan.borrows else ""
    return [*sentences, f"Each look analyses its own patients afresh{same}."]


def expected_size_sentence(plan: Plan) -> str:
    own = stopping_probabilities(plan)
    text = (
        f"{POWER_IN[plan.targets.power_in].capitalize()}, the trial is expected to analyse "
        f"{own.expected_size:,.0f} of its {plan.design.size:,} patients at the design's effect, "
        f"and {own.expected_size_null:,.0f} in null trials."
    )
    if (full := plan.schedule.duration(plan.design)) and (time := promise(plan).expected_duration):
        text += f" At that effect, it stops after {full._replace(time=time).span} on average."
    if not plan.borrows:
        return text
    procova = procova_stopping(plan)
    return (
        f"{text} With the same looks, {plan.comparator} would analyse "
        f"{procova.expected_size:,.0f} and {procova.expected_size_null:,.0f}."
    )


def _look_size(look: Boundary) -> str:
    return f"{look.events:,}" if look.events else f"{look.n_treated:,} + {look.n_control:,}"


def _size_column(plan: Plan) -> str:
    return "Events" if boundaries(plan)[0].events else "Treated + control"


def _p_value_boundaries(plan: Plan, places: int | None) -> Table:
    shown = plan.scale.shown_effect
    rows: list[list[Cell]] = [
        [
            str(at.look),
            _look_size(at),
            1 - at.threshold if at.threshold < 1 else None,
            Number(shown(at.success_effect), places),
            at.futility and 1 - at.futility,
            Number(shown(at.futility_effect), places),
        ]
        for at in boundaries(plan)
    ]
    succeeds, futile = (
        plan.scale.effect_title(x) for x in ("Effect to succeed", "Effect that is futile")
    )
    return Table(
        "The boundaries",
        ["Look", _size_column(plan), "Success below", succeeds, "Futility above", futile],
        rows,
        f"The bounds are on the one-sided p-value. {_JUST_REACHES}",
    )


def boundary_table(plan: Plan) -> Table:
    found, shown = boundaries(plan), plan.scale.shown_effect
    largest = max(abs(at.procova_success_effect or 0) for at in found)
    places = None if plan.scale.ratio_name else Number(largest).places
    if not plan.borrows:
        return _p_value_boundaries(plan, places)
    rows: list[list[Cell]] = [
        [
            str(at.look),
            _look_size(at),
            rate(at.threshold if at.threshold < 1 else None, decimals_below_100(at.threshold)),
            Number(shown(at.success_effect), places),
            Number(shown(at.procova_success_effect), places),
            rate(at.futility),
            Number(shown(at.futility_effect), places),
        ]
        for at in found
    ]
    effects = ("Effect to succeed", f"The same for {plan.comparator}", "Effect that is futile")
    succeeds, procova, futile = (plan.scale.effect_title(name) for name in effects)
    return Table(
        "The boundaries",
        ["Look", _size_column(plan), "Success above", succeeds, procova, "Futility below", futile],
        rows,
        f"The bounds are on the probability of benefit. {_JUST_REACHES}",
    )


def stopping_table(plan: Plan, figures: LookFigures) -> Table:
    rows: list[list[Cell]] = []
    analyses = {primary_label(plan): figures.stopping}
    analyses.setdefault(procova_label(plan), figures.procova)
    for name, own in analyses.items():
        for truth, success, futility, size in (
            ("The design's effect", own.success, own.futility, own.expected_size),
            ("Null", own.success_null, own.futility_null, own.expected_size_null),
        ):
            pairs = zip(success, futility, figures.boundaries, strict=True)
            probabilities = [
                x
                for s, f, at in pairs
                for x in ([s] if at.threshold < 1 else []) + ([f] if at.futility else [])
            ]
            rows.append([name, truth, *map(rate, probabilities), Number(size, 1)])
    kinds = [
        f"{kind} at look {at.look}"
        for at in figures.boundaries
        for kind in (["Success"] if at.threshold < 1 else [])
        + (["Futility"] if at.futility else [])
    ]
    se = max(figures.stopping.expected_size_se, figures.stopping.expected_size_null_se)
    return Table(
        f"The chance of stopping at each look, {POWER_IN[figures.power_in]}",
        ["Analysis", "Truth", *kinds, "Expected size"],
        rows,
        "Each analysis has the same looks and nominal levels. Here trials obey the futility "
        f"bounds. Sizes count {plan.schedule.counted}, and leave out any who are still being "
        f"followed when the trial stops. Their standard error is at most {number(se, 1)}.",
        short="Chance of stopping",
    )


def estimate_sentence(plan: Plan, figures: LookFigures) -> str:
    return (
        f"Where the trial stops, the estimate has a bias of {plan.scale.amount(figures.bias, 2)} "
        f"at the design's effect of {plan.scale.amount(plan.design.effect)}, and its 95% interval "
        f"covers that effect in {percent(figures.coverage)} of trials. In null trials the bias is "
        f"{plan.scale.amount(figures.bias_null, 2)}, and the coverage "
        f"{percent(figures.coverage_null)}."
    )


def boundary_charts(plan: Plan) -> dict[str, Chart]:
    found, scale = boundaries(plan), plan.scale
    sizes = [at.events or at.n_treated + at.n_control for at in found]
    x = Axis(
        f"{upper_first('events' if found[0].events else plan.schedule.counted)}, both arms",
        decimals=0,
        ticks=sizes,
        range=(0, 1.05 * sizes[-1]),
    )

    def line(name: str, key: str, role: Role, among: Sequence[Boundary] = found) -> list[Layer]:
        given = [at for at in among if getattr(at, key) is not None]
        values = [getattr(at, key) for at in given]
        if key.endswith("effect"):
            values = list(map(scale.shown_effect, values))
        ends = [sizes[at.look - 1] for at in given], values
        dash: Dash = "dash" if role == "procova" else "solid"
        return [Line(name, *ends, role, markers=True, dash=dash)] if given else []

    can_succeed = [at for at in found if at.threshold < 1]
    return {
        "boundaries": Chart(
            "The boundaries, as probabilities",
            x,
            Axis(
                "Probability of benefit" if plan.borrows else "1 less the p-value",
                percent=True,
                range=(0, 1.05),
                decimals=3,
            ),
            [
                *line("Success above", "threshold", primary_role(plan), can_succeed),
                *line("Futility below", "futility", "risk"),
            ],
        ),
        "boundary_effects": Chart(
            "The boundaries, as observed effects",
            x,
            Axis(scale.effect_title("Observed effect"), log=bool(scale.ratio_name)),
            [
                Rule("Design's effect", "y", scale.shown_effect(plan.design.effect), dash="dot"),
                *line(
                    f"Success, {plan.comparator}",
                    "procova_success_effect",
                    "procova",
                    found if plan.borrows else (),
                ),
                *line("Success", "success_effect", primary_role(plan)),
                *line("Futility", "futility_effect", "risk"),
            ],
        ),
    }


def shift_charts(plan: Plan, curve: Sequence[CurvePoint]) -> dict[str, Chart]:
    curve = sorted(curve, key=lambda point: point.shift)
    shifts, last = [point.shift for point in curve], len(plan.design.looks)
    spent = zip(*(point.type1_error_by_look or () for point in curve), strict=True)
    by_look = [
        Line(
            "Last look" if look == last else f"Look {look}",
            shifts,
            errors,
            "bayesian" if look == last else _FIRST_FREE_COLOUR + look - 1,
            dash="solid" if look == last else "dash",
        )
        for look, (errors, threshold) in enumerate(
            zip(spent, thresholds(plan), strict=True), start=1
        )
        if threshold < 1
    ]
    sizes = [
        Line("At the design's effect", shifts, [point.expected_size or 0 for point in curve]),
        Line(
            "In null trials",
            shifts,
            [point.expected_size_null or 0 for point in curve],
            "neutral",
            dash="dash",
        ),
    ]
    return {
        "type1_error_by_look": against_shift(
            plan, "Type I error spent at each look", TYPE1_AXIS, by_look
        ),
        "expected_size": against_shift(
            plan,
            "Expected size against shift",
            Axis(upper_first(plan.schedule.counted), range=(0, 1.05 * plan.design.size)),
            sizes,
        ),
    }


def look_tables(plan: Plan) -> list[Block]:
    if (figures := look_figures(plan)) is None:
        return []
    estimate = Paragraph(estimate_sentence(plan, figures))
    return [boundary_table(plan), stopping_table(plan, figures), estimate]


def look_blocks(plan: Plan, progress: Progress = no_progress) -> list[Block]:
    """Show the interim looks for a report's body."""
    if not plan.design.interims:
        return [Paragraph("The trial has no interim look.")]
    return [Paragraph(expected_size_sentence(plan)), boundary_table(plan)]


def looks_in_full(plan: Plan, progress: Progress = no_progress) -> list[Block]:
    """Show the interim looks, if there are any, for a report's appendix."""
    stopping = look_tables(plan)[1:]
    if not (stopping and plan.borrows):
        return stopping
    charts = boundary_charts(plan) | shift_charts(plan, full_curve(plan, progress=progress))
    return [*stopping, *(Figure(charts[key], short=short) for key, short in _REPORTED.items())]
