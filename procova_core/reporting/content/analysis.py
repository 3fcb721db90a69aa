"""The finished trial's result."""

import datetime
import math
from dataclasses import replace

import numpy as np

from procova_core.analysis.findings import bayesian_sensitivity, conflicts, decision, trial_warnings
from procova_core.analysis.inference import Inference
from procova_core.core.base import Array
from procova_core.core.messages import finding_of
from procova_core.core.text import exact_percent, listed, lower_first, number, percent
from procova_core.descriptions.chart import Axis, Chart, Line, Points, Rule
from procova_core.descriptions.document import (
    Block,
    Cell,
    Code,
    Document,
    Figure,
    Heading,
    Headline,
    Headlines,
    Number,
    Paragraph,
    Section,
    Slide,
    Table,
    rate,
    warning_callouts,
)
from procova_core.descriptions.palette import Role
from procova_core.design.characteristics import key_figures, promise
from procova_core.endpoints.interface.fit import Interval
from procova_core.endpoints.interface.prior import weight_density
from procova_core.files.wording import quoted
from procova_core.plan.alerts import origin_notes
from procova_core.plan.fingerprint import fingerprint
from procova_core.reporting.content import specification
from procova_core.reporting.content.alerts import with_alerts
from procova_core.reporting.content.history import origin_blocks
from procova_core.reporting.content.labels import (
    ANCOVA,
    FIGURES,
    UNADJUSTED,
    bayesian_label,
    outcome_name,
    primary_label,
    procova_label,
)
from procova_core.reporting.content.limits import assumptions
from procova_core.reporting.content.plan_listing import plan_listing
from procova_core.reporting.content.sensitivity import (
    missing_blocks,
    missing_chart,
    missing_sentence,
    sensitivity_charts,
    sensitivity_sentence,
)
from procova_core.reporting.content.steps import flow_table, step_sentences, titled
from procova_core.settings.blocks import POWER_IN
from procova_core.simulation.chains import convergence


def _p_value(value: float) -> Cell:
    return "< 0.0001" if value < 1e-4 else Number(value, 4)


def identity(found: Inference) -> str:
    """Which plan met which file, columns and arms."""
    plan, source, counts = found.plan, found.data.source, found.data.counts
    history, column = plan.settings.history, source.score or plan.settings.history.score
    title, (file, *joined) = titled(found.data.titles), (n for n, _ in found.data.checksums)
    score = f'the score is "{title(column)}"' if column else "the score is the plan's fitted one"
    score = score if history.predictors else "there is no score"
    event = found.view.outcome_words(found.data.event)
    steps = "".join(f" {sentence}" for sentence in step_sentences(source, joined, title))
    outcome, record = title(source.outcome or history.outcome), plan.history.record
    files = quoted(each.name for each in record.files) if record.files else record.origin
    added = [
        *found.data.adjusted_for,
        *(["the score's interaction with treatment"] if plan.design.interaction else []),
    ]
    terms = f" The model also has {listed(added)}." if added else ""
    name = f' "{plan.name}"' if plan.name else ""
    uses = "borrows from" if plan.borrows else "was planned from"
    return (
        f"The plan{name} has the fingerprint {fingerprint(plan)}, and {uses} {files}. "
        f'The trial is in "{file}": the outcome is "{outcome}" '
        f'({event}), and {score}. In "{title(source.arm)}", '
        f'"{counts.treated.label}" is the treated arm and "{counts.control.label}" the control.'
        f"{steps}{terms}"
    )


_FEWER_TRIALS = " The planning report simulates more trials, so its figures can differ a little."


