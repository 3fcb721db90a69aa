"""The searches for a prior and for a size, with the reason where a target cannot be met."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from procova_core.core.base import Progress, no_progress, part_of
from procova_core.core.cache import cached
from procova_core.core.messages import Message
from procova_core.core.text import exact_percent, number, percent, upper_first
from procova_core.design import tuning
from procova_core.design.characteristics import key_figures
from procova_core.design.sizing import (
    SizeSearch,
    TrialSize,
    largest_smaller_arm,
    smallest_without_borrowing,
    with_smaller_arm,
)
from procova_core.design.tuning import Vary
from procova_core.design.verdict.targets import cap_reasons
from procova_core.plan.plan import Plan
from procova_core.settings.blocks import POWER_IN, PlanSettings
from procova_core.settings.trial import MAX_ARM

ALLOCATION_RATIOS = ((1, 2), (1, 1), (3, 2), (2, 1), (3, 1), (4, 1))


@dataclass(frozen=True)
class SearchResult:
    """A search's result, free of the history, so that a cache may keep it."""

    feasible: bool
    reason: str | None
    settings: PlanSettings
    vary: tuple[Vary, ...]
    notes: tuple[str, ...]

    def applied_to(self, plan: Plan) -> Plan:
        """Apply the result to a plan.

        If the targets cannot be met, they are relaxed until they can.
        """
        found = self.settings
        return plan.replace(design=found.design, prior=found.prior, targets=found.targets)


def _notes(asked: Plan, found: Plan, vary: tuple[Vary, ...]) -> list[str]:
    notes = []
    if "gamma" in vary and asked.prior.k0 is not None:
        notes.append(
            "K₀,H was set by hand. Tuning discards that value, and computes K₀,H from γ and "
            "the shift SD."
        )
    if found.design.threshold < asked.design.threshold:
        notes.append(
            f"The threshold fell to {exact_percent(found.design.threshold)}. That raises Type I "
            "error towards the cap even with no shift, and would give any test more power."
        )
    return notes


def _relaxed_caps(plan: Plan, vary: tuple[Vary, ...]) -> tuple[Plan, str]:
    """Raise each cap that `plan` overruns to just above what it achieves, and say why."""
    fresh, own, targets = tuning.confirm(plan), key_figures(plan), plan.targets
    eased: dict[str, Any] = {}
    causes = []
    for key, where, cases in (
        ("max_type1_error", "within the shift range", (fresh.worst_case, own.worst_case)),
        (
            "max_type1_error_any_shift",
            "at any shift",
            (fresh.worst_case_enough_events, own.worst_case_enough_events),
        ),
        ("max_mean_type1_error", "on average in a new study", (fresh.new_study, own.new_study)),
    ):
        cap = getattr(targets, key)
        reached = max((c.type1_error + 3 * c.type1_error_se for c in cases if c), default=0)
        if cap is not None and reached > cap:
            eased[key] = min(math.ceil(1000 * reached) / 1000, 0.999)
            causes.append(
                f"under {exact_percent(cap)} {where}; the nearest cap that can be met is "
                f"{exact_percent(eased[key])}"
            )
    names = {"gamma": "γ", "weight": "the prior weight", "threshold": "the threshold"}
    reason = f"No setting of {' and '.join(names[v] for v in vary)} keeps Type I error "
    if not vary:
        subject = "The prior as it is" if plan.borrows else upper_first(plan.comparator)
        reason = f"{subject} does not keep Type I error "
    reason += ", or ".join(causes or ["under the caps beyond simulation error"]) + "."
    other_caps = (targets.max_type1_error_any_shift or 1, targets.max_mean_type1_error or 1)
    lowest_cap = min(targets.max_type1_error, *other_caps)
    remedy = ""
    if not plan.borrows:
        remedy = "Raise the cap, or lower the nominal level."
    elif "threshold" not in vary and lowest_cap < 1.5 * plan.design.level:
        reason += (
            f" Even with no borrowing it is about the nominal {exact_percent(plan.design.level)}."
        )
        remedy = "Raise the cap, or let the threshold vary."
    elif unused := [names[v] for v in ("gamma", "weight") if v not in vary]:
        remedy = f"Raise the cap, or let {' and '.join(unused)} vary{' too' if vary else ''}."
    return plan.replace(targets=eased), Message(reason, remedy)


@cached
def tuned(plan: Plan, vary: tuple[Vary, ...], *, progress: Progress = no_progress) -> SearchResult:
    """`vary` comes from `checked_vary`."""
    plan.require_borrowing("Tuning the prior")
    candidate = tuning.search(plan, vary, progress=part_of(progress, 0, 0.85))
    progress(0.85, "Confirming on fresh draws")
    found, feasible = tuning.confirmed(candidate, vary)
    reason = None
    if not feasible:
        found, reason = _relaxed_caps(found, vary)
    notes = _notes(plan, found, vary)
    if (power := tuning.target_power(found)) < plan.targets.power:
        notes.append(
            Message(
                f"Power {POWER_IN[plan.targets.power_in]} is {percent(power)}, below the target of "
                f"{exact_percent(plan.targets.power)}.",
                "Search for the sample size to meet both.",
            )
        )
    return SearchResult(feasible, reason, found.settings, vary, tuple(notes))


