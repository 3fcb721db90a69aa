"""The story's step on stopping early, for a design with interim looks."""

from procova_core.core.text import listed
from procova_core.descriptions.chart import Chart, Icons
from procova_core.descriptions.document import Slide
from procova_core.design.looks import stopping_probabilities
from procova_core.plan.plan import Plan
from procova_core.reporting.content.looks import expected_size_sentence, rule_sentences


def stopping_slide(plan: Plan) -> Slide:
    design, own = plan.design, stopping_probabilities(plan)
    icons, notes = [], [*rule_sentences(plan), expected_size_sentence(plan)]
    details = [
        f"On average we need results from {own.expected_size:,.0f} patients if the treatment "
        f"works, and {own.expected_size_null:,.0f} if not."
    ]
    if design.spending != "none":
        details.append("Trials that succeed early tend to overstate the effect.")
        icons.append(Icons("It works, and we stop", 1000 * own.early, "bayesian"))
    if any(interim.futility for interim in design.interims):
        icons.append(Icons("It fails, and we give up", 1000 * sum(own.futility_null), "neutral"))
        icons.append(Icons("It works, but we give up", 1000 * sum(own.futility)))
    when = listed([f"{count:,}" for count in plan.schedule.planned[:-1]])
    when += " events" if plan.schedule.duration(design) else " patients"
    ending = "and may stop there" if icons else "but no rule stops the trial there"
    chart = Chart("Trials in 1,000 that stop early", layers=icons or [Icons("Stop early", 0)])
    return Slide(f"We look at the results after {when}, {ending}", details, chart, notes=notes)
