"""One recommended design: PROCOVA, unless borrowing saves enough and passes every check."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from procova_core.base import Progress, no_progress, part_of
from procova_core.cache import cached
from procova_core.checked import CheckedModel
from procova_core.design import searches, tuning
from procova_core.design.characteristics import key_figures, promise, success_curve
from procova_core.design.savings import Savings
from procova_core.design.sizing import (
    TrialSize,
    largest_smaller_arm,
    procova_size,
    smallest_with_weight_tuned,
    trial_size,
    unadjusted_size,
    with_smaller_arm,
)
from procova_core.design.verdict import Judgement, judge
from procova_core.design.verdict.evidence import needs_resampling
from procova_core.design.verdict.left_out import run_backtest
from procova_core.design.verdict.reason import Level, Reason
from procova_core.plan.plan import Plan
from procova_core.settings.blocks import PlanSettings
from procova_core.settings.trial import PrimaryAnalysis
from procova_core.text import exact_percent

WORTHWHILE_SAVING = 0.05
"""The share of PROCOVA's patients that borrowing must save, to be recommended."""
# The objections that a prior which borrows less may be free of.
_FROM_BORROWING = {
    "over_cap",
    "over_any_shift_cap",
    "over_mean_cap",
    "backtest_over_cap",
    "backtest_gain_lost",
    "forecast_error",
    "forecast_short",
    "stress_over_cap",
    "terms_over_cap",
}
# Those that more patients answer, in a design that has its target power by the model.
_FROM_TOO_FEW = {"backtest_score_gain_lost", "terms_lose_power"}
# Those that no design can answer.
_ABOUT_INPUTS = {"placeholders", "data_warnings"}
_GAIN_IS_UNTESTED = "its gain could not be tested on earlier studies"
# How a sentence ends, where an objection rules out a saving.
_DESPITE = {
    "no_gain": "it gains next to no power",
    "backtest_over_cap": "it broke the cap on Type I error in earlier studies",
    "backtest_gain_lost": "its gain did not hold in the studies left out",
    "forecast_error": "it raises Type I error in a new study",
    "forecast_short": "a new study is unlikely to deliver that",
    "narrow_range": "the cap covers too few new studies",
    "stress_over_cap": "a small change in the patients breaks its cap",
    "terms_over_cap": "the extra terms break its cap",
    "terms_lose_power": "the extra terms lower its power",
    "data_warnings": "the historical data are in doubt",
    "no_forecast": _GAIN_IS_UNTESTED,
    "no_backtest": _GAIN_IS_UNTESTED,
}
# Each round of borrowing less keeps this share of the worst Type I error's excess over nominal.
_EXCESS_KEPT, _MOST_ROUNDS = 0.6, 3
_GROWTH, _MOST_GROWTH_STEPS = 1.06, 15
_SIMPLE_RATIO = 6


class Option(CheckedModel):
    """One design at its smallest size. Its power is where the plan's target must hold."""

    n_treated: int
    n_control: int
    total: int
    """The patients with an outcome, in both arms."""
    enrolled_total: int
    """The patients to enrol, to allow for dropout."""
    power: float
    type1_error: float
    """On average over new studies, or at no shift where there is no forecast."""
    worst_type1_error: float | None
    """At any shift with enough events. None for a binary outcome's unadjusted design."""
    level: Level | None
    """Its verdict's. None for the unadjusted design, which is not judged."""
    message: str | None
    """Its verdict, in one sentence."""


def _option(size: TrialSize) -> Option:
    own = size.model_dump(include=set(Option.model_fields) - {"level"})
    return Option(**own, type1_error=size.level, worst_type1_error=None, level=None, message=None)


def _unadjusted_option(plan: Plan, size: TrialSize) -> Option:
    """Its Type I error is the nominal one, at every shift unless events make it otherwise."""
    steady = not plan.endpoint.like_history().shift_matters_to_tests
    return _option(size).replace(worst_type1_error=size.level if steady else None)


