"""The smallest trial that meets the targets, with and without borrowing."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from scipy import special

from procova_core.core.base import Progress, no_progress
from procova_core.core.checked import CheckedModel, only_if_given
from procova_core.design import tuning
from procova_core.endpoints.interface.trials import ComparatorName
from procova_core.plan.plan import Plan
from procova_core.settings.trial import MAX_ARM, Design

# A simulated power may fall this far short by chance, with no tooth in its curve.
_NOISE = 0.002
_TURNS = 2
# The search gives up at so many times PROCOVA's size, but tries small trials in full.
_MOST_TIMES_PROCOVA, _LEAST_REACH = 3, 50


class TrialSize(CheckedModel):
    """Whole patients in each arm, and the power with exactly those."""

    n_treated: int
    n_control: int
    total: int
    """The patients of both arms together."""
    enrolled_treated: int
    """The patients to enrol in the treated arm, to allow for dropout."""
    enrolled_control: int
    """The patients to enrol in the control arm."""
    enrolled_total: int
    """The patients to enrol in both arms."""
    power: float
    """The power with exactly these patients."""
    level: float
    """The test's one-sided level; for the Bayesian design, its worst Type I error in range."""
    events: int | None = only_if_given()
    """For a time to an event, the events at the last look."""
    duration: float | None = only_if_given()
    """The time after the first entry at which those events are expected."""


class ComparatorSizes(CheckedModel):
    """What frequentist analyses with the same looks need, under normal errors.

    Their power is judged where the design's is. Each is None if no size will do.
    """

    unadjusted: TrialSize | None
    procova: TrialSize | None
    procova_deflated: TrialSize | None
    """PROCOVA's size with the correlation multiplied by `correlation_factor`, unless that is 1."""
    procova_equal_arms: TrialSize | None
    """PROCOVA's size with equal arms, or None where the arms are equal already."""
    procova_at_worst_case: TrialSize | None
    """PROCOVA's size if it is allowed the design's worst Type I error within the shift range."""
    ancova: TrialSize | None = only_if_given()
    """Ordinary ANCOVA, where the history has a baseline or covariates."""


def trial_size(plan: Plan, design: Design, power: float, level: float) -> TrialSize:
    duration = plan.schedule.duration(design)
    return TrialSize(
        events=duration.events if duration else None,
        duration=duration.time if duration else None,
        n_treated=design.n_treated,
        n_control=design.n_control,
        total=design.size,
        enrolled_treated=design.enrolled(design.n_treated),
        enrolled_control=design.enrolled(design.n_control),
        enrolled_total=design.enrolled_total,
        power=power,
        level=level,
    )


def with_smaller_arm(design: Design, patients: int) -> Design:
    """The design at its own allocation ratio, with the larger arm rounded to whole patients."""
    smaller = min(design.n_treated, design.n_control)
    treated, control = (
        (2 * patients * arm + smaller) // (2 * smaller)
        for arm in (design.n_treated, design.n_control)
    )
    return design.resized(treated, control)


def largest_smaller_arm(design: Design) -> int:
    arms = (design.n_treated, design.n_control)
    return MAX_ARM * min(arms) // max(arms)


def smallest_arm(
    power: Callable[[int], float], target: float, start: int, design: Design, most: int = MAX_ARM
) -> int | None:
    """The least size at which `power`, which rises with size, reaches the target.

    Each guess follows the normal law, by which the probit of power is linear in √size.
    """
    fewest, most = design.smallest_arm, min(most, largest_smaller_arm(design))
    too_few, enough, size = fewest - 1, most + 1, min(max(start, fewest), most)
    previous = (0.0, -2.0)
    for step in range(200):
        value = power(size)
        too_few, enough = (too_few, size) if value >= target else (size, enough)
        if enough - too_few == 1:
            break
        point = (math.sqrt(size), float(special.ndtri(min(max(value, 1e-6), 1 - 1e-6))))
        slope = (point[1] - previous[1]) / (point[0] - previous[0])
        previous = point
        if slope > 0 and step < 6:
            root = point[0] + (float(special.ndtri(target)) - point[1]) / slope
            guess = math.ceil(min(max(root, point[0] / 3), 3 * point[0]) ** 2)
        else:
            guess = 4 * size if enough > most else math.isqrt(too_few * enough)
        size = min(max(guess, too_few + 1), enough - 1)
    return enough if enough <= most else None


