"""How much of a plan hangs on a correlation that was assumed."""

from procova_core.core.cache import cached
from procova_core.core.checked import CheckedModel
from procova_core.design.sizing import procova_size
from procova_core.design.stress import stressed
from procova_core.endpoints.frequentist import ProcovaEndpoint
from procova_core.history.controls import build_history
from procova_core.plan.plan import Plan

_CHANGES = (-0.3, -0.15, 0.0, 0.15)


class OtherCorrelation(CheckedModel):
    """The plan as it stands, in a world where each assumed correlation is off by `change`."""

    change: float
    """Negative where the score is weaker than assumed. No correlation changes its sign."""
    correlation: float
    """The studies' mean correlation, weighted by patients."""
    residual_sd: float
    power: float
    """The design's power at no shift, where PROCOVA's is taken too."""
    procova_power: float
    worst_type1_error: float
    """The highest Type I error within the shift range."""
    procova_size: int | None
    """The patients with whom PROCOVA would then reach the target power."""


@cached
def other_correlations(plan: Plan) -> tuple[OtherCorrelation, ...]:
    """Evaluate the design at other correlations, if the plan's is marked as assumed."""
    model, found = plan.least_squares, dict[float, OtherCorrelation]()
    for change in sorted(_CHANGES, key=abs):
        if not (other := model and model.other_correlation(change)):
            return ()
        mean, source, trials = other
        result = stressed(
            plan,
            trials if plan.borrows else ProcovaEndpoint(plan.model, plan.settings).tested(trials),
        )
        informed = Plan(plan.settings.replace(history=source), build_history((), source))
        size = procova_size(informed, plan.nominal_level)
        found.setdefault(
            mean,
            OtherCorrelation(
                change=change,
                correlation=mean,
                residual_sd=informed.history.summary.residual_sd,
                power=result.power,
                procova_power=result.procova_power,
                worst_type1_error=result.worst_type1_error,
                procova_size=size and size.n_treated + size.n_control,
            ),
        )
    return tuple(sorted(found.values(), key=lambda other: other.change))
