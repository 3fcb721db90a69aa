"""Tuned priors, sample sizes and assurance."""

from collections.abc import Sequence

from procova_core.base import Progress, no_progress, part_of
from procova_core.planning import answers, tuning
from procova_core.planning.assurance import assurance
from procova_core.planning.characteristics import headline
from procova_core.planning.plan import Plan
from procova_core.planning.sizing import TrialSize
from procova_core.planning.sweeps import frontier, power_by_size
from procova_core.reporting.content.characteristics import price_sentence, rate
from procova_core.reporting.content.labels import BAYESIAN, PROCOVA, UNADJUSTED, amount
from procova_core.reporting.content.prior import setting_cell
from procova_core.reporting.content.sweeps import FRONTIER_CAPTION, frontier_chart, size_chart
from procova_core.reporting.document import (
    Block,
    Callout,
    Cell,
    Figure,
    Headline,
    Headlines,
    Number,
    Paragraph,
    Table,
)
from procova_core.text import exact, exact_percent, percent

_VARIED = {"gamma": "γ", "weight": "weight", "threshold": "threshold"}


def varied(vary: Sequence[str]) -> str:
    return " + ".join(name for key, name in _VARIED.items() if key in vary)


def designs_table(caption: str, plans: Sequence[tuple[str, Plan]], *, arms: bool = False) -> Table:
    """One row for each named plan."""
    rows: list[list[Cell]] = []
    for name, plan in plans:
        figures, design = headline(plan), plan.design
        rows.append(
            [
                name,
                *([f"{design.n_treated:,} + {design.n_control:,}"] if arms else []),
                setting_cell(plan.prior.gamma) if plan.prior.k0 is None else "K₀,H set",
                setting_cell(plan.mixture.weight),
                exact_percent(design.threshold),
                Number(figures.ess.elir, 1),
                rate(figures.no_shift.variance_reduction),
                rate(figures.no_shift.power),
                rate(figures.no_shift.type1_error),
                rate(figures.worst_case.type1_error),
                rate(figures.worst_case_any_shift.type1_error),
            ]
        )
    columns = ["Design", *(["Treated + control"] if arms else []), "γ", "Prior weight", "Threshold"]
    columns += ["Prior ESS", "Variance reduction", "Power"]
    columns += ["Type I, no shift", "Type I, in range", "Type I, any shift"]
    return Table(caption, columns, rows)


def settings_table(plan: Plan) -> Table:
    design, targets = plan.design, plan.targets
    any_cap = targets.max_type1_error_any_shift
    shown = [
        ("Threshold", design, "threshold", exact_percent(design.threshold)),
        ("Non-inferiority margin", design, "margin", amount(plan, design.margin, 6)),
        ("Dropout", design, "dropout", exact_percent(design.dropout)),
        ("Target power", targets, "power", exact_percent(targets.power)),
        ("Type I error cap", targets, "max_type1_error", exact_percent(targets.max_type1_error)),
        ("Shift range", targets, "shift_range", f"±{amount(plan, plan.shift_range)}"),
        (
            "Cap at any shift",
            targets,
            "max_type1_error_any_shift",
            exact_percent(any_cap) if any_cap else "none",
        ),
    ]
    rows = []
    for name, block, key, value in shown:
        is_default = getattr(block, key) == type(block).model_fields[key].default
        rows.append([name, value, "Default" if is_default else "Set"])
    return Table("The decision rule and the targets", ["Setting", "Value", "Origin"], rows)


def _confirmation(plan: Plan) -> Paragraph:
    fresh = tuning.confirm(plan)
    return Paragraph(
        f"Confirmed on fresh, finer draws: power {percent(fresh.power, 2)} (SE "
        f"{100 * fresh.power_se:.3f} points), and Type I error at most "
        f"{percent(fresh.worst_case.type1_error, 2)} (SE "
        f"{100 * fresh.worst_case.type1_error_se:.3f}) within ±{amount(plan, plan.shift_range)}."
    )


def _remarks(answer: answers.Answer) -> list[Block]:
    reason = [Callout(f"The targets cannot be met. {answer.reason}", warning=True)]
    return [*(reason if answer.reason else []), *map(Callout, answer.notes)]


def tuning_blocks(plan: Plan, found: Sequence[answers.Answer]) -> list[Block]:
    """The last answer is the one asked for; any before it stand beside it."""
    names = [f"{'Tuned' if a.feasible else 'Nearest'}: {varied(a.vary)}" for a in found]
    tuned = [answer.applied_to(plan) for answer in found]
    return [
        designs_table("The tuned prior", [("Now", plan), *zip(names, tuned, strict=True)]),
        *_remarks(found[-1]),
        Paragraph(price_sentence(tuned[-1], headline(tuned[-1]))),
        _confirmation(tuned[-1]),
    ]


