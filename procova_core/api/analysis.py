"""`analyze`: the result of a finished trial."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from procova_core.analysis.inference import Conflict, Frequentist, Inference, Interval
from procova_core.analysis.size_reached import SizeReached, size_reached
from procova_core.analysis.trial_data import TrialCounts, TrialSource, read_trial
from procova_core.api.result import Result
from procova_core.base import Progress, no_progress
from procova_core.data.files import ReadOptions, read_bytes, read_table
from procova_core.model.gibbs import draws_frame
from procova_core.planning.alerts import alert_messages
from procova_core.planning.fingerprint import fingerprint
from procova_core.planning.plan import Plan
from procova_core.pulse import with_pulse
from procova_core.reporting.content import analysis as content
from procova_core.reporting.document import warning_callouts
from procova_core.reporting.render import write
from procova_core.saving import Inputs


@dataclass(frozen=True)
class Analysis(Result):
    """The posterior of the effect, treated minus control, under the plan's prior."""

    effect_mean: float
    effect_sd: float
    effect_lower: float
    effect_upper: float
    prob_positive: float
    """That the effect is above 0, whatever the direction."""
    prob_benefit: float
    """Under the plan's direction and margin: `success` holds it against the threshold."""
    success: bool
    informative_weight: float
    omega_mean: float
    log_bayes_factor: float
    trial_ess: float
    conflict: Conflict
    procova: Frequentist
    unadjusted: Frequentist
    finite_population: Interval
    tipping_points: dict[str, tuple[float, ...]]
    """The values of the prior `weight` and of `gamma` at which the decision changes."""
    counts: TrialCounts
    size_reached: SizeReached
    """The operating characteristics with the patients who were analysed."""
    fingerprint: str
    """The plan's, as its planning report prints it."""
    warnings: tuple[str, ...]
    _inputs: Inputs = field(kw_only=True, repr=False, compare=False)
    _found: Inference = field(kw_only=True, repr=False, compare=False)

    def report(self, path: str | os.PathLike[str]) -> tuple[str, ...]:
        """Write the analysis report, in the format of the ending, and return its warnings."""
        return write(content.analysis_document(self._found), path, self._inputs)

    def gibbs_draws(self) -> pd.DataFrame:
        """Draws from the paper's sampler, with one row for each chain and iteration."""
        return draws_frame(self._found.gibbs)


def analysis_inputs(plan: Plan, trial: str | os.PathLike[str]) -> Inputs:
    return {**plan.inputs, Path(trial).absolute(): "the trial's data"}


@with_pulse
def analyze(
    plan: Plan,
    trial: str | os.PathLike[str],
    *,
    arm: str,
    treated: str | float,
    where: Mapping[str, Any] | None = None,
    outcome: str | None = None,
    score: str | None = None,
    read: Mapping[str, Any] | None = None,
    progress: Progress = no_progress,
) -> Analysis:
    """Analyse the trial's file. Its columns have the history's names, unless given here."""
    columns = {"arm": arm, "treated": treated, "outcome": outcome, "score": score}
    source = TrialSource.from_dict(columns | {"where": dict(where or {})})
    progress(0, f"Reading {Path(trial).name}")
    table = read_table(read_bytes(Path(trial)), Path(trial).name, ReadOptions.from_dict(read or {}))
    progress(0.5, "Analysing the trial")
    found = Inference(plan, read_trial(plan, table, source))
    return Analysis(
        effect_mean=found.effect.estimate,
        effect_sd=found.effect.sd,
        effect_lower=found.effect.lower,
        effect_upper=found.effect.upper,
        prob_positive=1 - float(found.posterior.cdf(0.0)),
        prob_benefit=found.prob_benefit,
        success=found.success,
        informative_weight=found.weight,
        omega_mean=found.omega_mean,
        log_bayes_factor=float(found.posterior.log_bayes_factor),
        trial_ess=found.trial_ess,
        conflict=found.conflict,
        procova=found.procova,
        unadjusted=found.unadjusted,
        finite_population=found.finite_population,
        tipping_points={
            "weight": found.by_weight.tipping_points,
            "gamma": found.by_gamma.tipping_points,
        },
        counts=found.data.counts,
        size_reached=size_reached(found.plan_reached),
        fingerprint=fingerprint(plan),
        warnings=(*alert_messages(plan), *content.warnings(found)),
        _inputs=analysis_inputs(plan, trial),
        _found=found,
        _blocks=[
            *warning_callouts(alert_messages(plan)),
            *content.summary_blocks(found),
            *content.result_tables(found),
            *content.conflict_blocks(found),
            content.sensitivity(found)[0],
        ],
    )
