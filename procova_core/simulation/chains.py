"""A sampler's chains: their table, and whether they have converged."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from procova_core.core.base import Array


def draws_frame(draws: dict[str, Array]) -> pd.DataFrame:
    chain, iteration = np.indices(draws["beta1"].shape) + 1
    columns = {"chain": chain, "iteration": iteration} | draws
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


@dataclass(frozen=True)
class Convergence:
    r_hat: float
    effective_draws: float


def convergence(chains: Array) -> Convergence:
    """Split R-hat, and effective draws from the initial positive pairs of autocorrelations."""
    length = chains.shape[1] // 2
    halves = chains[:, : 2 * length].reshape(-1, length)
    within = halves.var(axis=1, ddof=1).mean()
    if within == 0:
        return Convergence(1.0, float(halves.size))
    total = within * (length - 1) / length + halves.mean(axis=1).var(ddof=1)
    spectrum = np.abs(np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * length)) ** 2
    covariance = np.fft.irfft(spectrum)[:, :length].mean(axis=0) / length
    correlation = 1 - (within - covariance) / total
    pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * pairs[np.cumprod(pairs > 0) > 0].sum() - 1
    return Convergence(float(np.sqrt(total / within)), float(halves.size / max(time, 1)))
