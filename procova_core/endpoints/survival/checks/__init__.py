"""The checks of `procova validate` for a time to an event."""

from procova_core.endpoints.survival.checks.rules import CHECKS

__all__ = ["CHECKS"]