def _saving(label: str, before: TrialSize | None, after: TrialSize | None, versus: str) -> Headline:
    if before is None or after is None:
        return Headline(label, None)
    saved = before.enrolled_total - after.enrolled_total
    return Headline(label, saved, f"{'against' if saved >= 0 else 'a loss against'} {versus}")


def size_headlines(plan: Plan) -> Headlines:
    sizes = answers.sizes_beside(plan)
    own, others = sizes.bayesian, sizes.comparators
    arms = f"{own.enrolled_treated:,} treated, {own.enrolled_control:,} control"
    return Headlines(
        [
            Headline("Patients to enrol", own.enrolled_total, arms),
            _saving("Saved by adjustment", others.unadjusted, others.procova, "no adjustment"),
            _saving("Saved by borrowing", others.procova, own, PROCOVA),
            _saving(
                "Saved at equal risk", others.procova_at_worst_case, own, "PROCOVA at its level"
            ),
        ]
    )


def size_table(plan: Plan) -> Table:
    sizes, factor = answers.sizes_beside(plan), exact(plan.targets.correlation_factor)
    others, dropout = sizes.comparators, plan.design.dropout
    named = [
        (BAYESIAN, sizes.bayesian),
        (PROCOVA, others.procova),
        (f"PROCOVA, correlation × {factor}", others.procova_deflated),
        ("PROCOVA, equal arms", others.procova_equal_arms),
        (UNADJUSTED, others.unadjusted),
        ("PROCOVA at the same worst Type I error", others.procova_at_worst_case),
    ]
    enrol = [f"To enrol, at {exact_percent(dropout)} dropout"] if dropout else []
    return Table(
        f"The patients needed for {exact_percent(plan.targets.power)} power",
        ["Analysis", "Treated", "Control", "Total", *enrol, "Power", "Type I, in range"],
        [
            [
                name,
                s.n_treated,
                s.n_control,
                s.total,
                *(s.enrolled_total for _ in enrol),
                rate(s.power),
                rate(s.level),
            ]
            for name, s in named
            if s is not None
        ],
        note="Frequentist sizes are by exact t, under normal errors. The last row is the honest "
        "price: it accepts at every shift the error that borrowing risks at the range's worst.",
    )


def sizing_blocks(plan: Plan, answer: answers.Answer) -> list[Block]:
    found = answer.applied_to(plan)
    name = f"{'Smallest' if answer.feasible else 'Nearest'}: {varied(answer.vary)}"
    designs = designs_table("The prior at that size", [("Now", plan), (name, found)], arms=True)
    if plan.design.distance <= 0:
        return [*_remarks(answer), designs]
    return [
        size_headlines(found),
        *_remarks(answer),
        size_table(found),
        designs,
        _confirmation(found),
    ]


def allocation_table(plan: Plan, found: Sequence[answers.Answer]) -> Table:
    best, named = answers.smallest_of(found), []
    for answer in found:
        design = answer.settings.design
        remark = ", the fewest" if answer is best else "" if answer.feasible else ", misses targets"
        named.append((f"{design.size:,} patients{remark}", answer.applied_to(plan)))
    return designs_table("The smallest trial at each allocation ratio", named, arms=True)


def size_blocks(plan: Plan, progress: Progress = no_progress) -> list[Block]:
    """For a report: the smallest trial with γ tuned, and the trade-off behind it."""
    vary = tuning.checked_vary(["gamma"])
    answer = answers.sized(plan, vary, progress=part_of(progress, 0, 0.5))
    curves = power_by_size(plan, vary, progress=part_of(progress, 0.5, 0.75))
    trade = frontier(plan, progress=part_of(progress, 0.75, 1))
    return [
        Paragraph(
            f"The plan analyses {plan.design.size:,} patients. For comparison, this section finds "
            "the smallest trial that meets its targets at the same allocation ratio, with γ tuned "
            "again at each size."
        ),
        *sizing_blocks(plan, answer),
        Figure(size_chart(plan, curves), "Power against size, with γ tuned at each size"),
        Figure(frontier_chart(plan, trade), FRONTIER_CAPTION),
    ]


def assurance_blocks(plan: Plan) -> list[Block]:
    found = assurance(plan)
    rows = [
        (f"Assurance, {BAYESIAN}", found.assurance, found.assurance_se),
        (f"Assurance, {PROCOVA}", found.procova_assurance, found.procova_assurance_se),
        (
            f"Average Type I error, {BAYESIAN}",
            found.average_type1_error,
            found.average_type1_error_se,
        ),
    ]
    return [
        Table(
            "The chance of success, averaged over what is uncertain",
            ["Figure", "Value", "SE (points)"],
            [[name, rate(value), Number(100 * se, 3)] for name, value, se in rows],
            note=f"The true effect is taken as normal with mean {amount(plan, found.effect_mean)} "
            f"and SD {amount(plan, found.effect_sd)}, and the shift, independently, with mean "
            f"{amount(plan, found.shift_mean)} and SD {amount(plan, found.shift_sd)}. Assurance "
            "counts every success, false ones too.",
        )
    ]
