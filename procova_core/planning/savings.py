"""What a design saves, against analyses that are given the same power."""

from dataclasses import dataclass

from procova_core.cache import cached
from procova_core.planning.characteristics import headline
from procova_core.planning.plan import Plan
from procova_core.planning.sizing import ComparatorSizes, TrialSize, comparator_sizes, trial_size


@dataclass(frozen=True)
class Savings:
    """Counts are of patients to enrol, and negative for a loss."""

    own: TrialSize
    others: ComparatorSizes
    procova: TrialSize
    unadjusted: TrialSize

    @property
    def by_adjustment(self) -> int:
        return self.unadjusted.enrolled_total - self.procova.enrolled_total

    @property
    def by_borrowing(self) -> int:
        return self.procova.enrolled_total - self.own.enrolled_total

    @property
    def controls_spared(self) -> int:
        return self.procova.enrolled_control - self.own.enrolled_control


@cached(entries=64)
def savings(plan: Plan) -> Savings | None:
    """None where power is so near 100%, or the nominal level, that no size corresponds to it."""
    figures = headline(plan)
    power, worst = figures.no_shift.power, figures.worst_case.type1_error
    if not 2 * plan.design.level < power < 0.999:
        return None
    others = comparator_sizes(plan.replace(targets={"power": power}), worst)
    if others.procova is None or others.unadjusted is None:
        return None
    return Savings(trial_size(plan.design, power, worst), others, others.procova, others.unadjusted)
