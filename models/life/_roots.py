"""Many bracketed roots at once.

Each evaluation is a pass over all lives. SciPy's `elementwise.find_root` cannot start from a good guess, which is what
keeps the passes few.
"""

from collections.abc import Callable

import numpy as np

from failflow.models.arrays import Floats, Integers

MAXIMUM_STEPS = 200


def rising_root(
    function: Callable[[Floats, Integers], Floats],
    *,
    low: Floats,
    high: Floats,
    start: Floats,
    slope: Floats,
    tolerance: float,
) -> Floats:
    """Find where each function passes from negative at ``low`` to positive at ``high``; NaN if that fails.

    ``function(x, which)`` evaluates the problems numbered ``which``. The first step uses the guessed ``slope``, later
    ones the secant; a step that leaves the bracket or is slow to shrink gives way to bisection. A problem ends when
    its value is within ``tolerance`` of zero or its bracket has closed, whatever the others do.
    """
    root = np.full(low.size, np.nan)
    which = np.arange(low.size)
    x = np.where((start > low) & (start < high), start, (low + high) / 2)
    previous, previous_value = x, np.zeros(low.size)
    last_step = step_before = high - low
    for number in range(MAXIMUM_STEPS):
        if not which.size:
            break
        value = function(x, which)
        low, high = np.where(value < 0, x, low), np.where(value > 0, x, high)
        done = (np.abs(value) <= tolerance) | (high - low <= 1e-13)
        root[which[done]] = x[done]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            step = -value / ((value - previous_value) / (x - previous) if number else slope)
        useful = (x + step > low) & (x + step < high) & (np.abs(step) < step_before / 2)
        step = np.where(useful, step, (low + high) / 2 - x)
        going = ~done
        which, low, high = which[going], low[going], high[going]
        step_before, last_step = last_step[going], np.abs(step[going])
        previous, previous_value, x = x[going], value[going], (x + step)[going]
    return root
