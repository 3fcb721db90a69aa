"""`validate`: the installed product against independent calculations."""

from dataclasses import dataclass

from procova_core.api.result import Result
from procova_core.base import Progress, no_progress
from procova_core.pulse import with_pulse
from procova_core.reporting.content.validation import validation_blocks
from procova_core.validation.checks import Check, run_checks
from procova_core.versions import versions


@dataclass(frozen=True)
class Validation(Result):
    """The outcome of every check, and the versions that were checked."""

    passed: bool
    checks: tuple[Check, ...]
    versions: dict[str, str]


@with_pulse
def validate(*, progress: Progress = no_progress) -> Validation:
    """Run the checks, on simulated data. They take some seconds."""
    checks, used = run_checks(progress), versions()
    passed = all(check.passed for check in checks)
    return Validation(passed, checks, used, _blocks=validation_blocks(checks, used))
