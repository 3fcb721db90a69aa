"""The mixed model of the history, pooled and in each study."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from procova_core.core.base import Array
from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.endpoints.continuous.line import recalibrated, without_signal
from procova_core.endpoints.continuous.summary import LinearSummary, MixedPrecision
from procova_core.endpoints.continuous.visits.information import (
    estimated_selection,
    variance_shares,
)
from procova_core.endpoints.continuous.visits.record import VisitFit, retention_of, with_last
from procova_core.endpoints.continuous.visits.reml import (
    MixedModel,
    NotFitted,
    exact_visits,
    fit_mixed_model,
    last_given_earlier,
)
from procova_core.endpoints.shared.small_studies import left_out_warning
from procova_core.history.regression import Regression
from procova_core.history.rows import Observations
from procova_core.history.saved import DataWarning
from procova_core.history.score.frozen import FittedScore
from procova_core.history.studies import Studies, Study, compared, large_enough_to_describe
from procova_core.history.summary import HistorySummary

FEWEST_AT_VISIT = 10


def _columns(score: Array) -> Array:
    centred = score - score.mean() if np.ptp(score) else np.zeros_like(score)
    return np.column_stack([np.ones_like(score), centred])


def fit_history(y: Array, score: Array) -> MixedModel:
    """Fit each visit's mean and its slope on the score, with no effect."""
    if (count := np.count_nonzero(~np.isnan(y), axis=0).min()) < FEWEST_AT_VISIT:
        raise NotFitted(f"It has only {count} patients at one of the visits.")
    return fit_mixed_model(_columns(score), y)


def check_visits(y: Array, score: Array, names: Sequence[str]) -> None:
    """Refuse a visit that cannot be modelled, by its name."""
    for name, count in zip(names, np.count_nonzero(~np.isnan(y), axis=0), strict=True):
        if count < FEWEST_AT_VISIT:
            raise InputError(
                f'Only {count} of the {len(y):,} patients have a value at the visit "{name}", and '
                f"the mixed model needs {FEWEST_AT_VISIT}.",
                "Leave that visit out." if name != names[-1] else "Choose an earlier last visit.",
            )
    for visit in exact_visits(_columns(score), y):
        raise InputError(
            f'The outcome at the visit "{names[visit]}" is constant, or the score or a later visit '
            "gives it exactly.",
            "Leave that visit out. A baseline belongs in the score, and is no visit.",
        )


def summary_of(model: MixedModel, score: Array) -> LinearSummary:
    """Give the last visit's line, with the precision that the mixed model gives it."""
    (mean, slope), errors = model.coefficients[-1], model.standard_errors[-1]
    variance, squares = model.residual_variance, float(np.sum(_columns(score)[:, 1] ** 2))
    return LinearSummary(
        n=len(score),
        outcome_mean=mean,
        score_mean=score.mean(),
        score_sum_squares=squares,
        beta2=slope if squares else 0.0,
        residual_variance=variance,
        mixed=MixedPrecision(
            n=variance / errors[0] ** 2,
            sum_squares=variance / errors[1] ** 2 if squares else 0.0,
            df=model.df[-1, 0],
        ),
    )


def _study(name: str, y: Array, score: Array) -> Study:
    # A visit that few of this study attended says little, and must not cost the whole study.
    kept = np.count_nonzero(~np.isnan(y), axis=0) >= FEWEST_AT_VISIT
    kept[-1] = True
    rows = ~np.isnan(y[:, kept]).all(axis=1)
    own = summary_of(fit_history(y[rows][:, kept], score[rows]), score[rows])
    return Study.whole(own).replace(name=name, n=len(y))


def describe_studies(y: Array, score: Array, study: pd.Categorical) -> Studies:
    sizes = np.bincount(study.codes, minlength=len(study.categories))
    each, left_out = [], []
    for code in large_enough_to_describe(sizes):
        name, rows = study.categories[code], study.codes == code
        try:
            each.append(_study(name, y[rows], score[rows]))
        except NotFitted:
            left_out.append(name)
    found = compared(each, int(np.count_nonzero(sizes)) - len(left_out))
    return found.replace(left_out=left_out) if left_out else found


