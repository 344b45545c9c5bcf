"""Tables that raise a number to a fixed power without a logarithm, which is most of the cost of a Weibull draw.

A float is 2 ** e * m, with m from 1 to 2, and m is c * (1 + r), with c the centre of one of `STEPS` equal steps. The
table holds the powers of 2 ** e and of c, and the first terms of the binomial series in r, which is below 1/128. The
result is good to 1e-13.
"""

import numpy as np

from modules.arrays import Floats

STEP_BITS = 6
STEPS = 1 << STEP_BITS
OCTAVES, LOWEST_OCTAVE = 32, -24
TERMS = 6
CENTRES = 1 + (np.arange(STEPS) + 0.5) / STEPS
HIGHEST_POWER = 5.0


def power_table(power: float) -> Floats:
    """The powers of the centres, then of the octaves, then the series' coefficients from that of r."""
    octaves = 2.0 ** (power * np.arange(LOWEST_OCTAVE, LOWEST_OCTAVE + OCTAVES))
    series = np.cumprod((power - np.arange(TERMS)) / np.arange(1, TERMS + 1))
    return np.concatenate([CENTRES**power, octaves, series])