def _later_miss(
    plan: Plan, design: Design, arm: int, power: Callable[[Design], float]
) -> int | None:
    """A slightly larger size that misses the target, which shows that `arm` is a lucky tooth."""
    larger = (arm + step for step in reversed(plan.endpoint.size_steps))
    least = plan.targets.power - _NOISE
    tried = (size for size in larger if size < largest_smaller_arm(design))
    return next((n for n in tried if power(with_smaller_arm(design, n)) < least), None)


def _frequentist_size(
    plan: Plan, name: ComparatorName, level: float, correlation_factor: float = 1
) -> TrialSize | None:
    def power(design: Design) -> float:
        where = plan.targets.power_in
        return plan.endpoint.model_power(name, design, level, where, correlation_factor)

    return _size_for(plan, power, level)


def completers_size(plan: Plan) -> TrialSize | None:
    """Size the unadjusted analysis of the last visit alone, where the plan has earlier ones."""
    model, level, where = plan.least_squares, plan.nominal_level, plan.targets.power_in
    if model is None or model.completers_power(plan.design, level, where) is None:
        return None
    return _size_for(plan, lambda design: model.completers_power(design, level, where) or 0, level)


def _size_for(plan: Plan, power: Callable[[Design], float], level: float) -> TrialSize | None:
    design = plan.design
    if design.distance <= 0:
        return None
    arm = smallest_arm(
        lambda patients: power(with_smaller_arm(design, patients)),
        plan.targets.power,
        start=100,
        design=design,
    )
    if arm is None:
        return None
    while later := _later_miss(plan, design, arm, power):
        arm = later + 1
    sized = with_smaller_arm(design, arm)
    return trial_size(plan, sized, power(sized), level)


def procova_size(plan: Plan, level: float, correlation_factor: float = 1) -> TrialSize | None:
    return _frequentist_size(plan, "procova", level, correlation_factor)


def unadjusted_size(plan: Plan) -> TrialSize | None:
    return _frequentist_size(plan, "unadjusted", plan.nominal_level)


def with_equal_arms(plan: Plan) -> Plan:
    return plan.replace(design=plan.design.resized(plan.design.n_control, plan.design.n_control))


def comparator_sizes(plan: Plan, worst_type1_error: float) -> ComparatorSizes:
    """Size the frequentist designs, at the plan's allocation ratio and nominal level."""
    level, factor = plan.nominal_level, plan.targets.correlation_factor
    equal_arms = with_equal_arms(plan)
    return ComparatorSizes(
        ancova=plan.history.ancova and _frequentist_size(plan, "ancova", level),
        procova_equal_arms=None if equal_arms == plan else procova_size(equal_arms, level),
        unadjusted=unadjusted_size(plan),
        procova=procova_size(plan, level),
        procova_deflated=procova_size(plan, level, factor) if factor < 1 else None,
        procova_at_worst_case=procova_size(plan, worst_type1_error),
    )


def smallest_without_borrowing(plan: Plan) -> Plan | None:
    """Size a plan whose primary analysis is PROCOVA, or give None if no size has the power."""
    if (size := procova_size(plan, plan.nominal_level)) is None:
        return None

    def at(patients: int) -> Plan:
        return plan.replace(design=with_smaller_arm(plan.design, patients))

    def power(patients: int) -> float:
        # Resampled rows may need more patients than normal ones do.
        own = min(map(tuning.target_power, (at(patients), at(patients).at_fine_precision())))
        return own if patients >= by_model else 0

    by_model = min(size.n_treated, size.n_control)
    arm = by_model
    if power(by_model) < plan.targets.power:
        arm = smallest_arm(power, plan.targets.power, by_model + 1, plan.design) or by_model
    return at(arm)


def smallest_with_flat_prior(plan: Plan) -> Design | None:
    """The trial that reaches the target power with no weight on history."""
    flat = plan.with_flat_prior()
    arm = smallest_arm(
        lambda patients: _power_at(flat, with_smaller_arm(plan.design, patients)),
        plan.targets.power,
        start=min(plan.design.arms),
        design=plan.design,
    )
    return None if arm is None else with_smaller_arm(plan.design, arm)


