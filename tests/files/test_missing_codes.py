import numpy as np
import pytest

from procova_core.files.values.missing_codes import suspect_codes

SCALES = [(0, 4), (1, 5), (1, 9), (0, 10), (0, 66), (0, 88), (0, 100), (-3, 3), (-1, 1)]


def normal(rng, n):
    mean = 10 ** rng.uniform(0, 3.5)
    return rng.normal(mean, mean * rng.uniform(0.05, 0.5), n).round(rng.integers(3))


def log_normal(rng, n):
    return rng.lognormal(rng.uniform(0, 7), rng.uniform(0.3, 1.5), n).round(rng.integers(3))


def count(rng, n):
    return rng.poisson(rng.gamma(2, 10 ** rng.uniform(-0.5, 1.7), n)).astype(float)


def scale(rng, n):
    low, high = SCALES[rng.integers(len(SCALES))]
    spread = (high - low) * rng.uniform(0.1, 0.4)
    return rng.normal(rng.uniform(low, high), spread, n).round().clip(low, high)


@pytest.mark.parametrize("draw", [normal, log_normal, count, scale])
def test_clean_columns_are_seldom_asked_about(draw):
    rng = np.random.default_rng(0)
    alarms = [suspect_codes(draw(rng, n), (), {}) for n in (20, 50, 200, 1_000, 5_000) * 100]
    assert sum(map(bool, alarms)) <= 2


@pytest.mark.parametrize("n", [24, 300, 5_000])
@pytest.mark.parametrize(
    "codes",
    [
        *([code] for code in (666, 5555, 6666, 77777, 99.9, 999.99, -1, -999)),
        *([7777, 9999], [97, 98, 99], [-8, -7], [-9, -1], [-1, 999], [88, 99, 999]),
    ],
)
def test_codes_far_from_the_data_are_all_found(codes, n):
    values = np.random.default_rng(n).normal(25, 4, n).round(1)
    assert suspect_codes(np.append(values, codes * 2), (), {}) == codes
    assert suspect_codes(np.append(values, codes * 2), codes, {}) == []


@pytest.mark.parametrize(
    ("low", "high", "codes"),
    [(1, 5, [9]), (0, 10, [-1]), (18, 85, [97, 98, 99]), (50, 150, [98, 99]), (0, 2e4, [7777])],
)
def test_codes_near_or_among_the_data_are_found_where_they_pile_up(low, high, codes):
    values = np.random.default_rng(0).integers(low, high + 1, 400).astype(float)
    assert suspect_codes(values, (), {}) == []
    assert suspect_codes(np.append(values, codes * 60), (), {}) == codes
