"""Fonts for what is drawn here: Matplotlib's own DejaVu Sans, then whatever the machine has."""

import unicodedata
from functools import cache, lru_cache
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import matplotlib
from matplotlib.ft2font import FT2Font

from procova_core.reporting.charts.text import (
    REPLACEMENT,
    characters_in,
    map_text,
    name_characters,
    without_controls,
)

_T = TypeVar("_T")


class Font(NamedTuple):
    family: str
    path: Path


BASE_FONT = Font("DejaVu Sans", Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf"))
_PREFERRED = ("Noto Sans CJK", "Hiragino Sans", "Yu Gothic", "Microsoft YaHei", "Noto Sans")
# These have entries for characters that they draw as a box, a bitmap or some other symbol.
_UNFIT = ("Last Resort", "LastResort", "Emoji", "STIXNon", "STIXSize", "cmex", "cmsy", "cmmi")


class Drawable(NamedTuple, Generic[_T]):
    value: _T
    fonts: tuple[Font, ...]
    warnings: tuple[str, ...]


def drawable(value: _T) -> Drawable[_T]:
    """Find the fonts for a chart or a document, and replace the characters that none has."""
    value, warnings = without_controls(value)
    fonts, missing = [BASE_FONT], set()
    for character in sorted(characters_in(value) - {"\n"}):
        if unicodedata.category(character) == "Cf" or any(_has(f, character) for f in fonts):
            continue
        if font := _fallback(character):
            fonts.append(font)
        else:
            missing.add(character)
    if missing:
        table = dict.fromkeys(map(ord, missing), REPLACEMENT)
        value = map_text(value, lambda text: text.translate(table))
        warnings += (
            f"No font on this computer can draw {name_characters(missing)}, so {REPLACEMENT} is "
            "shown instead. Change the text, install a font that has it (such as one of the Noto "
            "fonts) and restart, or export HTML, which uses the reader's fonts.",
        )
    return Drawable(value, tuple(fonts), warnings)


@lru_cache(maxsize=16)
def _code_points(path: Path) -> frozenset[int]:
    try:
        font = FT2Font(str(path))
        return frozenset(font.get_charmap() if font.scalable else ())
    except (OSError, RuntimeError):
        return frozenset()


def _has(font: Font, character: str) -> bool:
    return ord(character) in _code_points(font.path)


@lru_cache(maxsize=4096)
def _fallback(character: str) -> Font | None:
    return next((font for font in installed_fonts() if _has(font, character)), None)


@cache
def installed_fonts() -> tuple[Font, ...]:
    """The plainest face of each family, best first."""
    from matplotlib import font_manager

    manager = font_manager.fontManager
    # Matplotlib's list is kept on disk, and lacks fonts that were installed after it was made.
    known = {entry.fname for entry in manager.ttflist}
    for path in set(font_manager.findSystemFonts()) - known:
        try:
            manager.addfont(path)
        except (OSError, RuntimeError, NotImplementedError):
            continue

    def rank(entry: font_manager.FontEntry) -> tuple[object, ...]:
        liked = [not entry.name.startswith(start) for start in _PREFERRED]
        weight = entry.weight if isinstance(entry.weight, int) else 400
        return liked, "JP" not in entry.name, entry.name, entry.style != "normal", abs(weight - 400)

    fonts: dict[str, Font] = {}
    for entry in sorted(manager.ttflist, key=rank):
        if not any(name in entry.name for name in _UNFIT):
            fonts.setdefault(entry.name, Font(entry.name, Path(entry.fname)))
    return tuple(fonts.values())
