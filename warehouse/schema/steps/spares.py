"""The view of the step `spares`."""

from failflow.warehouse.schema.declaration import (
    COHORT,
    IS_APPROXIMATE,
    LEVEL,
    STATUS,
    View,
    bounds,
    number,
    text,
    whole,
)

SPARE_STOCKS = View(
    "spare_stocks",
    "One cohort: the parts that it will use within one lead time from the end of the run, and the stock for that.",
    (
        *COHORT,
        number("lead_time_days", "The catalogue's days from ordering a part to having it."),
        number("demand", "The expected number of parts used, under today's practice."),
        *bounds("demand", "Both bound the number itself."),
        whole("stock", "The least stock, on the shelf or on order, whose `service_level` reaches the target."),
        number("service_level", "The chance that `stock` covers all demand of the lead time: no stock-out."),
        number("target_service_level", "The setting service_level."),
        number("fill_rate", "The expected share of that demand that `stock` meets."),
        number("stock_value", "`stock` times the catalogue's unit_price."),
        whole("planned", "Parts in `demand` that reach the catalogue's service_interval within the lead time."),
        whole("overdue", "Parts that are past that interval already. Renewing them comes on top of `stock`."),
        whole("items", "Installed parts in units that are still observed."),
        whole("removals", "The past replacements on which the estimate rests."),
        text("method", "`weibull` by age, `constant-rate`, or `wear` where the measurements foresee more."),
        number(
            "season_factor", "The rate over this lead time as a multiple of the year's; 1 where no season is shown."
        ),
        number("recent_factor", "The last year's removals over those the law expects; 1 unless clearly otherwise."),
        IS_APPROXIMATE,
        LEVEL,
        STATUS,
    ),
    step="spares",
)

VIEWS: tuple[View, ...] = (SPARE_STOCKS,)
