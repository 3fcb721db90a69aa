"""Plan and analyse trials with Bayesian PROCOVA.

The names in `__all__` are the public API. Every submodule is private, and may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from procova_core.core.errors import InputError

if TYPE_CHECKING:
    from procova_core.api.analysis import Analysis, analyze
    from procova_core.api.backtesting import Backtest, backtest
    from procova_core.api.comparing import Comparison, compare
    from procova_core.api.design import Sizing, Tuning, size, tune
    from procova_core.api.design_priors import DesignPriors, design_priors
    from procova_core.api.evaluation import Evaluation, evaluate
    from procova_core.api.examples import example
    from procova_core.api.history import Inspection, inspect
    from procova_core.api.judging import Verdict, verdict
    from procova_core.api.recommending import Recommendation, recommend
    from procova_core.api.report import Report, report
    from procova_core.api.scoring import Scores, score
    from procova_core.api.stress import Stress, stress
    from procova_core.api.trade_offs import (
        Frontier,
        HeatMap,
        PowerBySize,
        frontier,
        heat_map,
        power_by_size,
    )
    from procova_core.api.validation import Validation, paper_study, validate
    from procova_core.plan.opening import load_plan
    from procova_core.plan.plan import Plan

__all__ = [
    "Analysis",
    "Backtest",
    "Comparison",
    "DesignPriors",
    "Evaluation",
    "Frontier",
    "HeatMap",
    "InputError",
    "Inspection",
    "Plan",
    "PowerBySize",
    "Recommendation",
    "Report",
    "Scores",
    "Sizing",
    "Stress",
    "Tuning",
    "Validation",
    "Verdict",
    "analyze",
    "backtest",
    "compare",
    "design_priors",
    "evaluate",
    "example",
    "frontier",
    "heat_map",
    "inspect",
    "load_plan",
    "paper_study",
    "power_by_size",
    "recommend",
    "report",
    "score",
    "size",
    "stress",
    "tune",
    "validate",
    "verdict",
]

_HOMES = {
    "api.analysis": ("Analysis", "analyze"),
    "api.backtesting": ("Backtest", "backtest"),
    "api.design": ("Sizing", "Tuning", "size", "tune"),
    "api.design_priors": ("DesignPriors", "design_priors"),
    "api.evaluation": ("Evaluation", "evaluate"),
    "api.history": ("Inspection", "inspect"),
    "api.judging": ("Verdict", "verdict"),
    "api.recommending": ("Recommendation", "recommend"),
    "api.report": ("Report", "report"),
    "api.validation": ("Validation", "paper_study", "validate"),
    "api.comparing": ("Comparison", "compare"),
    "api.examples": ("example",),
    "api.scoring": ("Scores", "score"),
    "api.stress": ("Stress", "stress"),
    "api.trade_offs": (
        "Frontier",
        "HeatMap",
        "PowerBySize",
        "frontier",
        "heat_map",
        "power_by_size",
    ),
    "plan.plan": ("Plan",),
    "plan.opening": ("load_plan",),
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that starting the server waits for no numerical library.
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
