"""Cautions on what a file declares about a column, worded alike for every format."""

from procova_core.files.caution import Caution


def time_caution(name: str, position: int, unit: str) -> Caution:
    return Caution(f'"{name}" holds times, which are read as numbers of {unit}.', column=position)


def missing_caution(name: str, position: int) -> Caution:
    return Caution(
        f'Values that the file declares missing count as missing in "{name}".', column=position
    )
