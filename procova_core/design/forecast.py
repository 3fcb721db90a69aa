"""What a design will deliver in a new study, whose level, slope and variance are its own."""

from scipy import special

from procova_core.cache import cached
from procova_core.design.performance import Performance
from procova_core.endpoints.continuous.sources import forecast_model, new_studies
from procova_core.history.next_study import Predictive
from procova_core.plan.plan import Plan


@cached(entries=512)
def forecast(plan: Plan, spread: float = 1) -> Performance | None:
    """`spread` widens the new studies, and leaves the prior. None where nothing can be learnt."""
    if plan.history.cannot_learn:
        return None
    return Performance.of(
        forecast_model(plan, spread), new_studies(plan, spread), plan.nominal_level
    )


def new_study_shift(plan: Plan) -> Predictive:
    """A new study's level, less the pooled history's."""
    level = plan.next_study.level
    return level.replace(mean=level.mean - plan.history.summary.beta0)


def share_within_range(plan: Plan) -> float:
    """Of new studies, those whose shift lies within the capped range."""
    shift, reach = new_study_shift(plan), plan.shift_range
    below, above = ((end - shift.mean) / shift.sd for end in (-reach, reach))
    return float(special.ndtr(above) - special.ndtr(below))
