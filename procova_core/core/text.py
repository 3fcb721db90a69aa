"""Numbers in sentences."""

import math


def percent(rate: float, decimals: int = 1) -> str:
    digits = f"{100 * rate:.{decimals}f}"
    return (digits.lstrip("-") if float(digits) == 0 else digits.replace("-", "−")) + "%"


def number(value: float, digits: int = 3) -> str:
    """Write a number to so many significant figures. Whole numbers keep every digit."""
    if 10 ** (digits - 1) <= abs(value) < 1e7:
        return f"{value:,.0f}".replace("-", "−")
    return f"{value + 0.0:.{digits}g}".replace("-", "−")


def exact(value: float) -> str:
    """A setting as it was typed."""
    return number(value, 10)


def exact_percent(rate: float) -> str:
    return f"{exact(100 * rate)}%"


def points(difference: float) -> str:
    """A difference between two rates."""
    return f"{percent(difference).removesuffix('%')} percentage points"


def in_1000(rate: float, noun: str = "") -> str:
    """Write a rate as "25 in 1,000". A risk is never rounded to nothing, or to all."""
    count = math.floor(round(1000 * rate, 6) + 0.5)
    words = (
        "fewer than 1"
        if count == 0 < rate
        else "over 999"
        if rate < 1 and count == 1000
        else f"{count:,}"
    )
    counted = f" {noun}{'' if count <= 1 and rate else 's'}" if noun else ""
    return f"{words}{counted} in 1,000"


def listed(items: list[str], word: str = "and") -> str:
    return f" {word} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def decimals_below_100(probability: float, fewest: int = 2) -> int:
    """Count the decimals that it takes to tell a percentage from 100%."""
    return max(fewest, 1 - math.floor(math.log10(max(100 * (1 - probability), 1e-10))))


def near_certain(probability: float, fewest_decimals: int = 2) -> str:
    return percent(probability, decimals_below_100(probability, fewest_decimals))


def upper_first(text: str) -> str:
    """Unlike `capitalize`, it leaves the other letters as they are."""
    return text[:1].upper() + text[1:]


def lower_first(text: str) -> str:
    return text[:1].lower() + text[1:]


def sentences(*parts: str) -> str:
    """Join the sentences that are not empty."""
    return " ".join(filter(None, parts))


def comma_separated(text: str) -> list[str]:
    """The type of a comma-separated argument."""
    return [name.strip() for name in text.split(",") if name.strip()]