def fit_visits(
    seen: Observations,
    score: Array,
    fitted: FittedScore | None,
    recalibrate: bool,
    names: Sequence[str],
) -> Regression:
    y, recalibration = with_last(seen.others, seen.outcome), None
    check_visits(y, score, names)
    summary: HistorySummary = summary_of(fit_history(y, score), score)
    if fitted is not None and not fitted.has_signal:
        summary = without_signal(summary)
    elif recalibrate:
        recalibration = recalibrated(summary)[1]
        score = recalibration.apply(score)
        summary = summary_of(fit_history(y, score), score)
    studies = None if seen.study is None else describe_studies(y, score, seen.study)
    return Regression(score, summary, fitted, recalibration, studies)


def visit_fit(seen: Observations, score: Array, names: Sequence[str]) -> VisitFit:
    y = with_last(seen.others, seen.outcome)
    model, retention = fit_history(y, score), retention_of(y, seen.n_unobserved)
    residuals = y - _columns(score) @ model.coefficients.T
    return VisitFit.from_dict(
        {
            "names": names,
            "attended": np.count_nonzero(~np.isnan(y), axis=0),
            "retention": retention,
            "observed_means": np.nanmean(y, axis=0),
            "means": model.coefficients[:, 0],
            "slopes": model.coefficients[:, 1],
            "covariance": model.covariance.tolist(),
            "structure": model.structure,
            "selection": estimated_selection(
                residuals, score, variance_shares(model.covariance), retention
            ),
        }
    )


def visit_warnings(fit: VisitFit, studies: Studies | None) -> Iterator[DataWarning]:
    if fit.structure != "unstructured":
        yield DataWarning(
            code="simpler_covariance",
            message=Message(
                "The history is too small for an unstructured covariance between its "
                f"{len(fit.names)} visits, so the covariance has the form {fit.structure}.",
                "With fewer visits, it need not assume a form.",
            ),
        )
    if studies and studies.left_out:
        needs = f"{FEWEST_AT_VISIT} patients at the last visit, and a fit that converges"
        yield left_out_warning(studies, needs)


def _predicted(model: MixedModel, y: Array, score: Array) -> tuple[Array, Array]:
    """Give the mean and the SD of each patient's last visit, given their earlier ones."""
    means = _columns(score) @ model.coefficients.T
    weights, sd = last_given_earlier(model.covariance, y)
    return means[:, -1] + np.nansum(weights * (y - means)[:, :-1], axis=1), sd


def expected_last_visit(seen: Observations, names: Sequence[str]) -> Array:
    """Give each patient's last visit, or where that is missing what their earlier ones predict."""
    y, none = with_last(seen.others, seen.outcome), np.zeros(len(seen.outcome))
    check_visits(y, none, names)
    return np.where(np.isnan(seen.outcome), _predicted(fit_history(y, none), y, none)[0], y[:, -1])


def completed(seen: Observations, score: Array) -> tuple[Array, LinearSummary]:
    """Give every patient a last visit to be resampled, and the summary of the mixed model.

    A missing one is its prediction plus a completer's error, which keeps the errors' shape. The
    line and the SD of the whole are then set to the mixed model's, so that the luck of those
    draws moves neither.
    """
    y, x = with_last(seen.others, seen.outcome), _columns(score)
    model, missing = fit_history(y, score), np.isnan(seen.outcome)
    mean, sd = _predicted(model, y, score)
    errors = np.random.default_rng(0).choice(((y[:, -1] - mean) / sd)[~missing], len(y))
    filled = np.where(missing, mean + sd * errors, y[:, -1])
    beta, _, rank, _ = np.linalg.lstsq(x, filled)
    residuals = filled - x @ beta
    residuals *= math.sqrt(model.residual_variance * (len(y) - rank) / (residuals @ residuals))
    return x @ model.coefficients[-1] + residuals, summary_of(model, score)
