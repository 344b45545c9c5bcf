"""What the gaps after one station's repairs say: how long they last, and whether they shorten with each repair."""

import numpy as np

from modules.estimation.fitting import NoMaximum
from modules.estimation.intervals import Estimate
from modules.estimation.repairs.gaps import Gaps
from modules.estimation.repairs.processes import fit_process

_COMPARED_REPAIRS = range(1, 6)
_LEAST_FAILURES = 5


def ageing(gaps: Gaps, confidence: float) -> Estimate | None:
    """p in a fit with scale theta * p**j after j repairs (equation 16). None if the gaps cannot tell."""
    try:
        process = fit_process("quasi_renewal", gaps)
        return Estimate(process.effects["alpha"], *process.effect_intervals(confidence)["alpha"])
    except NoMaximum:
        return None


def equal_means_p_value(gaps: Gaps) -> float | None:
    """The chi-square test that the mean gap is the same after each of the first repairs (Appendix B)."""
    from scipy.special import chdtrc

    groups = [gaps[gaps.repairs == j] for j in _COMPARED_REPAIRS]
    estimates = [group.survival().mean_and_variance() for group in groups if group.failed.sum() >= _LEAST_FAILURES]
    if len(estimates) < 2:
        return None
    means, variances = np.transpose(estimates)
    if not variances.any():
        return None
    return float(chdtrc(len(means) - 1, np.sum((means - means.mean()) ** 2) / variances.mean()))
