"""What the analysis of a continuous outcome says of its result."""

from procova_core.descriptions.chart import Axis
from procova_core.endpoints.continuous.visits.fit import MixedFit
from procova_core.endpoints.continuous.visits.results import with_visit_results
from procova_core.endpoints.interface.fit import Arm, TrialFit
from procova_core.endpoints.interface.scale import EffectScale
from procova_core.endpoints.interface.views import ResultView, effect_headline

_IN_THESE_PATIENTS = (
    "The last row is the effect in these patients alone, so it is more precise, and is no "
    "evidence about others. Each patient's unseen outcome is imputed from the posterior, as "
    "if independent of the seen one; the data cannot check that. Its last digit is subject "
    "to simulation error."
)


def result_view(scale: EffectScale, fit: TrialFit, unseen: tuple[Arm, Arm]) -> ResultView:
    label = scale.with_unit("Effect")
    meaning = "The posterior mean of treated minus control, with its central 95% interval."

    def tipping_sentence(arm: str, count: int, point: float | None, searched: float) -> str:
        who = f"the {count:,} missing {arm} outcome{'s were' if count > 1 else ' was'}"
        if point is None:
            return (
                f"The decision would stay even if {who} {scale.amount(searched)} worse, or better, "
                "than predicted."
            )
        side = "worse" if point > 0 else "better"
        return (
            f"The decision would change if {who} {scale.amount(abs(point))} {side} than predicted."
        )

    view = ResultView(
        effect_axis=Axis(scale.with_unit(f"Effect on {scale.outcome_name}")),
        effect_caption="treated minus control",
        note=_IN_THESE_PATIENTS,
        headlines=[effect_headline(label, fit.effect.with_ends, meaning)],
        test_headline=lambda test: effect_headline(label, test.with_ends, ""),
        outcome_words=lambda event: f"{scale.design.direction} is better",
        tipping_sentence=tipping_sentence,
        tipping_note=f"History's residual SD is {scale.amount(scale.history.summary.residual_sd)}.",
        further_estimates={"In these very patients": fit.finite_population},
        traces=("beta1", "sigma_sq", "omega"),
    )

    return with_visit_results(view, scale, fit, unseen) if isinstance(fit, MixedFit) else view