@dataclass(frozen=True)
class SizedDesign:
    """A design at the smallest size that meets its targets, with its verdict."""

    settings: PlanSettings
    judged: Judgement

    def applied_to(self, plan: Plan) -> Plan:
        found = self.settings
        return plan.replace(
            design=found.design,
            prior=found.prior,
            targets=found.targets,
            simulation=found.simulation,
        )

    def as_option(self, plan: Plan) -> Option:
        fine = self.applied_to(plan).at_fine_precision()
        figures, size = key_figures(fine), trial_size(fine.design, promise(fine).power, fine.level)
        return _option(size).replace(
            type1_error=(figures.new_study or figures.no_shift).type1_error,
            worst_type1_error=figures.worst_case_enough_events.type1_error,
            level=self.judged.level,
            message=self.judged.message,
        )

    @property
    def faults(self) -> list[Reason]:
        """The objections to the design itself, and not to the data or a placeholder."""
        return [each for each in self.judged.objections if each.code not in _ABOUT_INPUTS]


@dataclass(frozen=True)
class Recommended:
    """The three designs, and the choice. A design is None where no size meets the targets."""

    choice: PrimaryAnalysis
    reason: str
    unadjusted: TrialSize | None
    procova: SizedDesign | None
    bayesian: SizedDesign | None
    notes: tuple[str, ...] = ()

    @property
    def chosen(self) -> SizedDesign | None:
        return self.bayesian if self.choice == "bayesian" else self.procova

    def options(self, plan: Plan) -> dict[str, Option | None]:
        """The unadjusted design, PROCOVA and the one that borrows, by their keys."""
        return {
            "unadjusted": _unadjusted_option(plan, self.unadjusted) if self.unadjusted else None,
            "procova": self.procova.as_option(plan) if self.procova else None,
            "bayesian": self.bayesian.as_option(plan) if self.bayesian else None,
        }


def _at_its_ratio(plan: Plan) -> Plan:
    """The plan without its size, so that adopting a design does not change the recommendation."""
    design = plan.design
    for treated, control in itertools.product(range(1, _SIMPLE_RATIO + 1), repeat=2):
        unit = max(design.smallest_arm, 100)
        simple = design.replace(n_treated=unit * treated, n_control=unit * control)
        if with_smaller_arm(simple, min(design.arms)) == design:
            return plan.replace(design=simple)
    return plan


def _judged(plan: Plan, progress: Progress) -> SizedDesign:
    return SizedDesign(plan.settings, judge(plan, progress=progress))


def with_enough_patients(plan: Plan, progress: Progress = no_progress) -> SizedDesign:
    """The plan, grown until its verdict no longer doubts its power."""
    first = found = _judged(plan, progress)
    for _ in range(_MOST_GROWTH_STEPS):
        arm = math.ceil(_GROWTH * min(plan.design.arms))
        short = any(each.code in _FROM_TOO_FEW for each in found.faults)
        if not short or arm > largest_smaller_arm(plan.design):
            return found
        plan = plan.replace(design=with_smaller_arm(plan.design, arm))
        found = _judged(plan, part_of(progress, 1, 1))
    return first


def procova_design(plan: Plan, *, progress: Progress = no_progress) -> SizedDesign | None:
    """The design that borrows nothing. The plan's prior stays, for the sensitivity analysis."""
    start = plan.with_analysis("procova")
    progress(0, f"Sizing {plan.comparator}")
    answer = searches.sized(start, ())
    return with_enough_patients(answer.applied_to(start), progress) if answer.feasible else None


