"""What a design's interim looks and extra terms add to its verdict."""

from collections.abc import Iterator

from procova_core.core.base import Progress
from procova_core.core.errors import InputError
from procova_core.core.text import exact_percent, listed, percent
from procova_core.design.characteristics import promise
from procova_core.design.looks import early_excess
from procova_core.design.terms import much_explained, terms_check
from procova_core.design.verdict.reason import Reason, advice
from procova_core.plan.plan import Plan

_POWER_LOST, _RISKIER = 0.02, 1.05


def term_names(plan: Plan) -> str:
    design = plan.design
    names = [f'"{name}"' for name in design.adjust_for]
    return listed(
        names + (["the score's interaction with treatment"] if design.interaction else [])
    )


def live_reasons(plan: Plan) -> Iterator[Reason]:
    """Quick enough to follow a slider."""
    if early := early_excess(plan):
        cure = "Move that look later, or borrow less."
        if plan.design.spending == "pocock":
            cure = "Use O'Brien-Fleming spending, move that look later, or borrow less."
        yield Reason(
            code="early_excess",
            level="note",
            message="Most of the excess Type I error comes before the last look, above all at look "
            f"{early.look}: history weighs most when the trial is smallest. At "
            f"{plan.scale.shift_phrase(early.shift)}, {percent(early.spent)} of trials would "
            "wrongly succeed early, where the boundaries plan for "
            f"{percent(early.allowed, 2)}.",
            detail=advice(cure),
        )
    if plan.design.has_terms:
        yield Reason(
            code="terms_left_out",
            level="note",
            message=f"The analysis will also adjust for {term_names(plan)}. These figures leave "
            "that out.",
            detail="The stress tests check the full model, where the history has the columns.",
        )
    if plan.borrows and (share := much_explained(plan)):
        yield Reason(
            code="terms_explain_much",
            level="note",
            message=f"In the history, those columns explain {percent(share, 0)} of the variance "
            f"that the score leaves. {plan.endpoint.words.terms_conflict}",
            detail=advice("Put them into the score, as covariates to fit it from."),
        )


def terms_reasons(plan: Plan, progress: Progress) -> Iterator[Reason]:
    """Judge the extra terms of a design that has any."""
    try:
        check = terms_check(plan, progress=progress)
    except InputError as error:
        yield Reason(
            code="terms_unchecked",
            level="note",
            message="The full model, with its extra terms, could not be checked.",
            detail=error.message,
        )
        return
    full, bare, targets = check.with_terms, check.without_terms, plan.targets
    # A tuned prior sits on its cap, so the terms are blamed only for a clear rise.
    clear = max((_RISKIER - 1) * bare.worst_type1_error, 2 * full.type1_error_se)
    riskier = full.worst_type1_error > bare.worst_type1_error + clear
    over = riskier and full.worst_type1_error > targets.max_type1_error
    lost = bare.power - full.power
    weaker = lost > _POWER_LOST and promise(plan).power - lost < targets.power
    yield Reason(
        code="terms_over_cap" if over else "terms_lose_power" if weaker else "terms_checked",
        level="doubtful" if over or weaker else "note",
        message=f"With the extra terms, trials from the earlier patients' rows have a power of "
        f"{percent(full.power)} at no shift, against {percent(bare.power)} without them. Type I "
        f"error within the range reaches {percent(full.worst_type1_error)}, against "
        f"{percent(bare.worst_type1_error)}; the cap is {exact_percent(targets.max_type1_error)}.",
    )
