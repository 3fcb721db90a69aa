"""The story's step on stopping early, for a design with interim looks."""

from procova_core.design.looks import stopping_chances
from procova_core.plan.plan import Plan
from procova_core.reporting.chart import Chart, Icons
from procova_core.reporting.content import story_words as words
from procova_core.reporting.content.story_words import ANY_STUDY, in_100
from procova_core.reporting.document import Slide
from procova_core.text import listed


def stopping_slide(plan: Plan) -> Slide:
    design, own = plan.design, stopping_chances(plan)
    when = listed([f"{sum(arms):,}" for arms in design.looks[:-1]])
    may_succeed = design.spending != "none"
    may_give_up = any(interim.futility for interim in design.interims)
    works, fails = f"If {words.effect_words(plan)}", f"If {words.null_words(plan)}"
    details, icons = [], []
    if may_succeed:
        details.append(
            f"{works}, {in_100(own.early)} would succeed early. Such trials tend to overstate the "
            "effect."
        )
        icons.append(Icons("It works: early success", 100 * own.early, "bayesian"))
    if may_give_up:
        rightly, wrongly = sum(own.futility_null), sum(own.futility)
        details.append(
            f"{fails}, {in_100(rightly)} would give up early. So would {in_100(wrongly)} if it "
            "works."
        )
        icons.append(Icons("It fails: gives up", 100 * rightly, "neutral"))
        icons.append(Icons("It works: gives up", 100 * wrongly))
    supposing = ANY_STUDY if plan.targets.power_in == "new_study" else words.shift_words(plan, 0)
    details += [
        f"On average we need results from {own.expected_size:,.0f} of the {design.size:,} patients "
        f"if it works, and {own.expected_size_null:,.0f} if not. That saving comes from the "
        "looks alone.",
        f"That holds if {supposing}.",
    ]
    ending = "and may stop there" if icons else "but no rule stops the trial there"
    chart = Chart("Trials in 100 that stop early", layers=icons or [Icons("Stop early", 0)])
    return Slide(f"We look at the results after {when} patients, {ending}", details, chart)
