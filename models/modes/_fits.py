"""A Weibull law for each failure mode."""

from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Integers
from failflow.models.life import LifeFit, fit_weibull
from failflow.models.life._lives import rows_of
from failflow.models.modes._modes import check_modes

# Each mode needs its own copy of its group's lives. So many rows of copies exist at a time.
BLOCK_ROWS = 400_000


@dataclass(frozen=True)
class ModeFits:
    """One row for each mode that failed in a group, sorted by group and mode. ``fit`` has a value for each row."""

    group: Integers
    mode: Integers
    fit: LifeFit


def fit_modes(
    age: ArrayLike,
    failed: ArrayLike,
    *,
    mode: ArrayLike,
    entry_age: ArrayLike | None = None,
    count: ArrayLike | None = None,
    group: ArrayLike | None = None,
    groups: int | None = None,
    level: float = 0.9,
) -> ModeFits:
    """Fit a Weibull law to each mode of each group, with the failures of other modes as suspensions.

    ``mode`` numbers the failures' modes from 0, and is not read for a suspension. The law describes the mode's hazard
    among the lives still running. It is the life with the other modes removed only if the modes are independent.

    >>> fit_modes([12, 24, 24], [True, True, False], mode=[0, 1, 0], count=[3, 1, 39]).fit.status.tolist()
    ['ok', 'no-maximum']
    """
    rows, modes = check_modes(age, failed, mode, entry_age, count, group, groups)
    pair_group, pair_mode = np.divmod(np.unique((rows.group * 2**31 + modes)[rows.failed]), 2**31)
    order = np.argsort(rows.group, kind="stable")
    group_sizes = np.bincount(rows.group, minlength=rows.groups)
    sizes = group_sizes[pair_group]
    cuts = np.flatnonzero(np.diff(np.cumsum(sizes) // BLOCK_ROWS)) + 1

    fits = []
    for block in np.split(np.arange(sizes.size), cuts):
        copy = np.repeat(np.arange(block.size), sizes[block])
        source = order[rows_of(group_sizes, pair_group[block])]
        fits.append(
            fit_weibull(
                rows.age[source],
                modes[source] == pair_mode[block][copy],
                entry_age=rows.entry_age[source],
                count=rows.count[source],
                group=copy,
                groups=block.size,
                level=level,
            )
        )
    arrays = [field.name for field in fields(LifeFit) if isinstance(getattr(fits[0], field.name), np.ndarray)]
    joined = {name: np.concatenate([getattr(fit, name) for fit in fits]) for name in arrays}
    return ModeFits(pair_group, pair_mode, replace(fits[0], **joined))  # type: ignore[arg-type]
