"""`analyze`: the result of a finished trial."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from procova_core.analysis import trial_source
from procova_core.analysis.findings import trial_warnings
from procova_core.analysis.inference import Inference
from procova_core.analysis.size_reached import SizeReached, size_reached
from procova_core.analysis.trial_data import TrialCounts, read_trial
from procova_core.api.result import Result
from procova_core.base import Progress, no_progress, part_of
from procova_core.endpoints.interface.fit import Conflict, Frequentist, Interval
from procova_core.files import ReadOptions, read_files
from procova_core.history.prepare.flow import FlowStep
from procova_core.history.sheets import on_sheet_with
from procova_core.plan.alerts import lasting_warnings
from procova_core.plan.fingerprint import fingerprint
from procova_core.plan.plan import Plan
from procova_core.pulse import with_pulse
from procova_core.reporting.content import analysis as content
from procova_core.reporting.document import warning_callouts
from procova_core.reporting.render import write
from procova_core.saving import Inputs
from procova_core.simulation.chains import draws_frame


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
    flow: tuple[FlowStep, ...]
    """The rows that each step removed, from those read to those analysed."""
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
        return draws_frame(self._found.fit.chains)


def analysis_inputs(plan: Plan, files: Sequence[str | os.PathLike[str]]) -> Inputs:
    return {**plan.inputs, **{Path(file).absolute(): "the trial's data" for file in files}}


@with_pulse
def analyze(
    plan: Plan,
    trial: str | os.PathLike[str],
    *,
    arm: str,
    treated: str | float,
    control: str | float | None = None,
    where: Mapping[str, Any] | None = None,
    outcome: str | None = None,
    score: str | None = None,
    read: Mapping[str, Any] | None = None,
    planned_steps: bool = True,
    progress: Progress = no_progress,
    **steps: Any,
) -> Analysis:
    """Analyse the trial's file. Its columns have the history's names, unless given here.

    `steps` are `rename`, `join`, `from_rows`, `derive` and `id`, as in a plan's `history`. Unless
    `planned_steps` is false, the plan adds its own: those that make a column which is needed, and
    the filters that choose among one patient's rows.
    """
    arms = {"arm": arm, "treated": treated, "control": control}
    columns = {"outcome": outcome, "score": score, "where": dict(where or {})}
    source = trial_source.TrialSource.from_dict(arms | columns | steps)
    paths = [Path(trial), *(Path(join.file) for join in source.join)]
    reads = [ReadOptions.from_dict(read or {}), *(join.read for join in source.join)]
    files, history = read_files(paths, reads, part_of(progress, 0, 0.5)), plan.settings.history
    needed = (*source.measured(history), arm)
    files[0] = on_sheet_with(files[0], reads[0], source.from_the_file([arm, needed[0]]))
    if planned_steps:
        source = source.replace(**trial_source.planned_steps(history, files, source, needed))
    progress(0.5, "Analysing the trial")
    found = Inference(plan, read_trial(plan, files, source))
    return Analysis(
        effect_mean=found.fit.effect.estimate,
        effect_sd=found.fit.effect.sd,
        effect_lower=found.fit.effect.lower,
        effect_upper=found.fit.effect.upper,
        prob_positive=1 - found.fit.prob_below(0.0),
        prob_benefit=found.prob_benefit,
        success=found.success,
        informative_weight=found.fit.informative_weight,
        omega_mean=found.omega_mean,
        log_bayes_factor=found.fit.log_bayes_factor,
        trial_ess=found.fit.trial_ess,
        conflict=found.fit.conflict,
        procova=found.procova,
        unadjusted=found.unadjusted,
        finite_population=found.fit.finite_population,
        tipping_points={
            "weight": found.by_weight.tipping_points,
            "gamma": found.by_gamma.tipping_points,
        },
        counts=found.data.counts,
        flow=found.data.flow,
        size_reached=size_reached(found.plan_reached),
        fingerprint=fingerprint(plan),
        warnings=(*lasting_warnings(plan), *trial_warnings(found)),
        _inputs=analysis_inputs(plan, paths),
        _found=found,
        _blocks=[
            *warning_callouts(lasting_warnings(plan)),
            *content.summary_blocks(found),
            *content.result_tables(found),
            *content.conflict_blocks(found),
            content.sensitivity(found)[0],
        ],
    )
