"""Tuned priors, sample sizes and assurance."""

from collections.abc import Sequence

from procova_core.core.messages import Message
from procova_core.core.text import exact, exact_percent, listed, percent
from procova_core.descriptions.document import (
    Block,
    Callout,
    Cell,
    Number,
    Paragraph,
    Table,
    rate,
)
from procova_core.design import searches, tuning
from procova_core.design.characteristics import key_figures, promise
from procova_core.design.looks import stopping_probabilities
from procova_core.design.savings import Savings
from procova_core.design.sizing import TrialSize
from procova_core.design.verdict import Judgement
from procova_core.design.verdict.targets import lowest_power_sentence
from procova_core.plan.plan import Plan
from procova_core.reporting.content.characteristics import comparator_note, price_sentence
from procova_core.reporting.content.labels import ANCOVA, UNADJUSTED, bayesian_label, procova_label
from procova_core.reporting.content.prior import setting_cell
from procova_core.reporting.content.verdict import (
    matched_power,
    reason_blocks,
    risk_sentence,
    saving_figures,
    saving_paragraph,
    verdict_callout,
)
from procova_core.settings.blocks import POWER_IN

_VARIED = {"gamma": "γ", "weight": "weight", "threshold": "threshold"}


def varied(vary: Sequence[str]) -> str:
    return listed([name for key, name in _VARIED.items() if key in vary]) or "nothing"


def _prior_cells(plan: Plan) -> list[Cell]:
    if not plan.borrows:
        return ["none", None, None, f"p < {exact(plan.level)}", None]
    return [
        "learnt" if plan.learnt else "pooled",
        setting_cell(plan.prior.gamma) if plan.prior.k0 is None else "K₀,H set",
        setting_cell(plan.prior.weight),
        exact_percent(plan.design.threshold),
        Number(key_figures(plan).ess.elir, 1),
    ]


def designs_table(caption: str, plans: Sequence[tuple[str, Plan]], *, arms: bool = False) -> Table:
    """One row for each named plan. Its gains are judged where the first one's target power is."""
    rows: list[list[Cell]] = []
    power_in = plans[0][1].targets.power_in
    with_looks = any(plan.design.interims for _, plan in plans)
    for name, plan in plans:
        figures, design = key_figures(plan), plan.design
        judged = plan.replace(targets={"power_in": power_in})
        own = promise(judged)
        expected = stopping_probabilities(judged).expected_size if design.interims else design.size
        rows.append(
            [
                name,
                *([f"{design.n_treated:,} + {design.n_control:,}"] if arms else []),
                *_prior_cells(plan),
                rate(own.variance_reduction),
                rate(own.power),
                rate(own.type1_error),
                rate(figures.worst_case.type1_error),
                rate(figures.worst_power.power),
                rate(figures.worst_case_enough_events.type1_error),
                *([Number(expected, 0)] if with_looks else []),
            ]
        )
    columns = ["Design", *(["Treated + control"] if arms else []), "Prior", "γ"]
    columns += ["Prior weight", "Threshold"]
    columns += ["Prior ESS", "Variance reduction", "Power", "Type I error"]
    columns += ["Type I, in range", "Lowest power in range", plans[0][1].scale.any_shift_column]
    columns += ["Expected size"] if with_looks else []
    note = f"Variance reduction, power and Type I error are {POWER_IN[power_in]}."
    # To leave room, a setting that is the same in every row moves to the note.
    for name in ("Prior", "Prior weight", "Threshold"):
        at = columns.index(name)
        if len(shown := {str(row[at]) for row in rows}) == 1:
            note += f" The {name.lower()} is {shown.pop()}."
            del columns[at]
            rows = [row[:at] + row[at + 1 :] for row in rows]
    return Table(caption, columns, rows, note)


def settings_table(plan: Plan) -> Table:
    design, targets = plan.design, plan.targets
    any_cap, mean_cap = targets.max_type1_error_any_shift, targets.max_mean_type1_error
    shown = [
        ("Threshold", design, "threshold", exact_percent(design.threshold)),
        ("Non-inferiority margin", design, "margin", plan.scale.margin_value(6)),
        *((each.name, design, each.key, each.shown) for each in plan.schedule.fields),
        ("Target power", targets, "power", exact_percent(targets.power)),
        ("Where it must hold", targets, "power_in", POWER_IN[targets.power_in]),
        ("Comparators' level", targets, "nominal_level", exact_percent(plan.nominal_level)),
        ("Type I error cap", targets, "max_type1_error", exact_percent(targets.max_type1_error)),
        ("Shift range", targets, "shift_range", plan.phrases.range),
        (
            f"Cap at any shift{plan.scale.any_shift_proviso}",
            targets,
            "max_type1_error_any_shift",
            exact_percent(any_cap) if any_cap else "none",
        ),
        (
            "Cap in a new study",
            targets,
            "max_mean_type1_error",
            exact_percent(mean_cap) if mean_cap else "none",
        ),
    ]
    rows = []
    for name, block, key, value in shown:
        is_default = getattr(block, key) == type(block).model_fields[key].default
        rows.append([name, value, "Default" if is_default else "Set"])
    return Table(
        "The decision rule and the targets",
        ["Setting", "Value", "Origin"],
        rows,
        short="Rule and targets",
    )


