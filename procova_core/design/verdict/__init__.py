"""The one verdict on a design. Every page, slide, report and command repeats it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Literal

from procova_core.core.base import Progress, no_progress, part_of
from procova_core.core.parallel import side_by_side
from procova_core.descriptions.document import Level
from procova_core.design.characteristics import key_figures
from procova_core.design.savings import Savings, savings
from procova_core.design.verdict.evidence import data_reasons, lost_power_reasons, stress_reasons
from procova_core.design.verdict.extras import live_reasons, terms_reasons
from procova_core.design.verdict.left_out import run_backtest
from procova_core.design.verdict.outlook import forecast_reasons
from procova_core.design.verdict.reason import Reason
from procova_core.design.verdict.targets import gain_reasons, robust_error_reasons, target_reasons
from procova_core.plan.plan import Plan

_RISKY = "Do not use this design as it stands: its risk of a false success is over our limit"
_NO_GAIN = "Use {comparator}: borrowing gains next to nothing here"
_UNTESTED = "The design meets our targets in simulation, but its gain could not be tested"
_UNTESTED_CODES = ("no_forecast", "no_backtest")
# What counts against a design, from the gravest down. The first that applies gives the message.
_MESSAGES = {
    "placeholders": "No recommendation yet: this design still rests on placeholders",
    "no_benefit": "Do not use this design: the effect that it plans for is no benefit",
    "over_cap": _RISKY,
    "over_any_shift_cap": _RISKY,
    "over_mean_cap": _RISKY,
    "weaker": "Use {comparator}: borrowing lowers the chance of success",
    "no_gain": _NO_GAIN,
    "gain_from_error": _NO_GAIN,
    "backtest_over_cap": "Do not count on this design: in earlier studies, its risk of a false "
    "success was over our limit",
    "low_power": "This design falls short of the chance of success that we want",
    "backtest_gain_lost": "Use {comparator}: borrowing's gain did not hold in earlier studies",
    "backtest_score_gain_lost": "Do not count on the score: its gain did not hold in earlier "
    "studies",
    "forecast_error": "Do not count on the gain: it comes with more false successes",
    "forecast_short": "Do not count on the gain: a new study is unlikely to deliver it",
    "no_saving": "Use {comparator}: borrowing saves no patients",
    "narrow_range": "Do not count on our limit: new studies often differ by more than it covers",
    "stress_over_cap": "Do not count on our limit: a change in the patients breaks it",
    "terms_over_cap": "Do not count on our limit: the analysis's extra terms break it",
    "terms_lose_power": "Do not count on the chance of success: the extra terms lower it",
    "data_warnings": "Settle the doubts about the earlier patients before you use this design",
    **dict.fromkeys(_UNTESTED_CODES, _UNTESTED),
}
_MEETS = "This design meets our targets, if the new trial is like the earlier studies"


@dataclass(frozen=True)
class Judgement:
    """`reasons` run from those against the design, the gravest first, to those for it."""

    level: Level
    message: str
    reasons: tuple[Reason, ...]
    savings: Savings | None
    saving_is: Literal["sound", "untested", "doubted"]

    @property
    def objections(self) -> list[Reason]:
        """The reasons against the design, the gravest first."""
        return [reason for reason in self.reasons if reason.counts_against]


def _listed(part: Callable[[Progress], Iterable[Reason]], progress: Progress) -> list[Reason]:
    return list(part(progress))


def judge(plan: Plan, *, progress: Progress = no_progress) -> Judgement:
    """The caps, the power and the forecast are judged at fine precision, as in a report."""
    fine = plan.at_fine_precision()
    key_figures(fine, progress=part_of(progress, 0, 0.1))
    reasons = list(target_reasons(fine))
    parts: list[Callable[[Progress], Iterable[Reason]]] = []
    if plan.design.distance > 0:
        parts = [
            lambda _: (
                gain_reasons(fine, savings(plan)) if plan.borrows else robust_error_reasons(fine)
            ),
            lambda _: forecast_reasons(fine),
            partial(run_backtest, plan),
        ]
        if all(reason.code != "over_cap" for reason in reasons):
            parts += [partial(stress_reasons, plan), lambda _: lost_power_reasons(plan)]
        if plan.design.has_terms:
            parts.append(partial(terms_reasons, plan))
    weighed = side_by_side([partial(_listed, part) for part in parts], part_of(progress, 0.1, 1))
    reasons, saved = [*reasons, *chain(*weighed)], savings(plan)
    reasons += [*live_reasons(fine), *data_reasons(plan)]

    against = [reason for reason in reasons if reason.counts_against]
    against.sort(key=lambda reason: list(_MESSAGES).index(reason.code))
    ordered = (*against, *(reason for reason in reasons if not reason.counts_against))
    if not against:
        return Judgement("meets", _MEETS, ordered, saved, "sound")
    message = _MESSAGES[against[0].code].format(comparator=plan.comparator)
    # A design cannot fail on an effect that nobody chose.
    fails = any(reason.level == "fails" for reason in against) and not plan.settings.placeholders
    level: Level = "fails" if fails else "doubtful"
    return Judgement(
        level,
        message,
        ordered,
        saved,
        "untested" if against[0].code in _UNTESTED_CODES else "doubted",
    )
