"""The historical fit of counts, from patients' rows or from a published table."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np
import scipy
from pydantic import Field

from procova_core.core.base import Array
from procova_core.core.errors import InputError
from procova_core.core.text import number
from procova_core.endpoints.count.regression import CountRows, NegativeBinomial
from procova_core.endpoints.glm.studies import describe_counts
from procova_core.endpoints.glm.summary import GlmSummary, ScoreGroup, grouped
from procova_core.engines.glm.newton import vague
from procova_core.history.published.form import PublishedForm, PublishedStudy
from procova_core.history.studies import Studies

_FEWEST_EVENTS = 10
# A slope beyond so many log rate ratios an SD shows a likelihood that has no maximum.
_STEEPEST = 10


class CountSummary(GlmSummary):
    """The fit at its posterior mode. `outcome_mean` is the fitted rate, in a unit of exposure."""

    dispersion: float
    exposure: float
    """The patients' mean time at risk."""

    @property
    def family(self) -> NegativeBinomial:  # type: ignore[override]
        return NegativeBinomial(self.dispersion)

    @property
    def crude_rate(self) -> float:
        return self.events / (self.n * self.exposure)

    @property
    def flat_variance(self) -> float:
        return max(self.residual_variance, 1)

    @property
    def outcome_sd(self) -> float:
        return math.sqrt(self.residual_variance + (self.beta2 * self.score_sd) ** 2)

    @property
    def correlation(self) -> float:
        """The correlation with the score, on the scale of the log rate."""
        return self.beta2 * self.score_sd / self.outcome_sd

    @classmethod
    def of_rows(cls, counts: Array, exposure: Array, score: Array) -> Self:
        standard = (score - score.mean()) / (score.std() or 1)
        data = CountRows(np.column_stack([np.ones_like(score), standard]), counts, exposure)
        log_dispersion = data.best_dispersion(vague(2), with_prior=True)
        (beta,), dispersion = data.fit(vague(2), log_dispersion).beta, math.exp(log_dispersion)
        if abs(beta[1]) > _STEEPEST or (np.ptp(score) and not np.ptp(score[counts > 0])):
            raise InputError(
                "All the patients with events have about one score, so its slope has no estimate.",
                "Choose another score, or add patients.",
            )
        information = NegativeBinomial(dispersion).information(data.means(beta))
        centre, variance = np.average(score, weights=information), 1 / information.mean()
        return cls(
            n=len(score),
            events=round(counts.sum()),
            outcome_mean=np.exp(data.x @ beta).mean(),
            level=beta[0] + beta[1] * np.average(standard, weights=information),
            beta2=beta[1] / (score.std() or 1),
            score_mean=centre,
            score_sum_squares=variance * information @ (score - centre) ** 2 or len(score),
            residual_variance=variance,
            groups=grouped(counts, score),
            dispersion=dispersion,
            exposure=exposure.mean(),
        )


def check_events(count: float) -> None:
    if count < _FEWEST_EVENTS:
        raise InputError(
            f"The history has {count:,.0f} events, and needs {_FEWEST_EVENTS}. With fewer, a "
            "normal prior on the log rate would misstate what is known.",
            "Add patients, or another study.",
        )


class StudyCount(PublishedStudy):
    """One study's control arm, for a count."""

    events: int = Field(ge=0)
    time_at_risk: float = Field(ge=1e-9, le=1e15)
    """The sum of all the patients' times."""


def fit_published(studies: Sequence[StudyCount], dispersion: float) -> tuple[CountSummary, Studies]:
    """Fit a table as if a study's patients all had its mean time at risk."""
    n, events, time = np.array([(s.n, s.events, s.time_at_risk) for s in studies]).T
    check_events(total := round(events.sum()))
    family, size = NegativeBinomial(max(dispersion, 1e-4)), round(n.sum())
    level = scipy.optimize.brentq(
        lambda x: family.derivatives(events, n, np.exp(x) * time / n)[0].sum(), -60, 60
    )
    summary = CountSummary(
        n=size,
        events=total,
        outcome_mean=math.exp(level),
        level=level,
        beta2=0.0,
        score_mean=0.0,
        score_sum_squares=size,
        residual_variance=size / (n @ family.information(math.exp(level) * time / n)),
        groups=(ScoreGroup(n=size, events=total, score_mean=0, score_sd=0),),
        dispersion=family.dispersion,
        exposure=time.sum() / size,
    )
    return summary, describe_counts(studies, summary, lambda s: math.log(s.time_at_risk / s.n))


def _total(studies: Sequence[StudyCount]) -> str:
    events, time = sum(s.events for s in studies), sum(s.time_at_risk for s in studies)
    return f"with {events:,} events in a time at risk of {number(time)}"


RATES = PublishedForm(
    endpoint="count",
    title="Rates",
    study=StudyCount,
    figures=("n", "events"),
    usual_roles=("study", "n", "events", "time_at_risk"),
    sample="study, n, events, patient-years\nStudy A, 120, 131, 108.5",
    needs_rows="Such a table fixes the rate and how studies differ. The dispersion is assumed, and "
    "a score or a filter needs rows.",
    total=_total,
    timed=("time_at_risk",),
    unit_key="time_unit",
)