def _confirmation(plan: Plan) -> Paragraph:
    fresh = tuning.confirm(plan)
    return Paragraph(
        f"Confirmed on fresh, finer draws: power {POWER_IN[plan.targets.power_in]} is "
        f"{percent(fresh.power, 2)} (SE {100 * fresh.power_se:.3f} points). Within "
        f"{plan.phrases.range}, Type I error is at most "
        f"{percent(fresh.worst_case.type1_error, 2)} (SE "
        f"{100 * fresh.worst_case.type1_error_se:.3f}) and power at least "
        f"{percent(fresh.worst_power.power)}."
    )


def search_remarks(answer: searches.SearchResult) -> list[Block]:
    reason = [
        Callout(Message.joined("The targets cannot be met.", answer.reason or ""), warning=True)
    ]
    return [*(reason if answer.reason else []), *map(Callout, answer.notes)]


def tuning_table(plan: Plan, found: searches.TunedPriors) -> Table:
    tuned = [
        (
            f"{'With' if each.feasible else 'Nearest, with'} {varied(each.vary)} tuned",
            each.applied_to(plan),
        )
        for each in filter(None, (found.gamma_only, found.asked))
    ]
    return designs_table("The tuned prior", [("Now", plan), *tuned])


def tuning_remarks(plan: Plan, answer: searches.SearchResult) -> list[Block]:
    tuned = answer.applied_to(plan)
    price = Paragraph(price_sentence(tuned, key_figures(tuned)))
    return [*search_remarks(answer), price, _confirmation(tuned)]


def size_table(plan: Plan, saved: Savings) -> Table:
    factor, others, dropout = plan.targets.correlation_factor, saved.same_ratio, plan.design.dropout
    equal = ", equal arms" if others.procova_equal_arms else ""
    same, procova = ", the same ratio" if equal else "", procova_label(plan)
    weaker = f"{procova}, {plan.endpoint.words.deflated} × {exact(factor)}"
    named = [
        (bayesian_label(plan), saved.design if plan.borrows else None),
        (f"{procova}{same}", others.procova),
        (f"{procova}{equal}", saved.procova if equal else None),
        (f"{UNADJUSTED}{equal}", saved.unadjusted if plan.has_score else None),
        (f"{ANCOVA}{same}", others.ancova),
        (weaker, others.procova_deflated if plan.has_score else None),
        (
            f"{procova} at the same worst Type I error",
            others.procova_at_worst_case if plan.borrows else None,
        ),
    ]
    enrol = [f"To enrol, at {exact_percent(dropout)} dropout"] if dropout else []
    timed = ["Events"] if saved.design.events else []
    note = f"The frequentist sizes are {plan.endpoint.words.frequentist_sizes}."
    if plan.borrows:
        note = (
            f"{lowest_power_sentence(plan.at_fine_precision())} {note} The last row accepts at "
            "every shift the error that borrowing risks at the range's worst."
        )

    def error(size: TrialSize) -> Cell:
        """Mark a level that a test need not keep to, as it is no measured Type I error."""
        is_nominal = size is not saved.design and plan.endpoint.shift_matters_to_tests
        return f"nominal {rate(size.level)}" if is_nominal else rate(size.level)

    return Table(
        f"The patients needed for {matched_power(plan, saved)}",
        ["Analysis", "Treated", "Control", "Total", *enrol, *timed, "Power", "Type I, in range"],
        [
            [
                name,
                s.n_treated,
                s.n_control,
                s.total,
                *(s.enrolled_total for _ in enrol),
                *(s.events for _ in timed),
                rate(s.power),
                error(s),
            ]
            for name, s in named
            if s is not None
        ],
        note=note + comparator_note(plan),
        short="Patients needed",
    )


def size_found_blocks(answer: searches.SearchResult) -> list[Block]:
    design = answer.settings.design
    size = (
        f"The {'smallest' if answer.feasible else 'nearest'} trial analyses {design.n_treated:,} "
        f"treated and {design.n_control:,} control patients."
    )
    return [*([Paragraph(size)] if design.distance > 0 else []), *search_remarks(answer)]


def size_verdict_blocks(
    plan: Plan, answer: searches.SearchResult, judged: Judgement
) -> list[Block]:
    found = answer.applied_to(plan)
    name = f"{'Smallest' if answer.feasible else 'Nearest'} trial"
    designs = designs_table("The prior at that size", [("Now", plan), (name, found)], arms=True)
    if plan.design.distance <= 0:
        return [verdict_callout(judged), designs]
    sizes = [size_table(found, judged.savings)] if judged.savings else []
    headlines: list[Block] = [
        saving_figures(found, judged),
        verdict_callout(judged),
        Paragraph(risk_sentence(found)),
    ]
    prior: list[Block] = [designs, _confirmation(found)] if plan.borrows else []
    return [*headlines, *sizes, *reason_blocks(judged), saving_paragraph(found, judged), *prior]


def allocation_table(plan: Plan, found: Sequence[searches.SearchResult]) -> Table:
    best, named = searches.smallest_of(found), []
    for answer in found:
        design = answer.settings.design
        remark = ", the fewest" if answer is best else "" if answer.feasible else ", misses targets"
        named.append((f"{design.size:,} patients{remark}", answer.applied_to(plan)))
    return designs_table("The smallest trial at each allocation ratio", named, arms=True)
