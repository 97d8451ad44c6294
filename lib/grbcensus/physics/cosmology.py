"""Distances and volumes in the paper's cosmology (section 2): flat ΛCDM, h = 0.71, Ωm = 0.3."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

#: The population is defined on this range. The paper integrates from 0.2 to infinity.
Z_MIN, Z_MAX = 0.2, 30.0
#: The paper's flat cosmology (section 2): Ωm = 0.3 and H0 = 71 km/s/Mpc.
_MATTER = 0.3
_HUBBLE_DISTANCE = 299.792458 / 71  # Gpc
_CM_PER_GPC = 3.0856775814913673e27


@cache
def _tables() -> tuple[CubicSpline, CubicSpline]:
    def expansion(z: np.ndarray) -> np.ndarray:
        return np.sqrt(_MATTER * (1 + z) ** 3 + 1 - _MATTER)

    z = np.geomspace(1e-4, 200, 400)
    nodes, weights = np.polynomial.legendre.leggauss(32)
    stretch = np.exp(np.log1p(z)[:, None] * (nodes + 1) / 2)
    distance = _HUBBLE_DISTANCE * np.log1p(z) / 2 * (stretch / expansion(stretch - 1) @ weights)  # comoving
    area = 4 * np.pi * (distance * _CM_PER_GPC) ** 2 * (1 + z)
    volume = 4 * np.pi * distance**2 * _HUBBLE_DISTANCE / expansion(z)
    return CubicSpline(np.log(z), np.log10(area)), CubicSpline(np.log(z), np.log(volume))


def log_sphere_area(z: ArrayLike) -> np.ndarray:
    """log10 of 4π d_L² / (1 + z) in cm²: energy over fluence, when both are taken in matching bands."""
    return _tables()[0](np.log(z))


def volume_per_redshift(z: ArrayLike) -> np.ndarray:
    """Comoving volume dV/dz over the whole sky, in Gpc³ per unit redshift."""
    return np.exp(_tables()[1](np.log(z)))
