"""The fits by lifelines. It is given ages near 1 and few rows, and starts near the maximum, which keeps it quick."""

import warnings

import numpy as np

from failflow.models.arrays import Floats
from failflow.models.regression._accelerated import AcceleratedLife
from failflow.models.regression._cox import Cox

# With late entry its Cox fit reads every row at every failure age, which beyond this product takes many seconds.
_MOST_WORK = 5e7


def fit_by_lifelines(model: Cox | AcceleratedLife, start: Floats) -> Floats | None:
    """The parameters, or None where lifelines gives none."""
    from lifelines.exceptions import ConvergenceError

    # Its warnings are guesses at troubles that the caller checks for.
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            return _cox(model, start) if isinstance(model, Cox) else _accelerated_life(model, start)
        except (ConvergenceError, np.linalg.LinAlgError, ValueError):
            return None


def _table(model: Cox | AcceleratedLife, entry_age: Floats, age: Floats):  # type: ignore[no-untyped-def]
    """Equal suspensions become one row. Failures do not, since its rule for ties counts rows and not weights."""
    import pandas as pd

    sample = model.sample
    table = pd.DataFrame(sample.terms).rename(columns="term{:03}".format)
    table = table.assign(entry=entry_age, age=age, failed=sample.failed, count=sample.count)[age > entry_age]
    keys = list(table.columns[:-1])
    return pd.concat([table[table.failed], table[~table.failed].groupby(keys, as_index=False).sum()], ignore_index=True)


def _cox(model: Cox, start: Floats) -> Floats | None:
    from lifelines import CoxPHFitter

    # Only the order of the ages counts, so many more rows are equal than seem so.
    table = _table(model, model.entry.astype(np.float64), model.exit.astype(np.float64))
    has_late_entry = table.entry.any()
    if has_late_entry and len(table) * model.ties.size > _MOST_WORK:
        return None
    fitter = CoxPHFitter().fit(
        table if has_late_entry else table.drop(columns="entry"),
        "age",
        "failed",
        entry_col="entry" if has_late_entry else None,
        weights_col="count",
        initial_point=start * table.iloc[:, : start.size].std().to_numpy(),
    )
    return fitter.params_.to_numpy()


def _accelerated_life(model: AcceleratedLife, start: Floats) -> Floats:
    from lifelines import WeibullAFTFitter

    # On this axis the shape is 1 and the scale near 1, whatever they are in truth.
    steepness, origin = start[-1], model.log_scale(start)
    log_age = steepness * (model.end - origin)
    table = _table(model, np.exp(log_age - steepness * model.width), np.exp(log_age))
    terms = list(table.columns[: start.size - 1])
    deviation = table[terms].std().to_numpy()
    fitter = WeibullAFTFitter().fit(
        table,
        "age",
        "failed",
        entry_col="entry",
        weights_col="count",
        initial_point=np.append(-start[:-1] * deviation, [0.0, 0.0]),
    )
    shape = np.exp(fitter.params_["rho_"].item())
    return shape * np.append(-fitter.params_["lambda_"][terms].to_numpy(), steepness)
