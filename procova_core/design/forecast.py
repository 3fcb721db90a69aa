"""What a design will deliver in a new study, whose level, slope and variance are its own."""

from scipy import special

from procova_core.core.cache import cached
from procova_core.design.performance import Performance
from procova_core.endpoints.interface.trials import SimulatedTrials
from procova_core.history.next_study import Predictive
from procova_core.plan.plan import Plan


@cached
def forecast(plan: Plan, spread: float = 1) -> Performance | None:
    """`spread` widens the new studies, and leaves the prior. None where nothing can be learnt."""
    if plan.history.cannot_learn:
        return None
    return Performance.of(plan.endpoint.new_study(spread), plan.nominal_level)


def target_trials(plan: Plan) -> SimulatedTrials:
    """Give the trials in which the target power must hold."""
    if plan.targets.power_in == "new_study":
        return plan.endpoint.new_study()
    return plan.endpoint.like_history()


def new_study_shift(plan: Plan) -> Predictive:
    """A new study's level, less the pooled history's."""
    level = plan.next_study.level
    return level.replace(mean=level.mean - plan.history.summary.beta0)


def share_within_range(plan: Plan) -> float:
    """Give the share of new studies whose shift lies within the capped range."""
    shift, reach = new_study_shift(plan), plan.shift_range
    below, above = ((end - shift.mean) / shift.sd for end in (-reach, reach))
    return float(special.ndtr(above) - special.ndtr(below))
