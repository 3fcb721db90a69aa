"""What the stress tests and the data's warnings say of a design."""

from collections.abc import Iterator

from procova_core.core.base import Progress, part_of
from procova_core.core.messages import Message
from procova_core.core.text import listed, number, percent
from procova_core.design.breaches import change_breaches, largest_deficit, shape_breaches
from procova_core.design.verdict.reason import Reason, advice
from procova_core.history.saved import DataWarning
from procova_core.plan.alerts import placeholder_alert
from procova_core.plan.plan import Plan

# Beyond this, even the fewest trials drawn patient by patient take minutes.
_MOST_PATIENTS_AS_ROWS = 20_000
# The figures already allow for what these describe, or nothing that the user does can settle them.
_MILD_WARNINGS = {
    "covariate_often_missing",
    "covariate_unused",
    "filter_value_unused",
    "imputed_rows",
    "many_missing",
    "no_signal",
    "reading_note",
    "slope_far_from_one",
    "small_studies",
    "studies_differ",
    "studies_left_out",
    "simpler_covariance",
    "weak_score",
}
_ABOUT_THE_PRIOR = {"score_far_from_outcome"}
_SETTLED_BY_RESAMPLING = {"non_normal_residuals", "few_outcome_values"}


def too_large_for_rows(plan: Plan) -> bool:
    return plan.design.size > _MOST_PATIENTS_AS_ROWS


def _change_words(plan: Plan, factor: str, value: float) -> str:
    return plan.endpoint.stress_factors[factor].phrase.format(number(round(value, 2)))


def stress_reasons(plan: Plan, progress: Progress) -> Iterator[Reason]:
    """Judge the stress tests of a design that keeps its cap while patients are like history's."""
    if not plan.endpoint.stress_factors:
        return
    changes = change_breaches(plan, progress=part_of(progress, 0, 0.4))
    causes = [_change_words(plan, *change) for change in changes.nearest.items()]
    highest, serious = changes.highest, changes.serious
    if not too_large_for_rows(plan):
        shapes = shape_breaches(plan, progress=part_of(progress, 0.4, 1))
        causes += [plan.endpoint.words.misfit_cause] if shapes.over_cap else []
        highest, serious = max(highest, shapes.highest), serious or shapes.serious
    if not causes:
        yield Reason(
            code="stress_within_cap",
            level="meets",
            message=f"In the stress tests, Type I error is at most {percent(highest)} for shifts "
            "within the range.",
        )
        return
    yield Reason(
        code="stress_over_cap",
        level="doubtful" if serious else "note",
        message=f"In the stress tests, a shift in range breaks the cap with {listed(causes, 'or')}"
        f". Type I error then reaches {percent(highest)} at most.",
    )


def lost_power_reasons(plan: Plan) -> Iterator[Reason]:
    """Name the stress test in which borrowing costs the most power, if it clearly costs any."""
    if plan.borrows and (deficit := largest_deficit(plan)):
        yield Reason(
            code="stress_weaker",
            level="note",
            message=f"With {_change_words(plan, deficit.factor, deficit.value)}, power falls to "
            f"{percent(deficit.powers.power)}, where {plan.comparator} has "
            f"{percent(deficit.powers.procova_power)}.",
        )


def _relies_on_normal_errors(plan: Plan) -> bool:
    """A test with HC3 errors does not, and the back-test tries it on the real rows."""
    return plan.borrows and plan.simulation.source != "resample"


def needs_resampling(plan: Plan) -> bool:
    """Whether a warning stands that simulating from the historical rows would settle."""
    can = plan.history.rows is not None and _relies_on_normal_errors(plan)
    return can and any(warning.code in _SETTLED_BY_RESAMPLING for warning in plan.data_warnings)


def serious_warnings(plan: Plan) -> list[DataWarning]:
    """The data's warnings that make a verdict doubtful."""
    mild = _MILD_WARNINGS | (set() if _relies_on_normal_errors(plan) else _SETTLED_BY_RESAMPLING)
    if not plan.borrows:
        mild |= _ABOUT_THE_PRIOR
    return [warning for warning in plan.data_warnings if warning.code not in mild]


def data_reasons(plan: Plan) -> Iterator[Reason]:
    weighty = serious_warnings(plan)
    serious = [*plan.flags, *(warning.message for warning in weighty)]
    others = [warning.message for warning in plan.data_warnings if warning not in weighty]

    def raised(texts: list[str], kind: str) -> str:
        count = f"a {kind}warning" if len(texts) == 1 else f"{len(texts)} {kind}warnings"
        return f"The historical data raised {count}"

    if stand_in := placeholder_alert(plan):
        yield Reason(
            code="placeholders",
            level="doubtful",
            message=stand_in.brief,
            detail=advice("Set your own."),
        )
    if serious:
        yield Reason(
            code="data_warnings",
            level="doubtful",
            message=f"{raised(serious, '')} that may bear on all of these figures.",
            detail=Message.joined(*serious),
        )
    if others:
        yield Reason(
            code="mild_data_warnings",
            level="note",
            message=f"{raised(others, 'milder ' if serious else 'mild ')}.",
            detail=Message.joined(*others),
        )