def _power_at(plan: Plan, design: Design) -> float:
    """Give the power with these arms, under the prior as the plan fixes it."""
    fixed = {"shift_sd": plan.prior_values["shift_sd"]}
    return tuning.target_power(plan.replace(design=design, prior=fixed))


class SizeSearch:
    """Tunes the prior at each size that it tries, starting from the last answer."""

    def __init__(
        self, plan: Plan, vary: tuple[tuning.Vary, ...], progress: Progress = no_progress
    ) -> None:
        self._plan, self._vary, self._progress = plan, vary, progress
        self._found: dict[int, tuning.Candidate] = {}
        self.most = largest_smaller_arm(plan.design)
        self.guide = procova_size(plan, plan.design.level)
        if self.guide:
            reach = _MOST_TIMES_PROCOVA * min(self.guide.n_treated, self.guide.n_control)
            self.most = min(self.most, max(reach, _LEAST_REACH))

    def at(self, patients: int) -> tuning.Candidate:
        if patients not in self._found:
            design = with_smaller_arm(self._plan.design, patients)
            self._progress(1 - 0.8 ** len(self._found), f"Tuning for {design.size:,} patients")
            start = next((c.position for c in reversed(self._found.values()) if c.feasible), None)
            self._found[patients] = tuning.search(
                self._plan.replace(design=design), self._vary, start
            )
        return self._found[patients]

    def smallest(self) -> Plan | None:
        """The smallest confirmed design, or None where no size meets the targets."""
        target, guide = self._plan.targets.power, self.guide
        arm = smallest_arm(
            lambda patients: max(self.at(patients).merit, 0),
            target,
            start=min(guide.n_treated, guide.n_control) * 4 // 5 if guide else self.most,
            design=self._plan.design,
            most=self.most,
        )
        step = 0
        while arm is not None:
            plan, within_caps = tuning.confirmed(self.at(arm), self._vary)
            if within_caps and tuning.assured_power(plan) >= target:
                later = _later_miss(plan, self._plan.design, arm, partial(_power_at, plan))
                if later is None:
                    return plan
                arm = later + 1 if later < self.most else None
                continue
            # One patient at a time at first; ever more, where a patient is less than the noise.
            step = step + 1 if step < 2 else 2 * step
            arm = min(arm + max(1, step - 1), self.most) if arm < self.most else None
        return None


def smallest_with_weight_tuned(plan: Plan, progress: Progress = no_progress) -> Plan | None:
    """The smallest confirmed design near the plan's size, or None where no size will do.

    It tunes the weight and sizes the trial in turns. That takes far fewer searches for the worst
    case than tuning at each size does, as the weight that a cap allows changes little with size.
    """
    target, position = plan.targets.power, 0.0
    most = SizeSearch(plan, ()).most

    def sized(tuned: Plan, power: Callable[[Plan], float], fewest: int = 0) -> Plan | None:
        def at(patients: int) -> Plan:
            return tuned.replace(design=with_smaller_arm(plan.design, patients))

        start = min(tuned.design.arms)
        arm = smallest_arm(lambda n: power(at(n)), target, start, plan.design, most)
        return None if arm is None else at(max(arm, fewest))

    found: Plan | None = plan
    for done in range(_TURNS):
        assert found is not None
        progress(done / (_TURNS + 2), f"Tuning for {found.design.size:,} patients")
        candidate = tuning.search(found, ("weight",), position)
        position = candidate.position
        if not candidate.feasible or not (found := sized(candidate.plan, tuning.target_power)):
            return None
    while found is not None:
        progress(_TURNS / (_TURNS + 2), f"Confirming {found.design.size:,} patients")
        arm = min(found.design.arms)
        if tuning.assured_power(found) < target:
            found = sized(found, tuning.assured_power, arm + 1)
        elif later := _later_miss(found, plan.design, arm, partial(_power_at, found)):
            larger = with_smaller_arm(plan.design, later + 1)
            found = found.replace(design=larger) if later < most else None
        else:
            safer = tuning.least_weight_with_power(found)
            if not _later_miss(safer, plan.design, arm, partial(_power_at, safer)):
                found = safer
            at_weight = replace(candidate, plan=found, position=math.log(found.prior.alpha2))
            confirmed, within_caps = tuning.confirmed(at_weight, ("weight",))
            if not within_caps:
                return None
            if tuning.assured_power(found := confirmed) >= target:
                return found
    return None
