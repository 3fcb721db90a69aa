"""One recommended design: PROCOVA, unless borrowing saves enough and passes every check."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from procova_core.core.base import Progress, no_progress, part_of
from procova_core.core.checked import CheckedModel, only_if_given
from procova_core.core.text import exact_percent, percent
from procova_core.descriptions.document import Level
from procova_core.design import searches
from procova_core.design.characteristics import key_figures, promise
from procova_core.design.sized_designs import (
    WORTHWHILE_SAVING,
    SizedDesign,
    at_its_ratio,
    bayesian_design,
    procova_design,
    saves_enough,
)
from procova_core.design.sizing import (
    TrialSize,
    procova_size,
    trial_size,
    unadjusted_size,
)
from procova_core.design.verdict.evidence import needs_resampling
from procova_core.plan.plan import Plan
from procova_core.settings.trial import PrimaryAnalysis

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
    """The mean Type I error over new studies, or at no shift where there is no forecast."""
    worst_type1_error: float | None
    """The highest Type I error at any shift with enough events, or None if it is not sought."""
    level: Level | None
    """The verdict's level, or None for the unadjusted design, which is not judged."""
    message: str | None
    """The design's verdict, in one sentence."""
    events: int | None = only_if_given()
    """For a time to an event, the events at the last look."""
    duration: float | None = only_if_given()
    """The time after the first entry at which those events are expected."""


def _option(size: TrialSize) -> Option:
    own = size.model_dump(include=set(Option.model_fields) - {"level"})
    return Option(**own, type1_error=size.level, worst_type1_error=None, level=None, message=None)


def _unadjusted_option(plan: Plan, size: TrialSize) -> Option:
    """Describe the unadjusted design, whose Type I error is nominal unless events are few."""
    steady = not plan.endpoint.shift_matters_to_tests
    return _option(size).replace(worst_type1_error=size.level if steady else None)


def option_of(plan: Plan, design: SizedDesign) -> Option:
    """The figures of a design that was sized for `plan`."""
    fine = design.applied_to(plan).at_fine_precision()
    figures, size = (
        key_figures(fine),
        trial_size(fine, fine.design, promise(fine).power, fine.level),
    )
    return _option(size).replace(
        type1_error=(figures.new_study or figures.no_shift).type1_error,
        worst_type1_error=figures.worst_case_enough_events.type1_error,
        level=design.judged.level,
        message=design.judged.message,
    )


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
            "procova": option_of(plan, self.procova) if self.procova else None,
            "bayesian": option_of(plan, self.bayesian) if self.bayesian else None,
        }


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
    if not saves_enough(saved):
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


def _price(plan: Plan, adds_cap: bool) -> str:
    """What the saving costs: a laxer test would save patients too."""
    worst = key_figures(plan.at_fine_precision()).worst_case_enough_events.type1_error
    anywhere = f"every shift{plan.scale.any_shift_proviso}"
    text = f"Adopting it tunes the prior, and caps Type I error at {anywhere}. " if adds_cap else ""
    if laxer := procova_size(plan, worst):
        text += (
            f"A laxer test saves patients too: if {plan.comparator} had a Type I error of "
            f"{percent(worst)} in every trial, it would need {laxer.enrolled_total:,}."
        )
    return text.strip()


def _notes(plan: Plan, found: Recommended) -> Iterator[str]:
    if found.choice == "bayesian" and found.bayesian:
        yield _price(
            found.bayesian.applied_to(plan), plan.targets.max_type1_error_any_shift is None
        )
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
    start = at_its_ratio(plan.with_analysis("procova"))
    progress(0, f"Sizing {plan.comparator}")
    if reason := searches.sized(start, ()).reason:
        return Recommended("procova", reason, None, None, None)
    bayesian = bayesian_design(plan, progress=part_of(progress, 0.05, 0.8))
    if bayesian and max(start.design.arms) % min(start.design.arms):
        # Whole patients bend such a ratio a little, and a saving is counted at the bent one.
        start = start.replace(design=bayesian.settings.design).with_analysis("procova")
    if bayesian and (plan.prior.gamma, plan.prior.alpha1, plan.prior.alpha2) == (1, 1, 1):
        # Unless the user has tuned their own, the sensitivity analysis gets the safer prior.
        start = start if plan.prior.k0 is not None else start.replace(prior=bayesian.settings.prior)
    procova = procova_design(start, progress=part_of(progress, 0.8, 1))
    found = Recommended(*_why(plan, bayesian), unadjusted_size(start), procova, bayesian)
    return replace(found, notes=tuple(filter(None, _notes(plan, found))))
