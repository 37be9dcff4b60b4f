"""The smooth curve that the calibrated areas set an isotherm against, and the scatter to expect.

The curve is that of Krichevsky and Ilinskaya, which obeys Gibbs-Duhem for any coefficients:

    ln(x/f) = -ln H - v P/RT - ln γ(x)        with ln γ a polynomial, and f the pure gas's fugacity

It is linear in them, so the standard error of any fault is known.
"""

import numpy as np
from numpy.polynomial.legendre import legvander

from ilnet.consistency.scatter import Floats
from ilnet.thermo import R

# Shares of x.
USUAL_SCATTER = 0.01  # a good laboratory's; none is held to less, as the curve is no better
MOST_SCATTER = 0.03  # beyond it, a point that is 10 % off cannot be told from the others

# The standard deviations of the curve's coefficients before any data: their usual sizes.
_SD_LN_HENRY = 100.0  # as good as unknown
_SD_POLYNOMIAL = (2.0, 1.0, 1.0, 1.0)  # of the powers of x in ln γ, from the first
_SD_VOLUME = 30.0  # cm³/mol
_SD_TEMPERATURE = 0.03  # of ln x in each K, at 20 kJ/mol; an isotherm's T may wander a little
# A pliant curve adds Legendre's polynomials over the isotherm's range. The first has one of these
# sizes in ln x, and each further one is smaller, so that the curve cannot make a step.
_SD_BENDS = (0.05, 0.2)
_BENDS = 0.4 ** np.arange(6)

_ROUGH = 0.2  # in logit x: a first, rough curve lets go of a point that is further off
_REWEIGHINGS = 4


def curves(x: Floats, ln_f: Floats, T: Floats, P: Floats) -> list[Floats]:
    """The terms of ln(x/f) [n, terms], each times the standard deviation of its coefficient.

    The first curve has the usual stiffness. The others may also bend within the isotherm's range.
    """
    smooth = _smoothed(x, ln_f)  # a wrong x must not move its own terms
    centred = smooth - (smooth.min() + smooth.max()) / 2
    powers = (sd * centred**power for power, sd in enumerate(_SD_POLYNOMIAL, 1))
    others = _SD_VOLUME * P / (R * T), _SD_TEMPERATURE * (T - T.mean())
    stiff = np.column_stack([np.full(len(x), _SD_LN_HENRY), *powers, *others])
    bends = legvander(centred / max(centred.max(), 1e-12), len(_BENDS))[:, 1:] * _BENDS
    return [stiff, *(np.column_stack([stiff, size * bends]) for size in _SD_BENDS)]


def expected_scatter(x: Floats, P: Floats, stated: Floats) -> Floats:
    """Each point's, as a share of x: the `stated` or the usual one, and that of rounding.

    Stated uncertainties often include errors common to all the points, so large ones are scaled
    down. An error in P counts as the same share of x, as under Henry's law.
    """
    rounding = np.hypot(_last_digit(x) / x, _last_digit(P) / P) / np.sqrt(12)
    expected = np.hypot(np.fmax(stated, USUAL_SCATTER), rounding)
    return np.fmax(expected * min(1.0, MOST_SCATTER / np.median(expected)), USUAL_SCATTER)


def _last_digit(values: Floats) -> float:
    """The unit to which measured `values` were rounded; 0 for values that look chosen, and exact.

    >>> [_last_digit(np.array(one)) for one in ([0.004, 0.031, 0.12], [0.05, 0.1, 0.25])]
    [0.001, 0.0]
    """
    decimals = next((n for n in range(8) if np.abs(values - values.round(n)).max() < 1e-12), 0)
    units = np.unique((values * 10**decimals).round())
    looks_chosen = decimals < 2 or (units % 5 == 0).mean() > 0.5 or len({*np.diff(units)}) < 2
    return 0.0 if looks_chosen else 10.0**-decimals


def _smoothed(x: Floats, ln_f: Floats) -> Floats:
    """x on logit x = a + b ln f + c f, fitted with Cauchy's weights from Theil's straight line.

    Without the last term that is Sips's isotherm. The term lets it turn up near saturation.
    """
    from scipy.special import expit, logit

    y, half = logit(x), len(x) // 2
    run = (ln_f[-half:] - ln_f[:half]).clip(min=1e-3)  # pressures may be repeated
    slope = np.median((y[-half:] - y[:half]) / run)
    fitted = slope * ln_f + np.median(y - slope * ln_f)
    terms = np.column_stack([np.ones(len(x)), ln_f, np.exp(ln_f - ln_f.max())])
    for _ in range(_REWEIGHINGS):
        root_weights = 1 / np.hypot(1, (y - fitted) / _ROUGH)
        fitted = terms @ np.linalg.lstsq(terms * root_weights[:, None], y * root_weights)[0]
    return expit(fitted)