def size_reached_table(found: Inference) -> Table:
    reached, rows = found.plan_reached, list[list[Cell]]()
    planned = found.plan.replace(simulation=reached.simulation)
    for name, plan in (("Planned", planned), ("Reached", reached)):
        figures, own = key_figures(plan), promise(plan)
        rates = [own.power, own.type1_error, figures.worst_case.type1_error]
        rates += [figures.worst_power.power, figures.worst_case_enough_events.type1_error]
        rows.append([name, plan.design.n_treated, plan.design.n_control, *map(rate, rates)])
    changed = [
        f"{lower_first(each.name)} ({each.shown})"
        for each in reached.schedule.fields
        if each.key in found.as_run
    ]
    as_run = f' The row "Reached" has its own {listed(changed)}.' if changed else ""
    columns = ["Size", "Treated", "Control", "Power", "Type I error", "Type I, in range"]
    return Table(
        "The design, as planned and as it was run"
        if reached.design.interims
        else "The design, at the size planned and the size reached",
        [*columns, "Lowest power in range", reached.scale.any_shift_column],
        rows,
        note=f"Power and Type I error are {POWER_IN[reached.targets.power_in]}, with the planned "
        f"analysis and effect.{as_run} The other figures differ from the pooled history by a shift "
        "alone. "
        f"The range is {reached.phrases.range}, and its cap is "
        f"{exact_percent(reached.targets.max_type1_error)}."
        + (_FEWER_TRIALS if reached.simulation.precision != "fine" else "")
        + (" These figures leave the extra terms out." if reached.design.has_terms else ""),
        short="Planned and reached",
    )


def _test_figures(found: Inference) -> list[Headline]:
    """The estimate and the p-value of a primary analysis that borrows nothing."""
    test, plan = found.procova, found.plan
    meaning = f"Treated against control, by {plan.endpoint.words.procova}."
    return [
        replace(found.view.test_headline(test), help=meaning),
        Headline("One-sided p", _p_value(test.p_value), procova_label(plan)),
    ]


def headline_figures(found: Inference) -> Headlines:
    factor, predictive = found.fit.log_bayes_factor, []
    if probability := found.predictive:
        predictive.append(
            Headline(
                "Chance of success at the end",
                percent(float(probability.value)),
                f"SE {100 * probability.se:.1f} points",
                help="The predictive probability of success at the last look, if the trial runs "
                "to it. The patients to come are drawn from the posterior"
                f"{'' if found.plan.borrows else ', with no borrowing'}.",
            )
        )
    if not found.plan.borrows:
        return Headlines([*_test_figures(found), *predictive])
    return Headlines(
        [
            *found.view.headlines,
            *predictive,
            Headline(
                "Informative weight",
                percent(found.fit.informative_weight),
                f"{number(100 * found.plan.prior.weight)}% before the trial",
                help=f"{FIGURES['informative_weight'].help} Its log Bayes factor is "
                f"{number(factor)}.",
            ),
            Headline(
                "Trial ESS",
                Number(found.fit.trial_ess, 1),
                f"{Number(found.fit.trial_ess / sum(found.arms), 2)} × the {sum(found.arms):,} "
                "analysed",
                help="The size of a trial with no borrowing that would be as precise.",
            ),
        ]
    )


def _null(found: Inference) -> Rule:
    design = found.plan.design
    return Rule("Margin" if design.margin else "No effect", "x", design.null_effect)


def posterior_chart(found: Inference) -> Chart:
    x, informative, flat = found.fit.density
    return Chart(
        "Posterior of the effect",
        found.view.effect_axis,
        Axis("Density", range=(0, None)),
        [
            _null(found),
            Line("Posterior", x, informative + flat, fill=True),
            Line("Informative part", x, informative, "history", dash="dash"),
            Line("Flat part", x, flat, "flat", dash="dot"),
        ],
    )


def _estimates(found: Inference) -> list[tuple[str, Interval, Role]]:
    ancova: list[tuple[str, Interval, Role]] = []
    if found.ancova:
        ancova.append((f"{ANCOVA} ({found.plan.endpoint.words.test})", found.ancova, "flat"))
    plan, test = found.plan, f"{procova_label(found.plan)} ({found.plan.endpoint.words.test})"
    main: list[tuple[str, Interval, Role]] = [
        (bayesian_label(plan), found.fit.effect, "bayesian"),
        (test, found.procova, "procova"),
    ]
    plain: list[tuple[str, Interval, Role]] = [(UNADJUSTED, found.unadjusted, "unadjusted")]
    return [*main[:: 1 if plan.borrows else -1], *ancova, *(plain if plan.has_score else [])]


