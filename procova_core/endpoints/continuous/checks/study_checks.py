"""The learnt prior and the forecast, against calculations that start from the patients' rows."""

from functools import partial

import numpy as np
import pandas as pd

from procova_core.design.performance import Performance
from procova_core.endpoints.continuous.checks import patient_rows, study_rows
from procova_core.endpoints.continuous.checks.gaps import in_errors
from procova_core.endpoints.continuous.draws import Population
from procova_core.endpoints.continuous.new_studies import NewStudies, new_study_trials
from procova_core.endpoints.continuous.prior import learnt_basis, resolve_prior
from procova_core.endpoints.continuous.settings import ContinuousPriorSettings
from procova_core.endpoints.continuous.simulated import ContinuousTrials, Designs
from procova_core.endpoints.continuous.studies import describe_studies
from procova_core.endpoints.continuous.summary import LinearSummary
from procova_core.history.next_study import learn
from procova_core.settings.trial import Design

_PRIOR = {"basis": "studies", "gamma": 2}
_DESIGN = {"n_treated": 36, "n_control": 24, "effect": 4, "direction": "higher"}


class _Studies:
    """Five simulated studies that differ in level, slope and residual SD."""

    def __init__(self) -> None:
        rng, study = np.random.default_rng(2014), np.repeat(np.arange(5), [90, 60, 45, 80, 25])
        level, slope, log_sd = rng.normal([3, 0.9, 1.8], [1.5, 0.2, 0.2], (5, 3))[study].T
        score = rng.normal(20, 5, len(study))
        outcome = 20 + level + slope * (score - 20) + np.exp(log_sd) * rng.normal(size=len(study))
        self.facts = patient_rows.history_facts(outcome, score)
        self.facts["learnt"] = study_rows.learnt_facts(outcome, score, study)
        self.summary = LinearSummary.of(outcome, score)
        described = describe_studies(outcome, score, pd.Categorical(study.astype(str)))
        self.next_study = learn(self.summary, described, 0.25)
        basis = learnt_basis(self.summary, self.next_study)
        self.prior = resolve_prior(ContinuousPriorSettings.from_dict(_PRIOR), self.summary, basis)


def learnt_prior_against_grid() -> list[float]:
    bench = _Studies()
    (_, centre, diagonal, df, variance), _ = patient_rows.components(bench.facts, _PRIOR, 60)
    part = bench.prior.informative
    ours = (part.intercept, part.slope, part.k_intercept, part.k_slope, part.df, part.variance)
    theirs = (centre[0], centre[2], diagonal[0], diagonal[2], df, variance)
    return [float(one / other - 1) for one, other in zip(ours, theirs, strict=True)]


def forecast_against_rows() -> list[float]:
    bench, design = _Studies(), Design.from_dict(_DESIGN)
    studies = NewStudies(Population.like(bench.summary), bench.next_study)
    draws = partial(new_study_trials, studies, design.looks, 1, 1, 1024)
    fast = Performance.of(
        ContinuousTrials(bench.prior, Designs.same(design), studies, draws), design.level
    )
    draw = study_rows.new_study_rows(bench.facts)
    null, real = (
        patient_rows.simulate(bench.facts, _DESIGN, _PRIOR, effect=effect, draw=draw, trials=40_000)
        for effect in (0, design.effect)
    )
    rows = {
        "type1_error": null["success"],
        "power": real["success"],
        "procova_power": real["procova"],
        "variance_reduction": null["variance_reduction"],
    }
    return [
        in_errors(getattr(fast, name), getattr(fast, f"{name}_se"), values)
        for name, values in rows.items()
    ]
