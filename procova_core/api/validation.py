"""`validate`: the installed product against independent calculations."""

from dataclasses import dataclass

import pandas as pd

from procova_core.api.result import Result
from procova_core.core.base import Progress, no_progress
from procova_core.core.progress import with_repeated_progress
from procova_core.core.versions import versions
from procova_core.reporting.content.validation import validation_blocks
from procova_core.validation import paper_study as study
from procova_core.validation.checks import Check, run_checks


@dataclass(frozen=True, repr=False)
class Validation(Result):
    """The result of every check, and the versions that were checked.

    Attributes:
        passed: Whether every check passed.
        checks: Each check, with its discrepancy and its limit.
        versions: Of Python, the planner and the libraries that results depend on.

    Examples:
        >>> all(check.discrepancy <= check.limit for check in procova.validate().checks)
        True
    """

    passed: bool
    checks: tuple[Check, ...]
    versions: dict[str, str]


@with_repeated_progress
def validate(*, progress: Progress = no_progress) -> Validation:
    """Check this installation against independent calculations, on simulated data.

    Args:
        progress: Told the share of the work that is done, and the step under way.

    Returns:
        Each check. One that fails raises nothing, so look at `passed`.

    Examples:
        >>> procova.validate().passed
        True
    """
    checks, used = run_checks(progress), versions()
    passed = all(check.passed for check in checks)
    return Validation(passed, checks, used, _blocks=validation_blocks(checks, used))


@with_repeated_progress
def paper_study(*, progress: Progress = no_progress) -> pd.DataFrame:
    """Run the paper's simulation study, as the Method page does. It takes some seconds.

    Args:
        progress: Told the share of the work that is done, and the step under way.

    Returns:
        A row for each cell of the paper's grid, from 1,000 simulated data sets. Its settings are
        `scenario`, `n`, `n_history`, `correlation`, `k0`, `flat`, `correlation_shift` and
        `bias_shift`. Its figures are `absolute_bias`, `variance_reduction` with the quartiles
        `reduction_low` and `reduction_high`, `ess_ratio`, `informative_weight` and `type1_error`.

    Examples:
        >>> cells = procova.paper_study()
        >>> sorted(set(cells.scenario))
        [1, 2, 3, 4, 5]
    """
    return study.paper_study(progress=progress).copy()
