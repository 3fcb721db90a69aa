import numpy as np
import pytest
from scipy import stats

from procova_core.endpoints.continuous.draws import Population
from procova_core.endpoints.continuous.stages import normal_trials
from procova_core.simulation.sobol import sobol_cells, sobol_points


@pytest.mark.parametrize("bits", [3, 7, 12])
def test_the_unscrambled_points_are_scipys(bits):
    expected = stats.qmc.Sobol(9, scramble=False).random_base2(bits) * 2**bits
    assert sorted(sobol_cells(bits, 9).T.tolist()) == sorted(expected.tolist())


@pytest.mark.parametrize("dimensions", [8, 40])
def test_scrambling_keeps_one_point_in_each_cell_of_each_batch(dimensions):
    points = sobol_points(3, 128, dimensions).reshape(dimensions, 16, 128)
    assert (np.sort((128 * points).astype(int)) == np.arange(128)).all()
    boxes = 8 * (16 * points[0]).astype(int) + (8 * points[1]).astype(int)
    assert (np.sort(boxes) == np.arange(128)).all()


def test_each_point_is_uniform_and_independent_between_dimensions_and_batches():
    draws = np.array([sobol_points(seed, 8)[:, [5, 13]].ravel() for seed in range(1000)])
    assert min(stats.kstest(column, "uniform").pvalue for column in draws.T) > 1e-4
    assert np.abs(np.corrcoef(draws.T) - np.eye(16)).max() < 4.5 / np.sqrt(1000)


@pytest.mark.parametrize("arm", [3, 50, 1_000_000])
def test_the_tabled_chi_square_is_scipys_to_a_ten_thousandth_of_its_sd(arm):
    rss = normal_trials(Population(0, 0, 1, 1, 1), ((arm, arm),), 1, 1, 512).statistics.rss
    law = stats.chi2(2 * arm - 3)
    assert rss == pytest.approx(law.ppf(sobol_points(1, 512)[1]), rel=0, abs=1e-4 * law.std())
