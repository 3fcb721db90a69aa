"""The phrases of a capped range that is told by its two ends."""


def range_phrases(within: str, enough: str) -> dict[str, str]:
    """Fill those fields of `Phrases`, from the range and from a shift that has enough events."""
    return {
        "range": within,
        "with_range": within,
        "capped_range": f"at {within}",
        "if_in_range": f"At {within}",
        "any_shift": f"any {enough}",
        "worst_shift": enough,
        "if_any_shift": f"At any {enough}",
    }
