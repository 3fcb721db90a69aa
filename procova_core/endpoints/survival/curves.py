"""Kaplan and Meier's curves at round times, for a plan or a report, which can hold no row."""

import math

import numpy as np

from procova_core.core.base import Array, Mask
from procova_core.core.checked import CheckedModel
from procova_core.endpoints.survival.cox import at_risk, kaplan_meier
from procova_core.endpoints.survival.summary import SurvivalSummary
from procova_core.history.picture import score_groups
from procova_core.history.privacy import MIN_GROUP
from procova_core.history.rows import PatientRows

_MOST_STUDIES = 6
STEPS_A_TICK = 5
"""The curves are read so many times from one round time to the next."""


class SurvivalCurve(CheckedModel):
    """One group's curve, at the first few of the times: those with five patients still at risk."""

    name: str
    at_risk: tuple[int, ...]
    observed: tuple[float, ...]
    fitted: tuple[float, ...]


class SurvivalCurves(CheckedModel):
    times: tuple[float, ...]
    whole: SurvivalCurve
    by_score: tuple[SurvivalCurve, ...]
    by_study: tuple[SurvivalCurve, ...]
    late_shares: tuple[float, ...]
    """The share of the events that come after each time."""

    def share_of_events_after(self, time: float) -> float:
        return float(np.interp(time, self.times, self.late_shares))


def round_times(last: float) -> Array:
    """Give even times from 0 up to `last`, of which four to eight fifth ones are round."""
    decade = 10.0 ** math.floor(math.log10(last / 7))
    tick = next(step * decade for step in (1, 2, 3, 5, 6, 10, 20) if step * decade * 7 >= last)
    return np.arange(math.floor(last / tick * STEPS_A_TICK) + 1.0) * tick / STEPS_A_TICK


def observed_curve(
    name: str, time: Array, event: Mask, times: Array, fitted: Array
) -> SurvivalCurve:
    counts = at_risk(time, times)
    kept = counts >= MIN_GROUP
    observed = kaplan_meier(time, event, times[kept])
    figures = {"observed": observed.round(3), "fitted": fitted[kept].round(3)}
    return SurvivalCurve.from_dict({"name": name, "at_risk": counts[kept].astype(int)} | figures)


def curves_of(rows: PatientRows, event: Mask, fit: SurvivalSummary) -> SurvivalCurves:
    time, eta = rows.outcome, fit.eta(rows.score)
    times = round_times(fit.followed_to or time.max())
    cumulative = fit.baseline_hazard.cumulative(times)

    def curve(name: str, group: Mask) -> SurvivalCurve:
        risks = np.exp(np.quantile(eta[group], (np.arange(200) + 0.5) / 200))
        fitted = np.exp(-np.outer(cumulative, risks)).mean(axis=1)
        return observed_curve(name, time[group], event[group], times, fitted)

    by_score, by_study = [], []
    if fit.has_score:
        third = score_groups(eta, np.array([1 / 3, 2 / 3]))
        names = {1: ["All"], 2: ["Lower risk", "Higher risk"]}.get(
            third.max() + 1, ["Lowest risk", "Middle", "Highest risk"]
        )
        by_score = [curve(name, third == at) for at, name in enumerate(names)]
    if (study := rows.study) is not None:
        sizes = np.bincount(study.codes)
        largest = [c for c in np.argsort(-sizes, kind="stable") if sizes[c] >= 2 * MIN_GROUP]
        by_study = [curve(study.categories[c], study.codes == c) for c in largest[:_MOST_STUDIES]]
    return SurvivalCurves(
        times=tuple(times.tolist()),
        whole=curve("All", np.ones(len(time), bool)),
        by_score=tuple(by_score),
        by_study=tuple(by_study),
        late_shares=tuple((at_risk(time[event], times) / event.sum()).round(2).tolist()),
    )
