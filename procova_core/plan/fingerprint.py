"""A short name for all that decides a plan's analysis, by which two reports can be matched."""

import hashlib
import json
from typing import Any

from procova_core.files.options import fold
from procova_core.plan.plan import Plan

# Fewer than any machine's arithmetic disturbs.
_DIGITS = 7


def fingerprint(plan: Plan) -> str:
    """The effect, the targets, the simulation and the report's words have no part in it."""
    design, source, record = plan.design, plan.settings.history, plan.history.record
    sd = record.summary.residual_sd
    score = record.fitted_score and record.fitted_score.model_dump(
        include={"covariates": True, "model": True},
        exclude={"covariates": {"__all__": {"rare_digests", "has_rare"}}},
    )
    line = record.recalibration
    content: list[Any] = [
        [design.n_treated, design.n_control, design.direction, design.margin, design.threshold],
        [plan.nominal_level, fold(source.outcome), fold(source.score or ""), sd],
        plan.endpoint.prior.identity,
        score,
        line and [round(line.intercept / sd, _DIGITS), line.slope],
    ]
    # Appended only where they are used, so that every earlier plan keeps its fingerprint.
    content += [*source.identity(record), *plan.schedule.identity]
    if design.interims:
        content.append(
            [design.spending, *([at.fraction, at.futility or 0] for at in design.interims)]
        )
    if design.has_terms:
        names = (sorted(map(fold, each)) for each in (design.adjust_for, design.as_categories))
        content.append([*names, design.interaction])
    if not plan.borrows:
        content.append(design.analysis)
    digest = hashlib.sha256(json.dumps(_rounded(content), sort_keys=True).encode()).hexdigest()
    return "-".join(digest[start : start + 4] for start in (0, 4, 8)).upper()


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(item) for item in value]
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{value + 0.0:.{_DIGITS}g}"
    return value
