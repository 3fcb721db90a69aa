"""The outcome of the installation's checks."""

from collections.abc import Sequence

from procova_core.core.text import number
from procova_core.descriptions.document import Block, Paragraph, Table
from procova_core.validation.checks import Check


def validation_blocks(checks: Sequence[Check], versions: dict[str, str]) -> list[Block]:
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
        note=", ".join(f"{name} {version}" for name, version in versions.items()),
    )
    verdict = (
        "All checks passed." if passed else "A check failed. Do not rely on this installation."
    )
    return [Paragraph(verdict), table]
