"""Results in words for clinicians: natural frequencies, and no symbols."""

from procova_core.plan.plan import Plan
from procova_core.text import number

ANY_STUDY = "today's patients differ from earlier ones as much as studies usually do"


def without_borrowing(plan: Plan) -> str:
    return "with the score alone" if plan.has_score else "without borrowing"


def in_100(rate: float) -> str:
    if rate < 0.005:
        return "fewer than 1 trial in 100"
    if rate >= 0.995:
        return "more than 99 trials in 100"
    count = round(100 * rate)
    return f"about {count} {'trial' if count == 1 else 'trials'} in 100"


def distance(plan: Plan, value: float, digits: int = 2) -> str:
    text = plan.amount(abs(value), digits)
    if plan.settings.report.outcome_unit:
        return text
    return f"{text} {'unit' if text == '1' else 'units'}"


def shift_words(plan: Plan, shift: float) -> str:
    if shift == 0:
        return "today's patients do just as earlier ones did"
    if plan.rates:
        return f"{plan.shift_value(shift)} of today's controls have the event"
    side = "better" if plan.design.sign * shift > 0 else "worse"
    return f"today's patients do {distance(plan, shift)} {side} than earlier ones"


def shift_label(plan: Plan, shift: float, digits: int = 2) -> str:
    side = "better" if plan.design.sign * shift > 0 else "worse"
    return (
        f"rate {plan.shift_value(shift)}"
        if plan.rates
        else f"{distance(plan, shift, digits)} {side}"
    )


def range_words(plan: Plan) -> str:
    return (
        plan.range_phrase if plan.rates else f"differences up to {distance(plan, plan.shift_range)}"
    )


def _rate_change(plan: Plan, effect: float, shift: float) -> str:
    return f"the rate from {plan.shift_value(shift)} to {plan.shift_value(shift + effect)}"


def null_words(plan: Plan, shift: float = 0.0) -> str:
    if plan.design.margin and plan.rates:
        change = _rate_change(plan, plan.design.null_effect, shift)
        return f"the treatment worsens {change}, which is the margin"
    if plan.design.margin:
        margin = distance(plan, plan.design.margin, 4)
        return f"the treatment is worse than control by the margin of {margin}"
    return "the treatment does nothing"


def effect_words(plan: Plan, shift: float = 0.0) -> str:
    benefit = plan.design.sign * plan.design.effect
    if benefit == 0:
        return "the treatment does just as well as control"
    if plan.rates:
        verb = "raises" if plan.design.effect > 0 else "lowers"
        return f"the treatment {verb} {_rate_change(plan, plan.design.effect, shift)}"
    side = "better" if benefit > 0 else "worse"
    return f"the treatment does {distance(plan, benefit, 4)} {side} than control"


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
