"""Warnings so grave that they go with a plan to every page, command and export."""

from typing import NamedTuple

from procova_core.core.messages import Message
from procova_core.plan.plan import Plan

GRAVE_WARNINGS = {
    "several_arms": "The earlier patients may include treated ones.",
    "several_measurements": "The earlier patients may each be counted several times.",
    "after_baseline": "The score may use measurements from after the start of treatment.",
    "score_not_reproduced": "The saved score is not the one that the data give.",
    "reading_doubt": "The earlier patients' data may have been misread.",
    "standard_error_as_sd": "An SD in the history may be a standard error.",
}
_OF_ORIGIN = ("reading_note", "assumed_correlation")


class Alert(NamedTuple):
    code: str
    message: str
    brief: str
    """A few plain words, for the foot of a slide or a chart."""


def placeholder_alert(plan: Plan) -> Alert | None:
    if not (keys := sorted(set(plan.settings.placeholders))):
        return None
    design, are = plan.design, "are placeholders" if len(keys) > 1 else "is a placeholder"
    effect = plan.scale.effect_value(design.effect)
    values = {"direction": plan.phrases.direction, "effect": effect}
    named = " and the ".join(f"{key} ({values[key]})" for key in keys)
    return Alert(
        "placeholders",
        Message(
            f"The {named} {are} that nobody has chosen, so no power, size or verdict is yet your "
            "trial's.",
            'Set your own, and delete "placeholders" from the plan.',
            page_remedy="Set your own in the boxes for the direction and the effect.",
        ),
        f"The {' and the '.join(keys)} {are}.",
    )


def alerts(plan: Plan) -> list[Alert]:
    changed = "The plan or its data were changed."
    return [
        *(Alert("plan_changed", flag, changed) for flag in plan.flags),
        *filter(None, [placeholder_alert(plan)]),
        *(
            Alert(warning.code, warning.message, GRAVE_WARNINGS[warning.code])
            for warning in plan.data_warnings
            if warning.code in GRAVE_WARNINGS
        ),
    ]


def alert_messages(plan: Plan) -> list[str]:
    return [alert.message for alert in alerts(plan)]


def alert_footer(plan: Plan) -> str:
    return " ".join(dict.fromkeys(alert.brief for alert in alerts(plan)))


def origin_notes(plan: Plan) -> list[str]:
    """The milder warnings on how the history's numbers came about."""
    return [warning.message for warning in plan.data_warnings if warning.code in _OF_ORIGIN]


def lasting_warnings(plan: Plan) -> list[str]:
    """List the warnings that go with every result."""
    return [*alert_messages(plan), *origin_notes(plan)]


def all_warnings(plan: Plan) -> list[str]:
    """The alerts, then the data's other warnings."""
    return list(dict.fromkeys([*alert_messages(plan), *(w.message for w in plan.data_warnings)]))
