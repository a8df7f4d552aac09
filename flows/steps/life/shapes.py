"""The shape that Weibayes assumes for a cohort, and where it comes from."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from failflow.models.life import LifeLaws
from failflow.models.life._choice import FEW_FAILURES

# Products whose ln shapes scatter by more than this do not share a shape. Those that fit too badly to lend count too.
_LARGEST_SCATTER = 0.25
_NAMED_LENDERS = 3


def idle_keys(cohorts: pl.DataFrame, settings: Mapping[str, float]) -> list[str]:
    """The keys of the setting that name no cohort."""
    names = cohorts.select(pl.format("{}/{}", "product", "component")).to_series()
    return sorted(set(settings) - {"*", *names, *cohorts["component"]})


def configured_shapes(cohorts: pl.DataFrame, settings: Mapping[str, float]) -> pl.DataFrame:
    """Each cohort's `shape` and `source` by the most specific setting; null without one."""
    keys = (pl.format("{}/{}", "product", "component"), pl.col("component"), pl.lit("*"))
    key = pl.coalesce(pl.when(key.is_in(list(settings))).then(key) for key in keys)
    return cohorts.select(
        shape=key.replace_strict(dict(settings), default=None, return_dtype=pl.Float64),
        source=pl.format('the setting weibayes_shapes, "{}"', key),
    )


def own_shapes(laws: LifeLaws) -> pl.DataFrame:
    """What each cohort has to lend."""
    weibull, test = laws.fits["weibull"], laws.goodness["weibull"]
    return pl.DataFrame(
        {
            "cohort_id": np.arange(laws.chosen.size),
            "failures": weibull.failures,
            "own_shape": weibull.shape,
            "is_lender": (test.verdict == "fits") & np.isin(laws.chosen, ["weibull", "exponential"]),
            "is_tested": ~np.isnan(test.p_value),
        }
    )


def borrowed_shapes(cohorts: pl.DataFrame, own: pl.DataFrame) -> pl.DataFrame:
    """For few failures, the same component's `shape` in other products, and its `source`; else null."""
    rows = cohorts.select("product", "component").hstack(own).rechunk()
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
    has_few = failures < FEW_FAILURES
    return rows.join(lent, on="component", how="left", maintain_order="left").select(
        shape=pl.when(has_few).then("borrowed"), source=pl.when(has_few).then("lenders")
    )
