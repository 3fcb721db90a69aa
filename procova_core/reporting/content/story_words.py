"""Results in words for clinicians: natural frequencies, and no symbols."""

from procova_core.core.text import in_1000, number
from procova_core.plan.plan import Plan

ANY_STUDY = "today's patients differ from earlier ones as studies usually do"


def trials(rate: float) -> str:
    """Write a rate as "25 trials in 1,000"."""
    return in_1000(rate, "trial")


def shift_words(plan: Plan, shift: float) -> str:
    if shift == 0:
        return "today's patients do just as earlier ones did"
    return plan.scale.everyday_shift(shift)


def null_words(plan: Plan) -> str:
    return (
        "the treatment is unacceptably worse"
        if plan.design.margin
        else "the treatment does nothing"
    )


def margin_words(plan: Plan, shift: float = 0.0) -> list[str]:
    """What "unacceptably worse" means. It is empty where there is no margin."""
    return (
        [f"Unacceptable means {plan.scale.everyday_margin(shift)}."] if plan.design.margin else []
    )


def effect_words(plan: Plan, shift: float = 0.0) -> str:
    if plan.design.effect == 0:
        return "the treatment does just as well as control"
    return plan.scale.everyday_effect(shift)


def time_and_money(plan: Plan, saved: int) -> list[str]:
    report, count = plan.settings.report, abs(saved)
    parts = []
    if report.patients_per_month:
        parts.append(f"{number(count / report.patients_per_month, 2)} months of recruitment")
    if report.cost_per_patient:
        parts.append(f"{count * report.cost_per_patient:,.0f} {report.currency or 'in costs'}")
    if not parts or not count:
        return []
    return [
        f"{'Borrowing' if plan.borrows else 'The score'} {'saves' if saved > 0 else 'adds'} about "
        f"{' and '.join(parts)}."
    ]
