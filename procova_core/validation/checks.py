"""Running the checks that each kind of outcome brings."""

import importlib

import numpy as np

from procova_core.core.base import Progress, no_progress
from procova_core.core.cache import cached
from procova_core.core.checked import CheckedModel
from procova_core.endpoints.interface.kind import CheckRule
from procova_core.endpoints.kinds import KINDS


class Check(CheckedModel):
    name: str
    """What is held against what."""
    measure: str
    """The unit of the discrepancy."""
    discrepancy: float
    """The largest one found."""
    limit: float
    """The most that it may be."""
    passed: bool
    """Whether it is within that."""


def check_rules() -> dict[str, CheckRule]:
    """Gather every kind's checks by name. Their modules are slow to load, and so load only here."""
    modules = (importlib.import_module(kind.checks) for kind in KINDS.values())
    return {name: rule for module in modules for name, rule in module.CHECKS.items()}


@cached
def run_check(name: str) -> Check:
    compute, measure, limit = check_rules()[name]
    largest = float(np.nan_to_num(np.abs(compute()).max(), nan=1e300, posinf=1e300))
    return Check(
        name=name, measure=measure, discrepancy=largest, limit=limit, passed=largest <= limit
    )


def run_checks(progress: Progress = no_progress) -> tuple[Check, ...]:
    names, checks = list(check_rules()), []
    for done, name in enumerate(names):
        progress(done / len(names), name)
        checks.append(run_check(name))
    return tuple(checks)