def forest_chart(found: Inference) -> Chart:
    rows, scale, null = _estimates(found), found.plan.scale, _null(found)
    marks = []
    for at, (_, each, role) in enumerate(rows):
        estimate, lower, upper = map(scale.shown_effect, each.with_ends)
        marks.append(Points("", [estimate], [at], role, x_interval=([lower], [upper])))
    return Chart(
        "Estimates, with 95% intervals",
        Axis(found.view.ratio_title, log=True) if scale.ratio_name else found.view.effect_axis,
        Axis(categories=[name for name, _, _ in rows]),
        [replace(null, value=scale.shown_effect(null.value)), *marks],
    )


def _effect_table(found: Inference) -> Table:
    view, scale, note = found.view, found.plan.scale, found.view.note
    decimals = max(0, 2 - math.floor(math.log10(found.fit.effect.sd)))
    columns = ["Estimate", "SD or SE", "Lower 95%", "Upper 95%"]
    if scale.ratio_name:
        columns = ["Estimate", "Lower 95%", "Upper 95%", "SD or SE of its log"]

    def cells(each: Interval) -> list[Cell]:
        if scale.ratio_name:
            return [*map(scale.shown_effect, each.with_ends), Number(each.sd, decimals)]
        return [Number(x, decimals) for x in (each.estimate, each.sd, each.lower, each.upper)]

    if not found.plan.borrows:
        note = (
            f"The first row is the primary analysis, and the rest are sensitivity analyses. {note}"
        )
    rows = [*((name, e) for name, e, _ in _estimates(found)), *view.further_estimates.items()]
    return Table(
        f"The effect, {view.effect_caption}",
        ["Analysis", *columns, "One-sided p"],
        [
            [name, *cells(e), _p_value(e.p_value) if hasattr(e, "p_value") else None]
            for name, e in rows
        ],
        note=note,
        short="The effect",
    )


def result_tables(found: Inference) -> list[Block]:
    counts, view = found.data.counts, found.view
    merged = bool(found.plan.settings.history.trial_filters(found.data.source.coding))
    arms = (
        ("Treated", counts.treated, found.data.treated),
        ("Control", counts.control, found.data.control),
    )
    return [
        *(view.tables if found.plan.borrows else []),
        _effect_table(found),
        *([] if found.plan.borrows else view.tables),
        Table(
            "Patients, by arm",
            [
                "Arm",
                "Analysed",
                *view.arm_columns,
                view.missing_column,
                *(["Missing score"] if found.plan.has_score else []),
            ],
            [
                [
                    f"{role}: {count.label}",
                    count.analysed,
                    *(cell(arm) for cell in view.arm_columns.values()),
                    count.missing_outcome,
                    *([count.missing_score] if found.plan.has_score else []),
                ]
                for role, count, arm in arms
            ],
            note=f"Of {counts.read:,} rows read, {counts.filtered_out:,} were "
            f"{'merged into one for each patient or ' if merged else ''}filtered out and "
            f"{counts.missing_arm:,} had no arm.",
        ),
        *(
            [
                flow_table(
                    found.data.flow,
                    "From the rows read to the patients analysed",
                    merged,
                )
            ]
            if len(found.data.flow) > 1
            else []
        ),
        size_reached_table(found),
    ]


def conflict_blocks(found: Inference) -> list[Block]:
    prior, x = found.plan.prior, np.linspace(0.005, 0.995, 199)
    table = Table(
        "Is the trial what history predicted?",
        ["Feature", "Prior-predictive p"],
        [[name.capitalize(), _p_value(p)] for name, p in conflicts(found).items()],
        note="Two-sided, under the informative component. A small value is a conflict.",
        short="Conflict with history",
    )
    lines = [
        Line("Prior", x, weight_density(prior, x), "neutral", dash="dash"),
        Line(
            "Posterior",
            x,
            weight_density(prior, x, found.fit.informative_weight),
            "history",
            fill=True,
        ),
    ]
    chart = Chart(
        "The weight ω, before and after", Axis("ω"), Axis("Density", range=(0, None)), lines
    )
    caption = (
        f"The mixture's weight ω. Its mean moves from {number(prior.weight)} to "
        f"{number(found.omega_mean)}: one trial moves it little, whatever it shows. The log Bayes "
        f"factor for history is {number(found.fit.log_bayes_factor)}"
    )
    return [table, Figure(chart, caption, short="The weight ω")]


