"""How the steps are compiled, and the few loops that they all use."""

import numpy as np
from numba import njit

Array = np.ndarray
#: The least ln φ. ρ stops at half of it and P_E P_T at three times it. The floors keep each factor
#: well above e^-708, the least normal double, and lie far below any term that counts.
FLOOR = -200.0
FAST = {"fastmath": {"reassoc", "contract", "arcp", "nsz"}, "error_model": "numpy"}
step = njit(no_cfunc_wrapper=True, **FAST)
lean = njit(_nrt=False, no_cfunc_wrapper=True, **FAST)  # allocates nothing, so it need not count references


@njit(inline="always", **FAST)
def exp(x: float) -> float:
    """e^x as (e^(x/1024))^1024, which the compiler can vectorise. Good to 1e-10 for |x| < 100."""
    y = x / 1024
    tail = 1 / 24 + y * (1 / 120 + y * (1 / 720 + y * (1 / 5040 + y / 40320)))
    y = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * tail)))
    for _ in range(10):
        y *= y
    return y


@step
def add_scaled(target: Array, scale: float, source: Array) -> None:
    """Add ``scale`` times as much of ``source`` as fits in ``target``."""
    for i in range(len(target)):
        target[i] += scale * source[i]


@step
def dot(first: Array, second: Array) -> float:
    """The dot product, over the length of ``first``."""
    found = 0.0
    for i in range(len(first)):
        found += first[i] * second[i]
    return found


@lean
def total(values: Array) -> float:
    """The sum, kept above zero so that it has a log."""
    found = 1e-300
    for i in range(len(values)):
        found += values[i]
    return found
