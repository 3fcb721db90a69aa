"""`validate`: the installed product against independent calculations."""

from dataclasses import dataclass

from procova_core.api.result import Result
from procova_core.base import Progress, no_progress
from procova_core.reporting.document import Paragraph, Table
from procova_core.text import number
from procova_core.validation.checks import Check, run_checks
from procova_core.versions import versions


@dataclass(frozen=True)
class Validation(Result):
    """The outcome of every check, and the versions that were checked."""

    passed: bool
    checks: tuple[Check, ...]
    versions: dict[str, str]


def validate(*, progress: Progress = no_progress) -> Validation:
    """Run the checks, on simulated data. They take some seconds."""
    checks, used = run_checks(progress), versions()
    passed = all(check.passed for check in checks)
    table = Table(
        "Checks of this installation",
        ["Check", "Result", "Largest discrepancy", "Limit", "Measured in"],
        [
            [
                c.name,
                "passed" if c.passed else "FAILED",
                number(c.discrepancy, 2),
                number(c.limit),
                c.measure,
            ]
            for c in checks
        ],
        note=", ".join(f"{name} {version}" for name, version in used.items()),
    )
    verdict = (
        "All checks passed." if passed else "A check failed. Do not rely on this installation."
    )
    return Validation(passed, checks, used, _blocks=[Paragraph(verdict), table])