@cached(entries=64)
def _tuned_and_sized(plan: Plan, *, progress: Progress) -> searches.SearchResult | None:
    """γ is chosen once, near the size that is expected, and then the weight and the size."""
    if (guide := procova_size(plan, plan.nominal_level)) is None:
        return None
    progress(0, "Tuning the prior")
    arm = max(min(guide.n_treated, guide.n_control) * 7 // 8, plan.design.smallest_arm)
    near = plan.replace(design=with_smaller_arm(plan.design, arm))
    near = near.replace(prior=plan.endpoint.prior.discounted(tuning.best_discount(near)))
    found = smallest_with_weight_tuned(near, part_of(progress, 0.2, 1))
    return searches.SearchResult(True, None, found.settings, (), ()) if found else None


def _saves_enough(saved: Savings | None) -> bool:
    procova = saved and saved.same_ratio.procova
    return bool(
        saved
        and procova
        and saved.borrowing_same_ratio >= WORTHWHILE_SAVING * procova.enrolled_total
    )


def bayesian_design(plan: Plan, *, progress: Progress = no_progress) -> SizedDesign | None:
    """The first design that has no fault and saves enough, as the prior borrows less and less.

    Where there is none, it is the one that borrows the most within the caps.
    """
    targets, level = plan.targets, plan.nominal_level
    cap = targets.max_type1_error_any_shift or targets.max_type1_error
    start = _at_its_ratio(plan.with_analysis("bayesian")).replace(
        prior=plan.endpoint.prior.discounted(1) | {"alpha1": 1, "alpha2": 1},
        targets={"max_type1_error_any_shift": cap},
    )
    first, procova = None, procova_size(start, level)
    needed = procova.total if procova else 0
    for done in range(_MOST_ROUNDS):
        stage = part_of(progress, 1 - 0.3**done, 1 - 0.3 ** (done + 1))
        stricter = start.replace(targets={"max_type1_error_any_shift": cap})
        if (answer := _tuned_and_sized(stricter, progress=part_of(stage, 0, 0.5))) is None:
            break
        sized = answer.applied_to(start).replace(targets=start.targets)
        if first and sized.design.size > (1 - WORTHWHILE_SAVING) * needed:
            break
        # The back-test is the quickest check, and the likeliest to object again.
        if not (first and any(r.counts_against for r in run_backtest(sized, stage))):
            found = with_enough_patients(sized, part_of(stage, 0.5, 1))
            first, faults = first or found, {each.code for each in found.faults}
            if not _saves_enough(found.judged.savings) or faults - _FROM_BORROWING:
                break
            if not faults:
                return found
        worst = success_curve(sized).worst_case_enough_events.type1_error
        cap = round(level + _EXCESS_KEPT * (min(worst, cap) - level), 4)
    return first


def _why(plan: Plan, bayesian: SizedDesign | None) -> tuple[PrimaryAnalysis, str]:
    """The choice, and one sentence of why."""
    other = plan.comparator
    if bayesian is None:
        return "procova", f"Use {other}: no prior that borrows meets the targets."
    saved = bayesian.judged.savings
    if not (saved and saved.same_ratio.procova) or saved.borrowing_same_ratio <= 0:
        return "procova", f"Use {other}: within the cap, borrowing saves no patients."
    needed = saved.same_ratio.procova.enrolled_total
    count = f"{saved.borrowing_same_ratio:,} of the {needed:,} patients"
    if not _saves_enough(saved):
        return "procova", (
            f"Use {other}: borrowing would save only {count}, which is under "
            f"{exact_percent(WORTHWHILE_SAVING)}."
        )
    for objection in bayesian.judged.objections:
        if objection.code != "placeholders":
            but = _DESPITE.get(objection.code, "it misses a target")
            if objection.code == "data_warnings" and needs_resampling(bayesian.applied_to(plan)):
                but = "that rests on normal residuals, which this history does not have"
            return "procova", f"Use {other}: borrowing would save {count}, but {but}."
    return "bayesian", (
        f"Borrow from history: it saves {count} that {other} needs, and its gain held in the "
        "studies left out."
    )


def _notes(plan: Plan, found: Recommended) -> Iterator[str]:
    if found.bayesian and plan.prior.k0 is not None:
        yield "The design that borrows computes K₀,H from γ, in place of the value that you set."
    if found.choice == "procova" and not (plan.learnt and plan.targets.power_in == "new_study"):
        yield (
            "Borrowing was tried with this plan's prior and targets. It may do better with the "
            "prior learnt from the studies, and the target power in a new study."
        )
    for reason in found.chosen.judged.reasons if found.chosen else ():
        if reason.code in ("pooled_power", "new_study_power", "robust_errors"):
            yield reason.message


def recommended(plan: Plan, *, progress: Progress = no_progress) -> Recommended:
    """Size the three designs at the plan's allocation ratio, looks and targets, and choose one."""
    start = _at_its_ratio(plan.with_analysis("procova"))
    progress(0, f"Sizing {plan.comparator}")
    if reason := searches.sized(start, ()).reason:
        return Recommended("procova", reason, None, None, None)
    bayesian = bayesian_design(plan, progress=part_of(progress, 0.05, 0.8))
    if bayesian and max(start.design.arms) % min(start.design.arms):
        # Whole patients bend such a ratio a little, and a saving is counted at the bent one.
        start = start.replace(design=bayesian.settings.design).with_analysis("procova")
    procova = procova_design(start, progress=part_of(progress, 0.8, 1))
    found = Recommended(*_why(plan, bayesian), unadjusted_size(start), procova, bayesian)
    return replace(found, notes=tuple(_notes(plan, found)))
