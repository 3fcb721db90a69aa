"""What the design gains, what it risks, and how both move with the shift and the effect."""

from procova_core.core.base import Progress
from procova_core.core.messages import finding_of
from procova_core.core.text import percent
from procova_core.descriptions.document import Block, Figure, Heading, Paragraph
from procova_core.design.assurance import narrow_belief_warning
from procova_core.design.characteristics import (
    full_curve,
    key_figures,
    promise,
    success_curve,
)
from procova_core.design.design_priors import over_design_priors
from procova_core.design.verdict.targets import cap_reasons, cautions, target_reasons
from procova_core.plan.plan import Plan
from procova_core.reporting.content import characteristics, design_priors
from procova_core.reporting.content.forecast import forecast_blocks
from procova_core.reporting.content.labels import FIGURES
from procova_core.settings.blocks import POWER_IN


def _gain(plan: Plan) -> str:
    own = promise(plan)

    def change(reduction: float) -> str:
        return f"{percent(abs(reduction))} {'lower' if reduction >= 0 else 'higher'}"

    return (
        f"{POWER_IN[plan.targets.power_in].capitalize()}, the design has {percent(own.power)} "
        f"power, against {percent(own.procova_power)} for {plan.comparator}, and a Type I error of "
        f"{percent(own.type1_error)}. The effect's posterior variance is "
        f"{change(own.variance_reduction)} than without borrowing. The mean squared error, which "
        f"counts bias too, is {change(own.mse_reduction)}."
    )


def characteristics_blocks(plan: Plan, progress: Progress) -> list[Block]:
    figures, curve = key_figures(plan), full_curve(plan, progress=progress)
    risks = " ".join(reason.message for reason in cap_reasons(plan))
    return [
        Heading("What borrowing gains"),
        Paragraph(_gain(plan)),
        *forecast_blocks(plan),
        *(Paragraph(finding_of(text)) for text in cautions(plan)),
        Heading("What borrowing risks"),
        Paragraph(
            "A shift too small for the trial to detect is taken for part of the effect. In one "
            f"direction it raises Type I error, and in the other it costs power. {risks} "
            f"{characteristics.price_sentence(plan, figures)}"
        ),
        Figure(characteristics.type1_chart(plan, success_curve(plan))),
        Figure(characteristics.curve_chart(plan, curve, "power")),
    ]


def by_effect_blocks(plan: Plan, progress: Progress) -> list[Block]:
    found = over_design_priors(plan, progress=progress)
    narrow = map(finding_of, filter(None, [narrow_belief_warning(plan)]))
    return [
        *([design_priors.by_effect_table(plan, found)] if found.by_effect else []),
        Paragraph(design_priors.width_sentence(plan, found)),
        Paragraph(" ".join([design_priors.averages_sentences(found), *narrow])),
        design_priors.averages_table(plan, found),
    ]


def procova_blocks(plan: Plan, progress: Progress) -> list[Block]:
    """The operating characteristics of a design that borrows nothing."""
    found = over_design_priors(plan, progress=progress)
    return [
        Paragraph(
            " ".join(
                [
                    *(r.message for r in target_reasons(plan)),
                    design_priors.width_sentence(plan, found),
                ]
            )
        ),
        *forecast_blocks(plan),
        *(Paragraph(finding_of(text)) for text in cautions(plan)),
        *([design_priors.by_effect_table(plan, found)] if found.by_effect else []),
    ]


def by_shift_blocks(plan: Plan, progress: Progress) -> list[Block]:
    curve = full_curve(plan, progress=progress)
    return [
        characteristics.comparison_table(plan, key_figures(plan)),
        characteristics.curve_table(plan, curve[::2] if plan.simulation.shifts is None else curve),
        *(
            Figure(characteristics.curve_chart(plan, curve, name), short=FIGURES[name].name)
            for name in ("variance_reduction", "bias", "informative_weight")
        ),
    ]
