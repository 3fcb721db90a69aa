"""One colour for each role. Each keeps a contrast of 3:1 on a light page and on a dark one."""

from typing import Literal, NamedTuple

Role = Literal["bayesian", "procova", "unadjusted", "risk", "history", "flat", "neutral"] | int
"""What a mark stands for. "history" is the informative component too; a number is a scenario."""

_ROLES = {
    "bayesian": "#1F77D0",
    "procova": "#CC7F00",
    "unadjusted": "#8A9099",
    "risk": "#D81B50",
    "history": "#12A192",
    "flat": "#96602F",
    "neutral": "#6C7480",
}
_SERIES = ("#1F77D0", "#CC7F00", "#12A192", "#A8408F", "#96602F", "#9C84F0", "#6C7480")

HEAT = ("#FDF6D8", "#BFE3B8", "#62BFC0", "#2B86BA", "#27408B")
"""The heat map's colours, which darken steadily, so that they read in grey too."""

# Exports are always dark on white.
INK = "#1F2933"
MUTED = "#59636E"
HAIRLINE = "#DDE1E6"
ACCENT = "#17528F"
PANEL = "#F2F5F9"


class Tint(NamedTuple):
    ink: str
    panel: str


_AMBER = Tint("#8A5A00", "#FFF6E0")
TINTS = {
    "note": Tint(ACCENT, PANEL),
    "warning": _AMBER,
    "meets": Tint("#14713D", "#EAF7EE"),
    "doubtful": _AMBER,
    "fails": Tint("#B3123F", "#FDECEF"),
}
"""The tint of each kind of callout, and of each level of a verdict."""


def colour(role: Role) -> str:
    """The role's colour as "#RRGGBB"."""
    return _ROLES[role] if isinstance(role, str) else _SERIES[role % len(_SERIES)]
