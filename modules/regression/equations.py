"""A surface's name, and its equation in the study's own expression language."""

import math

import numpy as np

from modules.arrays import Floats
from modules.regression.surface import Basis, Coding, Link


def model_name(shape: str, basis: Basis, link: Link) -> str:
    logarithmic = any(coding.shift is not None for coding in _used(basis))
    if shape == "linear" and (logarithmic or link.exponential):
        return "logarithmic" if not link.exponential else "power law" if logarithmic else "exponential"
    if shape == "constant" or len(basis.centres):
        return shape
    return ("exponential of a " if link.exponential else "") + shape + (" in logarithms" if logarithmic else "")


def equation(basis: Basis, link: Link, coefficients: Floats, clipped: bool) -> str:
    """`clipped` says that the floor or ceiling of 0 is met somewhere in the box, and so has to be shown."""
    if len(basis.centres):
        return _process(basis, link)
    halves = np.array([coding.half for coding in basis.codings])
    natural = coefficients / (halves**basis.powers).prod(axis=1)
    if not link.exponential:
        text = _polynomial(basis, natural)
    else:
        text = f"{link.sign * math.exp(min(natural[0], 700.0)):.6g}{_growth(basis, natural)}"
        if link.offset:
            text += _signed(-link.sign * link.offset)
    return f"{'max' if link.floor == 0 else 'min'}(0, {text})" if clipped else text


def _growth(basis: Basis, natural: Floats) -> str:
    """The factors that follow the constant under an exponential link."""
    if len(natural) == 1:
        return ""
    if basis.powers.sum(axis=1).max() == 1 and all(coding.shift is not None for coding in _used(basis)):
        codings = [basis.codings[powers.argmax()] for powers in basis.powers[1:]]
        return "".join(f" * ({_ratio(c)})**{power:.6g}" for c, power in zip(codings, natural[1:], strict=True))
    return f" * exp({_polynomial(Basis(basis.codings, basis.powers[1:]), natural[1:])})"


def _polynomial(basis: Basis, natural: Floats) -> str:
    text = ""
    for coefficient, powers in zip(natural, basis.powers, strict=True):
        text += _signed(coefficient) if text else f"{coefficient + 0.0:.6g}"
        for coding, power in zip(basis.codings, powers, strict=True):
            if power:
                text += f" * {_centred(coding)}" + (f"**{power}" if power > 1 else "")
    return text


def _process(basis: Basis, link: Link) -> str:
    lengths = [
        f"{coding.half / sharpness:.3g} in {coding.name if coding.shift is None else f'log({_shifted(coding)})'}"
        for coding, sharpness in zip(basis.codings, basis.sharpness, strict=True)
        if sharpness
    ]
    text = f"a Gaussian process on {len(basis.centres)} points with a rational quadratic kernel"
    return ("the exponential of " if link.exponential else "") + text + f", of length {' and '.join(lengths) or 0}"


def _used(basis: Basis) -> list[Coding]:
    return [coding for coding, used in zip(basis.codings, basis.powers.sum(axis=0), strict=True) if used]


def _centred(coding: Coding) -> str:
    if coding.shift is not None:
        return f"log({_ratio(coding)})"
    return f"({coding.name}{_signed(-coding.centre, 7)})" if coding.centre else coding.name


def _ratio(coding: Coding) -> str:
    shifted = f"({_shifted(coding)})" if coding.shift else coding.name
    return f"{shifted} / {math.exp(coding.centre):.7g}"


def _shifted(coding: Coding) -> str:
    return coding.name + (_signed(coding.shift) if coding.shift else "")


def _signed(value: float, digits: int = 6) -> str:
    return f" {'-' if value < 0 else '+'} {abs(value):.{digits}g}"
