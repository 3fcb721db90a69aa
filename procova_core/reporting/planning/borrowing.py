"""The prior and the decision rule in words, and how many patients the prior is worth."""

from procova_core.core.base import Progress
from procova_core.core.text import exact_percent, listed, number
from procova_core.descriptions.document import Block, Figure, Number, Paragraph
from procova_core.design.characteristics import key_figures
from procova_core.design.design_priors import over_design_priors
from procova_core.plan.plan import Plan
from procova_core.reporting.content import design, prior
from procova_core.reporting.content.design_priors import borrowed_table
from procova_core.reporting.content.forecast import pooled_leaves_out
from procova_core.reporting.content.specification import decision_rule
from procova_core.reporting.planning.statements import statements
from procova_core.settings.blocks import POWER_IN


def _combined(plan: Plan) -> str:
    values, words = plan.prior_values, plan.endpoint.words
    basis = pooled_leaves_out(plan)
    if plan.learnt:
        basis = (
            "It is centred on what the earlier studies predict for the next one, and allows for "
            f"how they differ in {words.studies_differ_in}."
        )
    discount = (
        f"Its variance for the control level is set directly, as K₀,H = {number(values['k0'])}."
    )
    if plan.prior.k0 is None:
        counted = "in full" if values["gamma"] == 1 else f"as 1 in {number(values['gamma'], 4)}"
        discount = (
            f"Historical patients count {counted} (γ = {number(values['gamma'], 4)}), and the "
            "control level may differ from theirs with an SD of "
            f"{plan.scale.amount(values['shift_sd'])}."
        )
    return (
        f"The analysis is {words.specified.kind}. Its prior has two components. The informative "
        f"one holds the history, and starts with {number(100 * plan.prior.weight)}% of the weight. "
        f"{basis} {discount} The flat one says next to nothing, and takes over when the trial "
        "conflicts with history. Both are centred on no effect of treatment."
    )


def _caps(plan: Plan) -> str:
    targets = plan.targets
    caps = [f"{exact_percent(targets.max_type1_error)} {plan.phrases.capped_range}"]
    if cap := targets.max_type1_error_any_shift:
        caps.append(f"{exact_percent(cap)} at {plan.phrases.any_shift}")
    if cap := targets.max_mean_type1_error:
        caps.append(f"{exact_percent(cap)} on average in a new study")
    return (
        f"The design aims for {exact_percent(targets.power)} power {POWER_IN[targets.power_in]}, "
        f"with a Type I error of at most {listed(caps)}. The comparators test at the one-sided "
        f"level of {exact_percent(plan.nominal_level)}."
    )


def model_blocks(plan: Plan) -> list[Block]:
    return [
        Paragraph(_combined(plan)),
        Paragraph(f"{decision_rule(plan)} {_caps(plan)}"),
        *statements(plan, "why_threshold"),
    ]


def settings_blocks(plan: Plan) -> list[Block]:
    density = Figure(prior.density_charts(plan)["level"], short="Prior of the level")
    return [prior.prior_table(plan), density, design.settings_table(plan)]


def ess_blocks(plan: Plan, progress: Progress) -> list[Block]:
    found, figures = over_design_priors(plan, progress=progress), key_figures(plan)
    planned, ess = found.priors[0], figures.ess
    in_events = "" if ess.elir_patients is None else f"{Number(ess.elir, 1)} events, or "
    text = (
        f"Before the trial, the prior is worth {in_events}{Number(ess.in_patients, 1)} control "
        f"patients, against {plan.design.n_control:,} who are randomised; its informative "
        f"component alone is worth {Number(ess.informative, 1)}{in_events and ' events'}. What is "
        "borrowed in the end depends on the trial's results. Under the planned design prior, it "
        f"is on average {Number(planned.mean_ess, 1)} patients of both arms together, and for one "
        f"result in a hundred it exceeds {Number(planned.largest_ess, 1)}."
    )
    if plan.design.n_treated > plan.design.n_control:
        text += " With unequal arms, one borrowed control is worth more than one such patient."
    return [
        Paragraph(text),
        prior.ess_table(plan, figures),
        borrowed_table(plan, found),
    ]
