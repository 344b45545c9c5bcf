"""Logarithms that stay exact for a failure far earlier than a law expects, where its hazard underflows.

Without them one very early failure among many would act as a wall in the likelihood, and shift the estimate.
"""

import numpy as np

from modules.arrays import Floats
from modules.distributions import Distribution, Gamma, Loglogistic, Lognormal, Weibull


def log_early_share(law: Distribution, t: Floats) -> Floats:
    """ln of the share failed by ages t so early that it equals the cumulative hazard."""
    if isinstance(law, Weibull | Loglogistic):
        return law.shape * (np.log(t) - np.log(law.scale))
    if isinstance(law, Gamma):  # the series, summed as a geometric one: its terms fall fast so far out
        return law.log_density(t) + np.log(t / law.shape) - np.log1p(-t / law.scale / (law.shape + 1))
    if isinstance(law, Lognormal):
        from scipy.special import log_ndtr

        return log_ndtr((np.log(t) - law.mu) / law.sigma)
    return np.log(law.cumulative_hazard(t))
