"""How much of a plan hangs on a correlation that was assumed."""

import math

from procova_core.cache import cached
from procova_core.checked import CheckedModel
from procova_core.design.sizing import procova_size
from procova_core.design.stress import stressed
from procova_core.history.controls import build_history
from procova_core.history.published.fit import PublishedFit
from procova_core.history.published.summaries import StudySummary, pooled_summary
from procova_core.plan.plan import Plan

_CHANGES = (-0.3, -0.15, 0.0, 0.15)
_STRONGEST = 0.99


class OtherCorrelation(CheckedModel):
    """The plan as it stands, in a world where each assumed correlation is off by `change`."""

    change: float
    """Negative where the score is weaker than assumed. No correlation changes its sign."""
    correlation: float
    """Their mean, weighted by patients."""
    residual_sd: float
    power: float
    """At no shift, as is PROCOVA's."""
    procova_power: float
    worst_type1_error: float
    """Within the shift range."""
    procova_size: int | None
    """The patients with whom PROCOVA would then reach the target power."""


def _changed(study: StudySummary, change: float) -> StudySummary:
    if not (study.correlation_assumed and change):
        return study
    strength = min(max(abs(study.correlation) + change, 0), _STRONGEST)
    return study.replace(correlation=math.copysign(strength, study.correlation))


@cached(entries=32)
def other_correlations(plan: Plan) -> tuple[OtherCorrelation, ...]:
    """Empty unless a correlation is marked as assumed."""
    source, found = plan.settings.history, dict[float, OtherCorrelation]()
    if not any(study.correlation_assumed for study in source.study_summaries):
        return ()
    planned = PublishedFit(plan.history.summary, plan.history.record.recalibration)
    for change in sorted(_CHANGES, key=abs):
        studies = [_changed(study, change) for study in source.study_summaries]
        assumed = [study for study in studies if study.correlation_assumed]
        mean = sum(s.n * s.correlation for s in assumed) / sum(s.n for s in assumed)
        truth = pooled_summary(planned.scored(studies))
        result = stressed(plan, plan.endpoint.like(truth))
        # PROCOVA fits its own slope, so recalibration changes nothing for it.
        true_source = source.replace(summaries=planned.scored(studies), recalibrate=False)
        informed = Plan(plan.settings.replace(history=true_source), build_history((), true_source))
        size = procova_size(informed, plan.nominal_level)
        found.setdefault(
            mean,
            OtherCorrelation(
                change=change,
                correlation=mean,
                residual_sd=truth.residual_sd,
                power=result.power,
                procova_power=result.procova_power,
                worst_type1_error=result.worst_type1_error,
                procova_size=size and size.n_treated + size.n_control,
            ),
        )
    return tuple(sorted(found.values(), key=lambda other: other.change))
