"""The design as a short story for a clinical team. Each sentence is computed from the results.

A step has one message, one picture, and at most 40 further words and 5 numbers. The rest goes to
the speaker's notes and the backup slides.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from procova_core.core.text import in_1000, percent
from procova_core.descriptions.chart import Axis, Chart, Icons, Line, Points, Rule
from procova_core.descriptions.document import Headline, Slide
from procova_core.design.characteristics import (
    at_shift,
    full_curve,
    key_figures,
    promise,
    success_curve,
)
from procova_core.design.forecast import target_trials
from procova_core.design.performance import is_weaker
from procova_core.design.savings import adjustment_is_unproven
from procova_core.design.verdict import judge
from procova_core.design.verdict.targets import (
    cap_reasons,
    higher_peak_sentence,
    lowest_power_sentence,
)
from procova_core.plan.examples import credit, is_simulated
from procova_core.plan.plan import Plan
from procova_core.reporting.content import story_words as words
from procova_core.reporting.content.characteristics import no_shift_sentence
from procova_core.reporting.content.history import outcome_axis, score_sentence
from procova_core.reporting.content.labels import primary_role
from procova_core.reporting.content.story_stopping import stopping_slide
from procova_core.reporting.content.story_words import ANY_STUDY, shift_words
from procova_core.reporting.content.verdict import (
    patients,
    risk_sentence,
    saving_chart,
    saving_in_full,
    saving_words,
    time_sentences,
)

_MOST_WORDS, _MOST_NUMBERS = 40, 5
_REASONS_A_SLIDE = 4


def _slide(
    message: str, details: Sequence[str], chart: Chart | None, notes: Sequence[str], **rest: Any
) -> Slide:
    """`details` run from the most important down. Any that do not fit go to the notes."""
    shown, spare = list[str](), list[str]()
    for sentence in details:
        text = " ".join([*shown, sentence])
        numbers = re.findall(r"\d[\d,.]*", text)
        fits = len(text.split()) <= _MOST_WORDS and len(numbers) <= _MOST_NUMBERS
        (shown if fits else spare).append(sentence)
    return Slide(message, shown, chart, notes=[*spare, *filter(None, notes)], **rest)


def _history(plan: Plan) -> Slide:
    fit, record = plan.history.summary, plan.history.record
    mixed = any(warning.code == "several_arms" for warning in plan.data_warnings)
    who = ", but some of them may have been treated" if mixed else " who had the control treatment"
    details, notes, chart = plan.history_view.story(plan.scale, outcome_axis(plan))
    notes += [score_sentence(plan.settings.history, record), credit(record)]
    use = "use their results only to plan the trial"
    use = "borrow their results, to strengthen the control group" if plan.borrows else use
    simulated = ["These patients are simulated."] if is_simulated(record) else []
    return _slide(
        f"We start from {fit.n:,} earlier patients{who}",
        [*simulated, *details, f"We {use}."],
        chart,
        notes,
    )


def _enrols(plan: Plan) -> str:
    up_to = "up to " if plan.design.interims else ""
    return f"The trial enrols {up_to}{patients(plan.design.enrolled_total)}"


def _patients(plan: Plan) -> Slide:
    judged, enrolled = judge(plan), plan.design.enrolled_total
    notes = saving_in_full(plan, judged)
    if (saved := judged.savings) is None:
        cards = [Headline("Patients to enrol", enrolled)]
        return _slide(
            "No saving in patients can be claimed for this design", [], None, notes, headlines=cards
        )
    source, step = ("borrowing", "borrowing") if plan.borrows else ("the score", "adjustment")
    count = saved.step(step)
    claim = f": {source} {saving_words(count)}" if plan.borrows or plan.has_score else ""
    if not plan.borrows and adjustment_is_unproven(plan, saved):
        claim += ", if it does better than in history"
    details = ["Each bar is a trial with the same chance of success."]
    if count > 0 and judged.saving_is == "doubted":
        claim = f": as it stands, it can claim no saving from {source}"
        details = [f"{judged.message}.", "So the bars show more than we can promise."]
    else:
        details += [*time_sentences(plan, judged), *words.time_and_money(plan, count)]
        if count > 0 and judged.saving_is == "untested":
            claim = f": borrowing should save {count:,}, but that is untested"
    return _slide(
        f"{_enrols(plan)}{claim}", details, saving_chart(plan, saved, everyday=True), notes
    )


def _in_new_study(plan: Plan, shift: float) -> bool:
    """Tell whether the story is told in a new study, as it may be until a "what if" is chosen."""
    return shift == 0 and plan.targets.power_in == "new_study"


def _success(plan: Plan, shift: float) -> Slide:
    figures, level, new = key_figures(plan), plan.nominal_level, _in_new_study(plan, shift)
    world = target_trials(plan) if new else plan.endpoint.like_history()
    power = promise(plan).power if new else at_shift(plan, shift).power
    simpler = world.comparator("procova" if plan.borrows else "unadjusted", level, shift).power
    stand_in = " (a placeholder)" if "effect" in plan.settings.placeholders else ""
    details = [f"As planned means that {words.effect_words(plan, shift)}{stand_in}."]
    if plan.design.distance <= 0:
        details.insert(0, "These successes would be false: such an effect is no benefit.")
    if plan.borrows and is_weaker(power, simpler):
        details.insert(0, "Here borrowing lowers the chance of success.")
    lowest = figures.worst_power
    if plan.borrows and not shift and lowest.shift:
        details.append(
            f"If {shift_words(plan, lowest.shift)}, borrowing gives {in_1000(lowest.power)}."
        )
    own = (
        "With borrowing" if plan.borrows else "Using the score" if plan.has_score else "This trial"
    )
    icons = [Icons(own, 1000 * power, primary_role(plan))]
    if plan.borrows and plan.has_score:
        icons.append(Icons("Same size, score alone", 1000 * simpler, "procova"))
    elif plan.borrows or plan.has_score:
        icons.append(Icons("Same size, plain comparison", 1000 * simpler, "unadjusted"))
    supposing = f" and {shift_words(plan, shift)}" if shift else ""
    notes = [f"That holds if {ANY_STUDY if new else shift_words(plan, shift)}."]
    notes += [no_shift_sentence(plan, figures), lowest_power_sentence(plan)] if plan.borrows else []
    return _slide(
        f"If the treatment works as planned{supposing}, {words.trials(power)} would succeed",
        details,
        Chart("Trials in 1,000 that succeed", layers=icons),
        notes,
    )


def _extreme_cases(plan: Plan) -> list[str]:
    highest = in_1000(key_figures(plan).worst_case_any_shift.type1_error)
    told = f"In extreme cases, false success reaches {highest}."
    return [told] if plan.borrows and higher_peak_sentence(plan) else []


def _risk(plan: Plan, shift: float) -> Slide:
    figures = key_figures(plan)
    worst, error = figures.worst_case_enough_events, at_shift(plan, shift).type1_error
    name, supposing = "Patients like the earlier ones", ""
    if shift:
        name, supposing = "In that case", f" and {shift_words(plan, shift)}"
    elif _in_new_study(plan, shift):
        name, error = "On average", promise(plan).type1_error
    icons = [Icons(name, 1000 * error)]
    details = ["Nothing is borrowed, so a difference from earlier patients cannot bias the result."]
    ending = ""
    if plan.borrows:
        ending = "" if shift else f", and {in_1000(worst.type1_error)} at worst"
        icons.append(Icons("At worst", 1000 * worst.type1_error))
        details = [
            f"The worst case is that {shift_words(plan, worst.shift)}.",
            "Without borrowing it stays "
            f"{'near' if plan.endpoint.shift_matters_to_tests else 'at'} "
            f"{in_1000(figures.comparators.procova.type1_error)}.",
        ]
        if extreme := _extreme_cases(plan):
            ending += ", extreme cases aside" if ending else ""
            details += extreme
    return _slide(
        f"If {words.null_words(plan)}{supposing}, {words.trials(error)} would wrongly succeed"
        f"{ending}",
        [*words.margin_words(plan, shift), *details],
        Chart("Trials in 1,000 that wrongly succeed", layers=icons),
        [risk_sentence(plan), *(reason.message for reason in cap_reasons(plan))],
    )


def _letting_go(plan: Plan, shift: float) -> Slide:
    sign = plan.design.sign
    curve = sorted(full_curve(plan), key=lambda point: sign * point.shift)
    trust = np.array([point.informative_weight for point in curve])
    here, start = (
        at_shift(plan, shift).informative_weight,
        key_figures(plan).no_shift.informative_weight,
    )
    dropped = [p.shift for p in curve if sign * p.shift > 0 and p.informative_weight < 0.5]
    if start < 0.5:
        message, detail = (
            "This design puts little trust in earlier patients, even when they agree",
            [],
        )
    elif dropped:
        message = "When the trial disagrees with earlier patients, the method lets go of them"
        detail = [f"Trust in them is below half if {shift_words(plan, dropped[0])}."]
    else:
        message, detail = "This design is slow to let go of earlier patients", []
    axis, side = plan.scale.everyday_axis
    x, (middle, chosen) = (
        plan.scale.on_axis([side * p.shift for p in curve]),
        plan.scale.on_axis([0, side * shift]),
    )
    return _slide(
        message,
        [
            "A difference too small to notice is still borrowed: that is where the risk lies.",
            *detail,
        ],
        Chart(
            "Trust in earlier patients",
            axis,
            Axis("Trust in earlier patients", percent=True, range=(0, 1.05)),
            [
                Line("", x, trust, "history", fill=True),
                Rule("No difference", "x", middle, dash="dot"),
                Points("", [chosen], [here], "risk"),
            ],
        ),
        [f"If {shift_words(plan, shift)}, the trust placed in them averages {percent(here, 0)}."],
    )


def _recommendation(plan: Plan) -> Slide:
    judged, fine = judge(plan), plan.at_fine_precision()
    icons = [
        Icons("Success, if it works", 1000 * promise(fine).power, primary_role(plan)),
        Icons("False success, if not", 1000 * promise(fine).type1_error),
    ]
    details = [f"{_enrols(plan)}."]
    if plan.borrows:
        worst = key_figures(fine).worst_case_enough_events.type1_error
        icons.append(Icons("False success, at worst", 1000 * worst))
    if plan.borrows and judged.level != "meets":
        details.append("These figures are for the design as it stands, which borrows.")
        details += ["PROCOVA is the trial that uses the score alone."] if plan.has_score else []
    details += [*_extreme_cases(fine), f"Our target for success is {in_1000(plan.targets.power)}."]
    return _slide(
        judged.message,
        details,
        Chart("Trials in 1,000", layers=icons),
        [reason.message for reason in judged.reasons],
        level=judged.level,
    )


def backup_slides(plan: Plan) -> list[Slide]:
    """Give the saving and the verdict in full, as slides for a statistician's questions."""
    judged = judge(plan)
    saved = saving_in_full(plan, judged)
    slides = [
        Slide(
            "Backup: the saving, step by step",
            [*saved, *filter(None, [credit(plan.history.record)])],
        )
    ]
    others = [reason for reason in judged.reasons if not reason.counts_against]
    for title, reasons in (
        ("what counts against the design", judged.objections),
        ("what was checked", others),
    ):
        for at in range(0, len(reasons), _REASONS_A_SLIDE):
            some = reasons[at : at + _REASONS_A_SLIDE]
            slides.append(Slide(f"Backup: {title}", [reason.message for reason in some]))
    return slides


def steps(plan: Plan) -> list[str]:
    stopping = ["Stopping early"] if plan.design.interims else []
    return [
        "Earlier patients",
        "Patients saved",
        *stopping,
        "Success",
        "Risk",
        *(["Letting go"] if plan.borrows else []),
        "Recommendation",
    ]


def story_plan(plan: Plan) -> Plan:
    return plan.replace(simulation={"shifts": None, "precision": "fine"})


def what_if_shifts(plan: Plan) -> list[float]:
    """Round shifts for the "what if" control, from worse to better."""
    shifts = success_curve(story_plan(plan)).shifts.tolist()
    return shifts[:: plan.design.sign]


def story_step(plan: Plan, step: str, shift: float = 0.0) -> Slide:
    """`shift` is the audience's "what if". Fine precision keeps the page and the slides alike."""
    fine = story_plan(plan)
    return {
        "Earlier patients": lambda: _history(plan),
        "Patients saved": lambda: _patients(plan),
        "Stopping early": lambda: stopping_slide(fine),
        "Success": lambda: _success(fine, shift),
        "Risk": lambda: _risk(fine, shift),
        "Letting go": lambda: _letting_go(fine, shift),
        "Recommendation": lambda: _recommendation(plan),
    }[step]()