class TunedPriors(NamedTuple):
    asked: SearchResult
    gamma_only: SearchResult | None
    """The prior with γ alone tuned, where something else was asked for."""


def tuned_beside_gamma(
    plan: Plan, vary: tuple[Vary, ...], *, progress: Progress = no_progress
) -> TunedPriors:
    alone = None if vary in ((), ("gamma",)) else tuned(plan, ("gamma",), progress=progress)
    return TunedPriors(tuned(plan, vary, progress=progress), alone)


@cached
def sized(plan: Plan, vary: tuple[Vary, ...], *, progress: Progress = no_progress) -> SearchResult:
    """`vary` comes from `checked_vary`."""
    if plan.design.distance <= 0:
        reason = Message(
            f"{plan.no_benefit_phrase}, so no size gives it power.",
            "Check the effect's sign and the direction, or set a non-inferiority margin.",
        )
        if not (plan.borrows and vary):
            return SearchResult(False, reason, plan.settings, (), ())
        reason = Message.joined(reason, "The prior is tuned at the present size.")
        return replace(
            tuned(plan, vary, progress=progress), feasible=False, reason=reason, notes=()
        )
    if not plan.borrows:
        return _sized_without_borrowing(plan)
    search = SizeSearch(plan, vary, progress)
    smallest = search.smallest()
    found, why = (smallest, None) if smallest else _nearest_size(plan, vary, search, progress)
    return SearchResult(why is None, why, found.settings, vary, _size_notes(plan, found, vary))


def _sized_without_borrowing(plan: Plan) -> SearchResult:
    """Size a plan that borrows nothing, and so has no prior to tune."""
    found, reason = smallest_without_borrowing(plan), None
    if found is None:
        largest = with_smaller_arm(plan.design, largest_smaller_arm(plan.design))
        found, reason = _relaxed_power(plan.replace(design=largest), None)
    elif any(each.counts_against for each in cap_reasons(found.at_fine_precision())):
        found, reason = _relaxed_caps(found, ())
    return SearchResult(reason is None, reason, found.settings, (), ())


def _relaxed_power(largest: Plan, procova: TrialSize | None) -> tuple[Plan, str]:
    """Lower the target to what the largest trial that was tried achieves, and say why."""
    power = tuning.target_power(largest)
    eased = largest.replace(targets={"power": max(math.floor(1000 * power) / 1000, 0.001)})
    if procova is None:
        return eased, (
            f"Even {MAX_ARM:,} patients in an arm give only {percent(power)} power. The effect is "
            "too small beside the outcome's spread: check its scale, or lower the target."
        )
    return eased, (
        Message(
            f"The search stopped at {largest.design.size:,} patients, who give only "
            f"{percent(power)} power within the caps, as {largest.comparator} needs just "
            f"{procova.total:,}.",
            f"Raise the caps, loosen the prior on the effect, or use {largest.comparator}.",
        )
    )


def _size_notes(plan: Plan, found: Plan, vary: tuple[Vary, ...]) -> tuple[str, ...]:
    notes = _notes(plan, found, vary)
    if found.shift_range != plan.shift_range:
        notes.append(
            Message(
                "The shift range follows the trial's size, as neither it nor the shift SD is "
                f"set: it is ±{number(found.shift_range)} here, and ±{number(plan.shift_range)} "
                "at the present size.",
                "Set the range to guard against the same shifts at every size.",
            )
        )
    return tuple(notes)


def _nearest_size(
    plan: Plan, vary: tuple[Vary, ...], search: SizeSearch, progress: Progress
) -> tuple[Plan, str]:
    largest, within_caps = tuning.confirmed(search.at(search.most), vary)
    if within_caps:
        return _relaxed_power(largest, search.guide)
    guide = search.guide
    nearest = search.at(min(guide.n_treated, guide.n_control)).plan if guide else largest
    nearest, reason = _relaxed_caps(nearest, vary)
    if guide:
        stopped = (
            f"The search stopped at {largest.design.size:,} patients, as {plan.comparator} needs "
            f"just {guide.total:,}."
        )
        reason = Message.joined(reason, stopped)
    return SizeSearch(nearest, vary, progress).smallest() or nearest, reason


def sized_by_allocation(
    plan: Plan, vary: tuple[Vary, ...], *, progress: Progress = no_progress
) -> list[SearchResult]:
    """The smallest trial at each usual ratio, and at the plan's own."""
    own, unit = plan.design.arms, max(plan.design.smallest_arm, 100)
    ratios = {treated / control: (treated, control) for treated, control in ALLOCATION_RATIOS}
    designs = {
        ratio: plan.design.resized(unit * treated, unit * control)
        for ratio, (treated, control) in ratios.items()
    } | {own[0] / own[1]: plan.design}
    results = []
    for done, ratio in enumerate(sorted(designs)):
        step = part_of(progress, done / len(designs), (done + 1) / len(designs))
        answer = sized(plan.replace(design=designs[ratio]), vary, progress=step)
        notes = _size_notes(plan, answer.applied_to(plan), vary)
        results.append(replace(answer, notes=notes))
    return results


def smallest_of(results: Iterable[SearchResult]) -> SearchResult | None:
    feasible = [answer for answer in results if answer.feasible]
    return min(feasible, key=lambda answer: answer.settings.design.size, default=None)
