"""The shape that Weibayes assumes for a cohort, and where it comes from."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from failflow.models.arrays import Floats
from failflow.models.life import LifeLaws
from failflow.models.life._choice import FEW_FAILURES

# Products whose ln shapes scatter by more than this do not share a shape. Those that fit too badly to lend count too.
_LARGEST_SCATTER = 0.25
_NAMED_LENDERS = 3


def idle_keys(cohorts: pl.DataFrame, settings: Mapping[str, float]) -> list[str]:
    """The keys of the setting that name no cohort."""
    names = cohorts.select(pl.format("{}/{}", "product", "component")).to_series()
    return sorted(set(settings) - {"*", *names, *cohorts["component"]})


def assumed_shapes(cohorts: pl.DataFrame, settings: Mapping[str, float], laws: LifeLaws) -> tuple[Floats, pl.Series]:
    """The most specific setting; else, for few failures, the same component's shape in other products; else NaN."""
    weibull = laws.fits["weibull"]
    test = laws.goodness["weibull"]
    is_lender = (test.verdict == "fits") & np.isin(laws.chosen, ["weibull", "exponential"])
    rows = cohorts.select("product", "component").with_columns(
        failures=weibull.failures, own_shape=weibull.shape, is_lender=is_lender, is_tested=~np.isnan(test.p_value)
    )
    failures, log_shape = pl.col("failures"), pl.col("own_shape").log()
    weight, count = failures * pl.col("is_lender"), pl.col("is_lender").sum()
    mean = (log_shape * weight).sum() / weight.sum()
    others = pl.when(count > _NAMED_LENDERS).then(pl.format(" and {} more", count - _NAMED_LENDERS))
    names = pl.col("product").sort_by(-weight, "product").head(count.clip(0, _NAMED_LENDERS)).str.join(", ")
    lent = (
        rows.filter("is_tested")
        .group_by("component")
        .agg(
            borrowed=mean.exp(),
            scatter=((log_shape - mean) ** 2).mean().sqrt(),
            lenders=pl.format("borrowed from {}{} ({} failures)", names, others.fill_null(""), weight.sum()),
        )
        .filter(pl.col("borrowed").is_finite(), pl.col("scatter") <= _LARGEST_SCATTER)
    )
    keys = (pl.format("{}/{}", "product", "component"), pl.col("component"), pl.lit("*"))
    key = pl.coalesce(pl.when(key.is_in(list(settings))).then(key) for key in keys)
    has_few = failures < FEW_FAILURES
    found = rows.join(lent, on="component", how="left", maintain_order="left").select(
        shape=pl.coalesce(
            key.replace_strict(dict(settings), default=None, return_dtype=pl.Float64), pl.when(has_few).then("borrowed")
        ),
        source=pl.coalesce(pl.format('the setting weibayes_shapes, "{}"', key), pl.when(has_few).then("lenders")),
    )
    return found["shape"].to_numpy(), found["source"]
