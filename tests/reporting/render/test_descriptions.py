import itertools

import numpy as np
import pytest

from procova_core.descriptions.chart import Chart, Heatmap, Icons, Line, Points, Rule
from procova_core.descriptions.document import Number, Table
from procova_core.descriptions.palette import colour

ROLES = ["bayesian", "procova", "unadjusted", "risk", "history", "flat", "neutral"]


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (Number(0.78456, percent=True), "78.5%"),
        (Number(0.025, 2, percent=True), "2.50%"),
        (Number(-0.0001, percent=True), "0.0%"),
        (Number(-1.234), "−1.23"),
        (Number(9.996), "10.0"),
        (Number(12345.678), "12,346"),
        (Number(np.int64(339)), "339"),
        (Number(1.234e-6), "1.23e−06"),
        (Number(None), "–"),
        (Number(np.nan), "–"),
        (Number(-np.inf), "−∞"),
    ],
)
def test_numbers_are_rounded_for_reading(number, text):
    assert str(number) == text


@pytest.mark.parametrize(
    "build",
    [
        lambda: Line("a", [1, 2], [1]),
        lambda: Points("a", [1], [1], x_interval=([0], [2, 3])),
        lambda: Heatmap("a", [1, 2, 3], [1, 2], np.ones((3, 2))),
        lambda: Chart("a", layers=[Icons("b", 1), Rule("c", "x", 0)]),
        lambda: Table("a", ["b"], [[1, 2]]),
    ],
)
def test_inconsistent_descriptions_are_refused(build):
    with pytest.raises(ValueError, match='"a"'):
        build()


def linear_rgb(shade):
    value = np.frombuffer(bytes.fromhex(shade[1:]), np.uint8) / 255
    return np.where(value <= 0.04045, value / 12.92, ((value + 0.055) / 1.055) ** 2.4)


@pytest.mark.parametrize("page", ["#FFFFFF", "#0E1117"])
def test_every_colour_stands_out_from_light_and_dark_pages(page):
    for role in [*ROLES, *range(8)]:
        light = [linear_rgb(s) @ [0.2126, 0.7152, 0.0722] + 0.05 for s in (colour(role), page)]
        assert max(light) / min(light) >= 3, role


# Viénot, Brettel and Mollon (1999), on linear RGB.
@pytest.mark.parametrize(
    "vision",
    [
        [[0.112, 0.888, 0], [0.112, 0.888, 0], [0.004, -0.004, 1]],
        [[0.293, 0.707, 0], [0.293, 0.707, 0], [-0.022, 0.022, 1]],
    ],
    ids=["protanopia", "deuteranopia"],
)
def test_colours_that_meet_stay_apart_for_colour_blind_readers(vision):
    for group in (["bayesian", "procova", "unadjusted", "risk"], ["bayesian", "history", "flat"]):
        seen = [(vision @ linear_rgb(colour(role))).clip(0) ** (1 / 2.2) for role in group]
        assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(seen, 2)) > 0.2
