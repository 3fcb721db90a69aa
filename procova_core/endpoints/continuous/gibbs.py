"""The paper's Gibbs sampler: a second route to the posterior, sharing no algebra with the first."""

import numpy as np
from scipy import special

from procova_core.core.base import Array
from procova_core.endpoints.continuous.conjugate import ReducedMatrix, conjugates, draw_mixture
from procova_core.endpoints.continuous.prior import MixturePrior
from procova_core.endpoints.shared.matrix import ModelMatrix

_WARM_UP = 200


def gibbs(
    prior: MixturePrior,
    matrix: ModelMatrix | ReducedMatrix,
    *,
    draws: int = 2000,
    chains: int = 4,
    seed: int = 1,
) -> dict[str, Array]:
    """Sample each parameter by chain and iteration, after a warm-up."""
    rng = np.random.default_rng(seed)
    informative, flat = conjugates(prior, matrix)
    omega, kept = (np.arange(chains) + 0.5) / chains, []
    for _ in range(_WARM_UP + draws):
        weight = special.expit(special.logit(omega) + informative.log_evidence - flat.log_evidence)
        chosen, beta, variance = draw_mixture(informative, flat, weight, rng)
        # Step 5. The density of ω is a mixture of two Betas, so its integral needs no grid.
        log_ratio = informative.log_prior(beta, variance) - flat.log_prior(beta, variance)
        first = rng.random(chains) < special.expit(prior.log_odds + log_ratio)
        omega = rng.beta(prior.alpha1 + first, prior.alpha2 + ~first)
        kept.append([*beta.T[: 3 + matrix.interaction], variance, omega, chosen])
    names = ["beta0", "beta1", "beta2", *(["interaction"] if matrix.interaction else [])]
    names += ["sigma_sq", "omega", "informative"]
    return dict(zip(names, np.transpose(kept[_WARM_UP:], (1, 2, 0)), strict=True))
