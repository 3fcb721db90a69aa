"""Which look a trial has reached, and the rule that holds there."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from scipy import special

from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.core.text import exact_percent, near_certain, percent
from procova_core.plan.plan import Plan
from procova_core.simulation.boundaries import LookRule, rules_at

LookDecision = Literal["success", "futility", "continue", "failure"]


@dataclass(frozen=True)
class LookReached:
    number: int
    is_last: bool
    fractions: tuple[float, ...]
    """The share of the planned patients at each look so far."""
    rule: LookRule
    comparator_level: float
    final_level: float
    """The last look's, if the remaining looks fall as planned."""
    notes: tuple[str, ...] = ()

    @property
    def threshold(self) -> float:
        return 1 - self.rule.success

    @property
    def futility(self) -> float | None:
        return self.rule.futility and round(1 - self.rule.futility, 12)

    def decision(self, prob_benefit: float) -> LookDecision:
        if self.rule.success and prob_benefit > self.threshold:
            return "success"
        if self.is_last:
            return "failure"
        return "futility" if prob_benefit < (self.futility or 0) else "continue"

    def bound_near(self, prob_benefit: float) -> tuple[float, bool]:
        """The bound that decides at this probability, and whether it is the futility bound."""
        if not self.futility:
            return self.threshold, False
        low, own, high = special.ndtri([self.futility, prob_benefit, self.threshold])
        at_futility = not self.rule.success or bool(own < (low + high) / 2)
        return self.futility if at_futility else self.threshold, at_futility


def look_reached(
    plan: Plan, amount: int, look: int | None = None, earlier_sizes: Sequence[int] = ()
) -> LookReached:
    """Describe the look reached, by default the last.

    It has an `amount` of information, and those before it had `earlier_sizes`.
    """
    design, schedule, amounts = plan.design, plan.schedule, plan.schedule.planned
    planned, total = len(amounts), amounts[-1]
    number = planned if look is None else look
    if not 1 <= number <= planned:
        has = f"{planned} looks" if design.interims else "no interim look"
        raise InputError(
            f"There is no look {number}: the plan has {has}.",
            f"Choose from 1 to {planned}, or leave the look out to analyse the finished trial.",
        )
    if earlier_sizes and len(earlier_sizes) != number - 1:
        raise InputError(
            f"Look {number} has {number - 1} before it, and {len(earlier_sizes)} earlier sizes "
            "were given.",
            f"Give the {schedule.unit} analysed at each earlier look, or none.",
        )
    if not design.interims:
        return LookReached(1, True, (1.0,), LookRule(plan.level), plan.nominal_level, plan.level)
    sizes = [*(earlier_sizes or amounts[: number - 1]), amount]
    for at, (before, after) in enumerate(pairwise([0, *sizes]), start=1):
        if after <= before:
            raise InputError(
                f"Look {at} has {schedule.amount(after)}, and the one before it "
                f"{'had' if earlier_sizes else 'was planned with'} {before:,}. Each look needs "
                "more than the last.",
                "Check the look's number, or give the earlier looks' sizes.",
            )
    if any(size >= total for size in sizes[:-1]):
        raise InputError(
            f"An earlier look had {schedule.amount(total)} or more, so it was the last.",
            "Check the earlier looks' sizes.",
        )
    reached = tuple(
        design.fractions[at] if size == amounts[at] else size / total
        for at, size in enumerate(sizes)
    )
    is_last = number == planned or reached[-1] >= 1
    spending = (*reached[:-1], 1.0) if is_last else reached
    own, comparator = (
        rules_at(design, level, reached, spending)[-1] for level in (plan.level, plan.nominal_level)
    )
    whole = (*reached, *(f for f in design.fractions[number:] if f > reached[-1]))
    final = own if is_last else rules_at(design, plan.level, whole, whole)[-1]
    notes = _notes(plan, amount, reached, own, bool(earlier_sizes), asked=look is not None)
    return LookReached(number, is_last, reached, own, comparator.success, final.success, notes)


def _notes(
    plan: Plan,
    amount: int,
    reached: tuple[float, ...],
    rule: LookRule,
    earlier_given: bool,
    asked: bool,
) -> tuple[str, ...]:
    design, number, notes = plan.design, len(reached), list[str]()
    planned, is_final = design.fractions[number - 1], number == len(design.looks)
    threshold = f"Its threshold is {near_certain(1 - rule.success)}."
    if not plan.borrows:
        threshold = f"Its one-sided level is {rule.success:.3g}."
    if not asked:
        notes.append(
            Message(
                f"The plan has {number} looks, and this is analysed as the last.",
                "For an earlier one, give its number.",
            )
        )
    if reached[-1] >= 1 and not is_final:
        notes.append(
            f"Look {number} has all the planned {plan.schedule.unit}, so it is the last, and "
            f"spends all the Type I error that is left. {threshold}"
        )
    elif reached[-1] != planned:
        spends = "all the Type I error that is left" if is_final else "by the fraction reached"
        notes.append(
            f"Look {number} has {plan.schedule.amount(amount)}. That is "
            f"{percent(reached[-1])} of the planned {plan.schedule.unit}, and not "
            f"{exact_percent(planned)}. It spends "
            f"{spends}.{f' {threshold}' if rule.success else ''}"
        )
    if number > 1 and not earlier_given:
        notes.append(
            Message(
                "The threshold depends on the earlier looks, which are taken to have fallen as "
                "planned.",
                "If they did not, give their sizes.",
            )
        )
    return tuple(notes)