def gibbs_table(found: Inference, draws: dict[str, Array]) -> Table:
    exact = {
        "beta1": found.fit.effect.estimate,
        "omega": found.omega_mean,
        "informative": found.fit.informative_weight,
    }
    rows: list[list[Cell]] = []
    for name, chains in draws.items():
        check = convergence(chains)
        error = chains.std() / math.sqrt(check.effective_draws)
        figures = [float(chains.mean()), float(error), exact.get(name)]
        rows.append([name, *figures, Number(check.r_hat, 3), round(check.effective_draws)])
    return Table(
        "The Gibbs sampler, beside the exact posterior",
        ["Parameter", "Mean", "Simulation SE", "Exact mean", "R-hat", "Effective draws"],
        rows,
        note="A cross-check, on which no result depends. R-hat should be under 1.01.",
    )


def trace_chart(draws: dict[str, Array], name: str) -> Chart:
    lines = [
        Line("", range(0, len(chain), 5), chain[::5], at, thin=True)
        for at, chain in enumerate(draws[name])
    ]
    return Chart(f"Trace of {name}", Axis("Iteration"), Axis(name), lines)


def _findings(found: Inference) -> list[str]:
    return list(map(finding_of, trial_warnings(found)))


def summary_blocks(found: Inference, *, with_advice: bool = True) -> list[Block]:
    alerts = warning_callouts(trial_warnings(found) if with_advice else _findings(found))
    return [
        Paragraph(decision(found)),
        headline_figures(found),
        *alerts,
        *([] if found.plan.borrows else [Paragraph(bayesian_sensitivity(found))]),
        Paragraph(identity(found)),
    ]


def analysis_document(found: Inference) -> Document:
    plan, report = found.plan, found.plan.settings.report
    tipping, charts = sensitivity_sentence(found), sensitivity_charts(found)
    planned = [
        *(specification.score_blocks(plan) if plan.has_score else []),
        *specification.model_blocks(plan),
        *([] if plan.borrows else [Paragraph(plan.endpoint.words.procova_rule)]),
        Paragraph(specification.decision_rule(plan)),
        *([] if plan.borrows else [Heading("The prior of the sensitivity analysis")]),
        *specification.prior_blocks(plan),
    ]
    trial = Code("\n".join(f"SHA-256 of {n}: {x}" for n, x in found.data.checksums))
    history = origin_blocks(plan.history_view)
    history += warning_callouts(map(finding_of, origin_notes(plan)))
    document = Document(
        title=report.title or "Trial analysis report",
        subtitle=f"Analysis of {outcome_name(plan)} · {primary_label(plan)} · "
        f"Plan fingerprint {fingerprint(plan)}",
        author=report.author,
        date=datetime.date.today().isoformat(),
        sections=[
            Section(
                "Summary",
                [
                    *summary_blocks(found, with_advice=False),
                    Figure(forest_chart(found), short="Estimates"),
                ],
            ),
            Section("The effect", [*result_tables(found), Figure(posterior_chart(found))]),
            *(Section(each.title, each.blocks) for each in found.view.details),
            Section("Agreement with history", conflict_blocks(found)),
            Section(
                "Sensitivity analyses",
                [
                    tipping,
                    *(
                        Figure(chart, short=f"Sensitivity to {key}")
                        for key, chart in charts.items()
                    ),
                    *missing_blocks(found),
                ],
            ),
            Section("The planned analysis", planned),
            Section("Historical data", history),
            Section("Assumptions and limits", [assumptions(plan)]),
            Section("Plan, data and versions", [*plan_listing(plan), trial], appendix=True),
        ],
        slides=[
            Slide(decision(found), _findings(found), forest_chart(found)),
            Slide(
                "The effect's posterior" if plan.borrows else bayesian_sensitivity(found),
                chart=posterior_chart(found),
            ),
            *(Slide(each.title, [each.sentence], each.chart) for each in found.view.details),
            Slide("Would another prior change the decision?", [tipping.text], charts["weight"]),
            *(
                Slide(
                    "Could the missing outcomes change it?",
                    [missing_sentence(found, m)],
                    missing_chart(found, m),
                )
                for m in filter(None, [found.missing])
            ),
            Slide("What was analysed", [identity(found)]),
        ],
    )
    return with_alerts(document, plan)
