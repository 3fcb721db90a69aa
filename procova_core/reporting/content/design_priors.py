"""Power by effect, the width of intervals, and the figures averaged over design priors."""

import math
from collections.abc import Sequence

from procova_core.core.base import Progress, no_progress
from procova_core.core.text import number, percent
from procova_core.descriptions.document import (
    Block,
    Cell,
    Number,
    Paragraph,
    Table,
    rate,
    warning_callouts,
)
from procova_core.design.assurance import narrow_belief_warning
from procova_core.design.design_priors import (
    DesignPriorFigures,
    OverDesignPriors,
    over_design_priors,
)
from procova_core.plan.plan import Plan
from procova_core.reporting.content.labels import primary_label, procova_label
from procova_core.settings.blocks import POWER_IN


def _reference(plan: Plan) -> str:
    return plan.endpoint.words.reference.format(comparator=plan.comparator)


def _places(found: OverDesignPriors) -> int:
    """Count the decimals of an effect that reach the third figure of an interval's width."""
    return max(0, 2 - math.floor(math.log10(found.priors[0].interval_width)))


def by_effect_table(plan: Plan, found: OverDesignPriors) -> Table:
    rows: list[list[Cell]] = [
        [
            Number(each.effect, _places(found)),
            *plan.scale.effect_cells(each.effect).values(),
            rate(each.power),
            *([rate(each.procova_power)] if plan.borrows else []),
        ]
        for each in found.by_effect
    ]
    return Table(
        f"Power {POWER_IN[plan.targets.power_in]}, by the true effect",
        [
            plan.scale.with_unit("True effect"),
            *plan.scale.effect_cells(0),
            *dict.fromkeys([primary_label(plan), procova_label(plan)]),
        ],
        rows,
        short="Power by effect",
    )


def width_sentence(plan: Plan, found: OverDesignPriors) -> str:
    at = {each.shift: each for each in found.widths}
    text = (
        "At the design's effect and no shift, the 95% interval is on average "
        f"{plan.scale.amount(at[0].width)} wide"
    )
    if not plan.borrows:
        return f"{text}."
    text += f", against {plan.scale.amount(at[0].reference_width)} for {_reference(plan)}."
    if ends := [plan.scale.amount(each.width) for each in found.widths if each.shift]:
        text += f" At the low and the high end of the range it is {' and '.join(ends)} wide."
    return text


def _by_prior(
    caption: str, found: OverDesignPriors, rows: dict[str, list[Cell]], note: str, short: str
) -> Table:
    names = [each.name.capitalize() for each in found.priors]
    return Table(
        caption,
        ["Design prior", *names],
        [[name, *cells] for name, cells in rows.items() if cells],
        note,
        short=short,
    )


def _share(value: float | None) -> Cell:
    """A few false successes must not round to none."""
    return "> 99.9%" if value and value >= 0.9995 else rate(value)


def _largest(priors: Sequence[DesignPriorFigures], *keys: str) -> float:
    return max(getattr(each, f"{key}_se") or 0 for each in priors for key in keys)


def averages_table(plan: Plan, found: OverDesignPriors) -> Table:
    priors = found.priors

    def rates(key: str) -> list[Cell]:
        return [rate(getattr(each, key)) for each in priors]

    def amounts(key: str) -> list[Cell]:
        return [Number(getattr(each, key), _places(found)) for each in priors]

    rows = {
        plan.scale.with_unit("Mean of the true effect"): amounts("effect_mean"),
        plan.scale.with_unit("Mean of the shift"): amounts("shift_mean"),
        "Chance that the treatment works": rates("chance_of_benefit"),
        "Chance of success (assurance)": rates("assurance"),
        f"Assurance, {plan.comparator}": rates("procova_assurance") if plan.borrows else [],
        "Share of successes that are true": [_share(each.true_successes) for each in priors],
        "Average Type I error": rates("average_type1_error"),
        plan.scale.with_unit("Bias"): amounts("bias"),
        plan.scale.with_unit("Root mean squared error"): amounts("root_mse"),
        "The same without borrowing": amounts("reference_root_mse") if plan.borrows else [],
        "Coverage of the 95% interval": rates("coverage"),
        plan.scale.with_unit("Width of that interval"): amounts("interval_width"),
        "Its width without borrowing": amounts("reference_interval_width") if plan.borrows else [],
    }
    chances = (
        "assurance",
        "procova_assurance",
        "true_successes",
        "average_type1_error",
        "coverage",
    )
    error, places = _largest(priors, "bias", "root_mse", "interval_width"), _places(found)
    reference = f" The analysis without borrowing is {_reference(plan)}." if plan.borrows else ""
    note = (
        f"Under each, the true effect is normal with SD {plan.scale.amount(priors[0].effect_sd)}, "
        f"and the shift, independently, with SD {plan.scale.amount(priors[0].shift_sd)}. All else "
        "is as in the pooled history. The treatment works where its effect is beyond the "
        f"{'margin' if plan.design.margin else 'null'}. Assurance counts every success, false "
        f"ones too.{reference} Standard errors are at most "
        f"{number(100 * _largest(priors, *chances), 1)} percentage points for rates, and "
        f"{Number(max(error, 10.0**-places), places)} for the rest."
    )
    return _by_prior(
        "The design, averaged over three design priors", found, rows, note, "Design priors"
    )


def averages_sentences(found: OverDesignPriors) -> str:
    planned, pessimistic, sceptical = found.priors
    text = (
        "A design prior says what may be true, and plays no part in the analysis. Under the "
        f"planned one, the chance of success is {percent(planned.assurance)}. The pessimistic one "
        "moves the effect halfway to the null, and the shift to the end of the range that costs "
        f"power; the chance is then {percent(pessimistic.assurance)}. The sceptical one centres "
        "the effect on the null, and the shift on the end that favours success."
    )
    if sceptical.true_successes is not None:
        text += f" Under it, {_share(sceptical.true_successes)} of the successes are true."
    return text


def borrowed_table(plan: Plan, found: OverDesignPriors) -> Table:
    priors, size = found.priors, plan.design.size
    rows: dict[str, list[Cell]] = {
        name: [Number(getattr(each, key), 1) for each in priors]
        for name, key in (
            ("Mean", "mean_ess"),
            ("Largest", "largest_ess"),
            ("Smallest", "smallest_ess"),
        )
    }
    rows[f"Mean, over the trial's {size:,} patients"] = [
        rate(each.mean_ess / size) for each in priors
    ]
    rows["Largest, over the same"] = [rate(each.largest_ess / size) for each in priors]
    note = (
        f"A result borrows as many patients as {_reference(plan)} would need in addition to be as "
        "precise. The largest and the smallest are the 99th and the 1st percentile of the "
        "simulated results. A negative number means that a conflict has cost precision. Standard "
        "errors are at most "
        f"{number(_largest(priors, 'mean_ess', 'largest_ess', 'smallest_ess'), 1)} patients."
    )
    return _by_prior(
        "Patients borrowed, over the plausible results", found, rows, note, "Patients borrowed"
    )


def design_prior_blocks(plan: Plan, progress: Progress = no_progress) -> list[Block]:
    found = over_design_priors(plan, progress=progress)
    return [
        Paragraph(averages_sentences(found)),
        *warning_callouts(filter(None, [narrow_belief_warning(plan)])),
        averages_table(plan, found),
        *([borrowed_table(plan, found)] if plan.borrows else []),
        *([by_effect_table(plan, found)] if found.by_effect else []),
        Paragraph(width_sentence(plan, found)),
    ]
