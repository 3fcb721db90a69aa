"""Results in words for clinicians: natural frequencies, and no symbols."""

from procova_core.plan.plan import Plan
from procova_core.reporting.content.labels import event_name
from procova_core.text import in_1000, number, percent

ANY_STUDY = "today's patients differ from earlier ones as studies usually do"


def trials(rate: float) -> str:
    """Such as "25 trials in 1,000"."""
    return in_1000(rate, "trial")


def distance(plan: Plan, value: float, digits: int = 2) -> str:
    text = plan.amount(abs(value), digits)
    if plan.settings.report.outcome_unit:
        return text
    return f"{text} {'unit' if text == '1' else 'units'}"


def shift_words(plan: Plan, shift: float) -> str:
    if shift == 0:
        return "today's patients do just as earlier ones did"
    if plan.rates:
        return f"{_share(plan, shift)} of today's controls have {event_name(plan)}"
    side = "better" if plan.design.sign * shift > 0 else "worse"
    return f"today's patients do {distance(plan, shift)} {side} than earlier ones"


def shift_label(plan: Plan, shift: float, digits: int = 2) -> str:
    side = "better" if plan.design.sign * shift > 0 else "worse"
    return (
        f"rate {plan.shift_value(shift)}"
        if plan.rates
        else f"{distance(plan, shift, digits)} {side}"
    )


def _share(plan: Plan, shift: float) -> str:
    """A control rate in whole per cents, unless that would be too rough."""
    share = float(plan.rates.rate(shift)) if plan.rates else 0
    return percent(share, 0 if 0.05 <= share <= 0.95 else 1)


def _rate_change(plan: Plan, effect: float, shift: float) -> str:
    ends = f"from {_share(plan, shift)} to {_share(plan, shift + effect)}"
    return f"the share with {event_name(plan)} {ends}"


def null_words(plan: Plan) -> str:
    return (
        "the treatment is unacceptably worse"
        if plan.design.margin
        else "the treatment does nothing"
    )


def margin_words(plan: Plan, shift: float = 0.0) -> list[str]:
    """What "unacceptably worse" means. It is empty where there is no margin."""
    if not plan.design.margin:
        return []
    if plan.rates:
        return [
            "Unacceptable means that it moves "
            f"{_rate_change(plan, plan.design.null_effect, shift)}."
        ]
    return [f"Unacceptable means {distance(plan, plan.design.margin, 4)} worse than control."]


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
