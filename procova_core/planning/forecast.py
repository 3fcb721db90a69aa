"""What a design will deliver in a new study, whose level, slope and variance are its own."""

from scipy import special

from procova_core.cache import cached
from procova_core.planning.performance import Performance
from procova_core.planning.plan import Plan
from procova_core.planning.simulation import forecast_model, new_studies


@cached(entries=512)
def forecast(plan: Plan, spread: float = 1) -> Performance | None:
    """`spread` widens the new studies, and leaves the prior. None where nothing can be learnt."""
    if plan.history.cannot_learn:
        return None
    return Performance.of(
        forecast_model(plan, spread), new_studies(plan, spread), plan.nominal_level
    )


def likely_shifts(plan: Plan) -> tuple[float, float]:
    """Between these fall 95% of new studies."""
    low, high = plan.next_study.level.likely
    return low - plan.history.summary.beta0, high - plan.history.summary.beta0


def share_within_range(plan: Plan) -> float:
    """Of new studies, those whose shift lies within the capped range."""
    level, reach = plan.next_study.level, plan.shift_range
    centre = level.mean - plan.history.summary.beta0
    return float(
        special.ndtr((reach - centre) / level.sd) - special.ndtr((-reach - centre) / level.sd)
    )
