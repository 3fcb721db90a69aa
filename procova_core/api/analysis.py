"""`analyze`: the result of a finished trial."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypedDict

import pandas as pd

from procova_core.analysis import trial_source
from procova_core.analysis.findings import trial_warnings
from procova_core.analysis.inference import Inference
from procova_core.analysis.look import LookDecision
from procova_core.analysis.missing import MissingOutcomes
from procova_core.analysis.size_reached import SizeReached, size_reached
from procova_core.analysis.trial_data import TrialCounts, read_trial
from procova_core.api.new_patients import GivenData, trial_inputs
from procova_core.api.result import ChartedResult
from procova_core.core.base import Progress, no_progress, part_of
from procova_core.core.checked import CheckedModel
from procova_core.core.progress import with_repeated_progress
from procova_core.core.saving import Inputs
from procova_core.descriptions.document import warning_callouts
from procova_core.endpoints.interface.fit import Conflict, Frequentist, Interval
from procova_core.endpoints.kinds import TRIAL_KEYS, CountResults, Risks, TimeResults, VisitResults
from procova_core.history.frames import Data
from procova_core.history.prepare.flow import FlowStep
from procova_core.plan.alerts import lasting_warnings
from procova_core.plan.fingerprint import fingerprint
from procova_core.plan.plan import Plan
from procova_core.reporting.content import analysis as content
from procova_core.reporting.content import sensitivity
from procova_core.reporting.formats import write
from procova_core.settings.trial import PrimaryAnalysis
from procova_core.simulation.chains import draws_frame


class _Look(CheckedModel):
    look: int | None
    earlier_sizes: tuple[int, ...]


class _LookAnalysed(TypedDict):
    number: int
    """The look's number, counted from 1."""
    is_last: bool
    """Whether the trial ends here."""
    fraction: float
    """The share of the planned patients who were analysed. It is 1 with no interim look."""
    threshold: float
    """The probability of benefit that success needs here; 1 where there can be none. Under
    PROCOVA, this and `futility` are bounds on 1 less the p-value."""
    futility: float | None
    """The probability below which the trial may stop for futility, or None."""


class _TippingPoints(TypedDict):
    weight: tuple[float, ...]
    """The prior weights on history at which the decision changes."""
    gamma: tuple[float, ...]
    """The values of γ at which it does."""


