"""Warnings about how well the model suits the history, each with its remedy."""

from collections.abc import Iterator

from procova_core.core.messages import Message
from procova_core.files.wording import quoted
from procova_core.history.privacy import MIN_GROUP
from procova_core.history.rows import Observations
from procova_core.history.saved import DataWarning
from procova_core.history.score.frozen import FittedScore
from procova_core.history.studies import Studies


def score_warnings(observations: Observations, fitted: FittedScore) -> Iterator[DataWarning]:
    in_score = {covariate.name for covariate in fitted.covariates}
    if unused := [name for name in observations.predictors if name not in in_score]:
        yield DataWarning(
            code="covariate_unused",
            message=Message(
                f"The score leaves out {quoted(unused)}: it needs {MIN_GROUP} patients "
                "who differ from the rest, or in each of two categories.",
                "Remove such covariates, or group their categories.",
            ),
        )
    if not fitted.has_signal:
        yield DataWarning(
            code="no_signal",
            message=Message(
                "The covariates show no signal: out of fold, they predict the outcome no "
                "better than chance. The score is given a slope of 0, so no gain from adjustment "
                "is claimed.",
                "You can still plan and borrow; for a gain, add covariates "
                "that predict the outcome, or more patients.",
            ),
        )


def study_warnings(studies: Studies | None) -> Iterator[DataWarning]:
    if studies is None:
        return
    between = studies.between
    if between is not None and between.sd_lower > 0:
        yield DataWarning(
            code="studies_differ",
            message="The studies differ by more than chance: the between-study SD of β₀ is "
            f"{between.sd:.3g} (95% interval {between.sd_lower:.3g} to {between.sd_upper:.3g}). "
            "The paper's pooled prior leaves that out. The prior learnt from the studies allows "
            "for it.",
        )
    if studies.n_too_small:
        yield DataWarning(
            code="small_studies",
            message=Message(
                f"Studies with fewer than {MIN_GROUP} patients ({studies.n_too_small:,} of "
                f"{studies.count:,}) are left out of the comparison of "
                "studies, though their patients are used.",
                "Group them to see them compared.",
            ),
        )
