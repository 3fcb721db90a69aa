"""Changes to a plan that are shown, by judging them, to give it a better verdict."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from procova_core.core.base import Progress, no_progress, part_of
from procova_core.descriptions.document import Level
from procova_core.design import searches
from procova_core.design.sized_designs import (
    SizedDesign,
    bayesian_design,
    procova_design,
    with_enough_patients,
)
from procova_core.design.verdict import Judgement, judge
from procova_core.design.verdict.evidence import needs_resampling
from procova_core.plan.plan import Plan

_RANK: dict[Level, int] = {"fails": 0, "doubtful": 1, "meets": 2}
_NO_GAIN = {"weaker", "no_gain", "gain_from_error", "no_saving", "backtest_gain_lost"}
# Only the user can settle these, and until then no design is worth searching for.
_UNSETTLED = {"placeholders", "no_benefit"}


@dataclass(frozen=True)
class TriedRemedy:
    code: Literal["resample", "add_patients", "tune_prior", "use_procova"]
    action: str
    """What to do, as a button says it."""
    design: SizedDesign


def _better(new: Judgement, old: Judgement) -> bool:
    """Tell whether a verdict has a higher level, or fewer objections and no new one."""
    if new.level != old.level:
        return _RANK[new.level] > _RANK[old.level]
    return {each.code for each in new.objections} < {each.code for each in old.objections}


def _enrol(design: SizedDesign) -> str:
    return f"{design.settings.design.enrolled_total:,} patients"


def _tried(plan: Plan, judged: Judgement, progress: Progress) -> Iterator[TriedRemedy]:
    codes = {each.code for each in judged.objections}
    if needs_resampling(plan):
        drawn = plan.replace(simulation={"source": "resample"})
        found = SizedDesign(drawn.settings, judge(drawn, progress=part_of(progress, 0, 0.2)))
        yield TriedRemedy("resample", "Simulate from the real rows", found)
    if not (codes := codes - {"data_warnings"}):
        return
    stage = part_of(progress, 0.2, 0.4)
    if codes & {"low_power", "forecast_short", "backtest_score_gain_lost", "terms_lose_power"}:
        asked = plan.replace(targets={"power_in": "new_study"} if "forecast_short" in codes else {})
        if (answer := searches.sized(asked, ())).feasible:
            found = with_enough_patients(answer.applied_to(asked), stage)
            if found.settings.design.size > plan.design.size:
                yield TriedRemedy("add_patients", f"Enrol {_enrol(found)}", found)
                if not found.faults:
                    return
    if plan.borrows and not codes <= _NO_GAIN:
        tuned = bayesian_design(plan, progress=part_of(progress, 0.4, 0.8))
        if tuned and not tuned.faults:
            yield TriedRemedy("tune_prior", f"Tune the prior, with {_enrol(tuned)}", tuned)
    if without := procova_design(plan, progress=part_of(progress, 0.8, 1)):
        yield TriedRemedy("use_procova", f"Use {plan.comparator}, with {_enrol(without)}", without)


def may_have_remedies(judged: Judgement) -> bool:
    return judged.level != "meets" and not any(r.code in _UNSETTLED for r in judged.objections)


def verified_remedies(plan: Plan, *, progress: Progress = no_progress) -> list[TriedRemedy]:
    """Find each change that improves the plan's verdict. One that would not is never offered."""
    judged = judge(plan, progress=part_of(progress, 0, 0.2))
    if not may_have_remedies(judged):
        return []
    tried = _tried(plan, judged, part_of(progress, 0.2, 1))
    return [remedy for remedy in tried if _better(remedy.design.judged, judged)]
