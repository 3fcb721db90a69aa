"""The chance of success, averaged over beliefs about the effect and the shift."""

from procova_core.core.cache import cached
from procova_core.core.checked import CheckedModel
from procova_core.core.messages import Message
from procova_core.design.forecast import new_study_shift
from procova_core.endpoints.interface.trials import Normal
from procova_core.plan.plan import Plan


class Assurance(CheckedModel):
    """The beliefs in force, and the averages under them."""

    effect_mean: float
    """The mean of the belief about the true effect."""
    effect_sd: float
    """The SD of the believed effect."""
    shift_mean: float
    """The mean of the belief about the shift."""
    shift_sd: float
    """The SD of the believed shift."""
    assurance: float
    """The chance of success, averaged over both beliefs."""
    assurance_se: float
    procova_assurance: float
    """PROCOVA's assurance under the same beliefs."""
    procova_assurance_se: float
    average_type1_error: float
    """The Type I error, averaged over the belief about the shift."""
    average_type1_error_se: float


def _believed_shift(plan: Plan) -> tuple[float, float]:
    """Give the believed shift's mean and SD. A learnt prior takes the forecast's by default."""
    belief, mean, sd = plan.settings.belief, 0.0, plan.shift_range / 4
    if plan.learnt:
        shift = new_study_shift(plan)
        mean, sd = shift.mean, shift.sd
    return (
        mean if belief.shift_mean is None else belief.shift_mean,
        sd if belief.shift_sd is None else belief.shift_sd,
    )


def narrow_belief_warning(plan: Plan) -> str | None:
    believed, prior = _believed_shift(plan)[1], plan.prior_values["shift_sd"]
    if believed >= 0.99 * prior or not plan.borrows:
        return None
    return Message(
        f"Assurance uses a shift SD of {plan.scale.amount(believed)}, which is narrower than the "
        f"prior's {plan.scale.amount(prior)}. That flatters assurance and the average Type I "
        "error.",
        "Give the belief a shift SD at least as wide as the prior's.",
    )


def believed(plan: Plan) -> tuple[Normal, Normal]:
    """The plan's beliefs about the effect and the shift."""
    design, belief = plan.design, plan.settings.belief
    mean = design.effect if belief.effect_mean is None else belief.effect_mean
    sd = abs(design.distance) / 2 if belief.effect_sd is None else belief.effect_sd
    return Normal(mean, sd), Normal(*_believed_shift(plan))


def assurance(plan: Plan) -> Assurance:
    return assurance_under(plan, *believed(plan))


@cached
def assurance_under(plan: Plan, effect: Normal, shift: Normal) -> Assurance:
    """Compute the assurance from trials that each draw their own true effect and shift."""
    found = plan.endpoint.averaged(effect, shift, plan.nominal_level)
    return Assurance(
        effect_mean=effect.mean,
        effect_sd=effect.sd,
        shift_mean=shift.mean,
        shift_sd=shift.sd,
        assurance=float(found.assurance.value),
        assurance_se=float(found.assurance.se),
        procova_assurance=found.procova.power,
        procova_assurance_se=found.procova.power_se,
        average_type1_error=float(found.type1_error.value),
        average_type1_error_se=float(found.type1_error.se),
    )
