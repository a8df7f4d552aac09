"""Forecast simulated fleets through the real run, and print the errors: python benchmarks/forecast_accuracy.py"""

import numpy as np
import polars as pl
from simulations._fleets import forecast_fleets

COHORTS = 1800


def main() -> None:
    forecasts, _ = forecast_fleets(np.random.default_rng(2), COHORTS)
    near = forecasts.filter(pl.col("ahead") <= 3, pl.col("status") == "ok")

    def error(name: str) -> pl.Expr:
        return (pl.col(name) - pl.col("actual")).abs().sum()

    size = pl.col("failures").mean().over("product", "component")
    sizes = pl.when(size < 2).then(pl.lit("under 2 a month")).otherwise(pl.lit("2 or more a month"))
    print("| Cohorts | Number | Against last year's count | Against last year's rate | Forecast over actual |")
    print("|---|--:|--:|--:|--:|")
    for group in (pl.lit("all"), pl.col("kind"), sizes):
        rows = (
            near.with_columns(group=group)
            .group_by("group")
            .agg(
                pl.len() // 3,
                count=error("failures") / error("last_count"),
                rate=error("failures") / error("last_rate"),
                bias=pl.sum("failures") / pl.sum("actual"),
            )
        )
        for name, number, *shares in rows.sort("group").iter_rows():
            print(f"| {name} | {number:,} | {' | '.join(f'{share:.2f}' for share in shares)} |")


if __name__ == "__main__":
    main()