@dataclass(frozen=True, repr=False)
class Analysis(ChartedResult):
    """The posterior of the effect, treated minus control, under the plan's prior.

    Its charts are "posterior", "estimates", and the probability of benefit against the prior's
    "weight" and "gamma". Where outcomes are missing, it has one more, called missing.
    Several visits add one called visits, and a time to an event one called curves.

    Attributes:
        effect_mean: The posterior mean.
        effect_sd: The posterior SD.
        effect_lower: The lower end of the central 95% interval.
        effect_upper: Its upper end.
        prob_positive: The probability that the effect is above 0, whatever the direction.
        prob_benefit: The probability of benefit, under the plan's direction and margin.
        analysis: The primary one: "bayesian", or "procova", whose result is under `procova`.
        success: Whether the primary analysis succeeds.
        decision: "success"; at an interim look "futility" or "continue"; at the last, "failure".
        bayesian_decision: The same for the Bayesian analysis, even where it is not the primary one.
        look: The look that was analysed, and its bounds.
        predictive_probability: At an interim look, the chance of success at the last, if the trial
            runs to it. Otherwise None.
        predictive_probability_se: The simulation's standard error of that.
        informative_weight: The posterior probability of the informative component.
        omega_mean: The posterior mean of the mixture's weight ω.
        log_bayes_factor: Of the informative component over the flat one.
        trial_ess: The size of a PROCOVA trial that would be as precise.
        risks: For a binary outcome, the odds ratio and the marginal risks. The effect above is then
            the conditional log odds ratio. Otherwise None.
        by_visit: With several visits, the mixed model's results at each. Otherwise None.
        in_times: For a time to an event, the hazard ratio and each arm's survival. The effect above
            is then the conditional log hazard ratio. Otherwise None.
        in_rates: For a count, the rate ratio and each arm's rate. The effect above is then the log
            rate ratio. Otherwise None.
        conflict: Two-sided p-values for the trial, under what history predicts.
        procova: Frequentist PROCOVA, with any extra terms: HC3 errors, or logistic regression.
            With several visits it is the mixed model, as are the next two.
        unadjusted: The comparison of the two arms with no score.
        ancova: Ordinary ANCOVA, with HC3 errors. None unless the history has a baseline or
            covariates, and the trial has them too.
        finite_population: The mean effect in these very patients; if binary, a risk difference.
        tipping_points: The priors at which the decision would change.
        missing_outcomes: How far the missing outcomes would have to differ to change the decision.
            None where none is missing.
        counts: What became of the rows.
        flow: The rows that each step removed, from those read to those analysed.
        size_reached: The operating characteristics with the patients who were analysed.
        fingerprint: The plan's, as its planning report prints it.
        warnings: What needs attention in the plan, the data and the result.

    Examples:
        >>> plan = procova.example("simulated")
        >>> import numpy as np, pandas as pd
        >>> rng = np.random.default_rng(1)
        >>> trial = pd.DataFrame({"arm": ["drug", "placebo"] * 50, "score": rng.normal(20, 5, 100)})
        >>> trial["outcome"] = trial.score - 4 * (trial.arm == "drug") + rng.normal(0, 5, 100)
        >>> found = procova.analyze(plan, trial, arm="arm", treated="drug")
        >>> found.effect_lower < -4 < found.effect_upper
        True
    """

    effect_mean: float
    effect_sd: float
    effect_lower: float
    effect_upper: float
    prob_positive: float
    prob_benefit: float
    analysis: PrimaryAnalysis
    success: bool
    decision: LookDecision
    bayesian_decision: LookDecision
    look: _LookAnalysed
    predictive_probability: float | None
    predictive_probability_se: float | None
    informative_weight: float
    omega_mean: float
    log_bayes_factor: float
    trial_ess: float
    risks: Risks | None
    by_visit: VisitResults | None
    in_times: TimeResults | None
    in_rates: CountResults | None
    conflict: Conflict
    procova: Frequentist
    unadjusted: Frequentist
    ancova: Frequentist | None
    finite_population: Interval
    tipping_points: _TippingPoints
    missing_outcomes: MissingOutcomes | None
    counts: TrialCounts
    flow: tuple[FlowStep, ...]
    size_reached: SizeReached
    fingerprint: str
    warnings: tuple[str, ...]
    _inputs: Inputs = field(kw_only=True, compare=False)
    _found: Inference = field(kw_only=True, compare=False)

    def report(self, path: str | os.PathLike[str]) -> tuple[str, ...]:
        """Write the analysis report, in the format of the ending, and return its warnings.

        Args:
            path: It ends in .pdf, .docx, .html, .pptx or .xlsx.

        Raises:
            InputError: If the file cannot be written, or would replace the plan or any data.
        """
        return write(content.analysis_document(self._found), path, self._inputs)

    def gibbs_draws(self) -> pd.DataFrame:
        """Draws from the paper's sampler, with one row for each chain and iteration.

        A binary outcome needs no sampler, and its draws come from the numerical integration.
        """
        return draws_frame(self._found.fit.chains)


@with_repeated_progress
def analyze(
    plan: Plan,
    trial: Data,
    *,
    arm: str,
    treated: str | float,
    control: str | float | None = None,
    where: Mapping[str, Any] | None = None,
    outcome: str | None = None,
    score: str | None = None,
    event: str | float | Sequence[str | float] | None = None,
    missing_as: Literal["left_out", "no_event", "event"] | None = None,
    read: Mapping[str, Any] | None = None,
    planned_steps: bool = True,
    look: int | None = None,
    earlier_sizes: Sequence[int] = (),
    progress: Progress = no_progress,
    **steps: Any,
) -> Analysis:
    """Analyse the trial under its plan, at its end or at an interim look.

    Args:
        plan: The plan that was saved for this trial.
        trial: A data file or a DataFrame. Its columns have the history's names, unless they are
            given here.
        arm: The column that holds the arm.
        treated: The value that marks the treated arm.
        control: The value that marks the control arm, where there are more than two.
        where: For each column, the value, the values or the range to keep.
        outcome: The outcome's column.
        score: The score's column.
        event: The value that marks a binary outcome's event, or a list of them, if it is not the
            history's.
        missing_as: What a missing binary outcome counts as, if not as in the plan: "no_event",
            "event" or "left_out".
        read: How to read the file, as a plan's `history.read`.
        planned_steps: Whether the plan adds its own steps: those that make a column which is
            needed, and the filters that choose among one patient's rows.
        look: For a plan with interim looks, the one that these patients make up, counted from 1.
            By default, the last.
        earlier_sizes: The patients analysed at each earlier look, if they were not as planned.
            With several visits, their information, as that look's analysis gave it.
        progress: Told the share of the work that is done, and the step under way.
        **steps: `rename`, `join`, `from_rows`, `derive` and `id`, as in a plan's `history`. A
            DataFrame may stand for a joined file. Also the keys of `history` that name the
            outcome's further columns, such as `earlier_outcomes`, where the trial's differ.

    Returns:
        The posterior, the decision and the checks on them.

    Raises:
        InputError: If the data cannot be read or fitted, or the plan's direction is a placeholder.

    Examples:
        >>> plan = procova.example("simulated")
        >>> import numpy as np, pandas as pd
        >>> rng = np.random.default_rng(1)
        >>> trial = pd.DataFrame({"arm": ["drug", "placebo"] * 50, "score": rng.normal(20, 5, 100)})
        >>> trial["outcome"] = trial.score - 4 * (trial.arm == "drug") + rng.normal(0, 5, 100)
        >>> procova.analyze(plan, trial, arm="arm", treated="drug").success
        True
    """
    at = _Look.from_dict({"look": look, "earlier_sizes": earlier_sizes})
    arms = {"arm": arm, "treated": treated, "control": control}
    coding = {k: v for k, v in {"event": event, "missing_as": missing_as}.items() if v is not None}
    coding |= {key: steps.pop(key) for key in TRIAL_KEYS & steps.keys()}
    columns = {"outcome": outcome, "score": score, "coding": coding, "where": dict(where or {})}
    given, history = GivenData.of(trial, steps), plan.settings.history
    source = trial_source.TrialSource.from_dict(arms | columns | given.steps)
    measured = source.measured(history)
    files = given.tables(source, read, [source.arm, measured[0]], part_of(progress, 0, 0.5))
    needed = (*measured, source.arm, *trial_source.further_columns(plan))
    if planned_steps:
        source = source.replace(**trial_source.planned_steps(history, files, source, needed))
    progress(0.5, "Analysing the trial")
    found = Inference(plan, read_trial(plan, files, source), at.look, at.earlier_sizes)
    reached, probability, missing = found.look, found.predictive, found.missing
    return Analysis(
        effect_mean=found.fit.effect.estimate,
        effect_sd=found.fit.effect.sd,
        effect_lower=found.fit.effect.lower,
        effect_upper=found.fit.effect.upper,
        prob_positive=1 - found.fit.prob_below(0.0),
        prob_benefit=found.prob_benefit,
        analysis=plan.design.analysis,
        bayesian_decision=found.bayesian_decision,
        success=found.success,
        decision=found.decision,
        look={
            "number": reached.number,
            "is_last": reached.is_last,
            "fraction": reached.fractions[-1],
            "threshold": reached.threshold,
            "futility": reached.futility,
        },
        predictive_probability=float(probability.value) if probability else None,
        predictive_probability_se=float(probability.se) if probability else None,
        informative_weight=found.fit.informative_weight,
        omega_mean=found.omega_mean,
        log_bayes_factor=found.fit.log_bayes_factor,
        trial_ess=found.fit.trial_ess,
        risks=found.view.own_figures.get("risks"),
        by_visit=found.view.own_figures.get("by_visit"),
        in_times=found.view.own_figures.get("in_times"),
        in_rates=found.view.own_figures.get("in_rates"),
        conflict=found.fit.conflict,
        procova=found.procova,
        unadjusted=found.unadjusted,
        finite_population=found.fit.finite_population,
        tipping_points={
            "weight": found.by_weight.tipping_points,
            "gamma": found.by_gamma.tipping_points,
        },
        ancova=found.ancova,
        missing_outcomes=missing,
        counts=found.data.counts,
        flow=found.data.flow,
        size_reached=size_reached(found.plan_reached),
        fingerprint=fingerprint(plan),
        warnings=(*lasting_warnings(plan), *trial_warnings(found)),
        _inputs=trial_inputs(plan, given.paths(source)),
        _found=found,
        _charts={
            "posterior": content.posterior_chart(found),
            "estimates": content.forest_chart(found),
            **{each.key: each.chart for each in found.view.details},
            **sensitivity.sensitivity_charts(found),
            **({"missing": sensitivity.missing_chart(found, missing)} if missing else {}),
        },
        _blocks=[
            *warning_callouts(lasting_warnings(plan)),
            *content.summary_blocks(found),
            *content.result_tables(found),
            *(table for each in found.view.details for table in each.tables),
            *content.conflict_blocks(found),
            sensitivity.sensitivity_sentence(found),
            *sensitivity.missing_blocks(found),
        ],
    )
