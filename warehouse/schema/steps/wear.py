"""The views of the step `wear`."""

from failflow.warehouse.schema.declaration import (
    COHORT,
    FILE_ID,
    LEVEL,
    NO_LIMIT,
    PLACE,
    POSITION,
    STATUS,
    UNIT_ID,
    View,
    bounds,
    day,
    number,
    text,
    truth,
    whole,
)

_LIMIT = number("wear_limit", "The catalogue's limit, in the measurements' unit.")
_PART = whole("part", "Numbers the parts of this item, from 1.")

WEAR_FITS = View(
    "wear_fits",
    "One cohort with measurements of wear.",
    (
        *COHORT,
        number("wear_rate", "The mean of the parts' wear per usage_unit."),
        *bounds("wear_rate", "Both are empty with fewer than three parts."),
        number("rate_spread", "The standard deviation of the rate between parts."),
        number("reading_error", "The standard deviation of one reading."),
        _LIMIT,
        whole("parts", "Parts with readings."),
        whole("readings", "Measurements that were used."),
        whole("readings_left_out", "The others; `wear_readings` says why."),
        truth("starts_at_zero", "False where new parts show wear at once. Each part then has a start of its own."),
        text("bend", "`accelerates` or `slows` where the paths are not straight. The lives then err accordingly."),
        LEVEL,
        STATUS,
    ),
    step="wear",
)
WEAR_PARTS = View(
    "wear_parts",
    "One part of a measured cohort: one that has readings, or is installed.",
    (
        *COHORT,
        UNIT_ID,
        POSITION,
        _PART,
        truth("is_installed", "True for the part now in a unit that is still observed. Only it has a remaining life."),
        whole("readings", "Its measurements that were used."),
        number("age", "Its age at the end of the run, or at its last reading if it is gone. Empty where unknown."),
        number("wear", "Its estimated true wear at that age."),
        number("wear_rate", "Its wear per usage_unit, drawn towards the cohort's as far as its readings are weak."),
        *bounds("wear_rate"),
        number("own_wear_rate", "The least-squares slope of its readings alone; through 0 if it was seen from new."),
        _LIMIT,
        number(
            "remaining_life",
            "The median usage until it reaches the limit, in usage_unit; 0 if it has. "
            "Empty where `wear_rate` is not above 0.",
        ),
        *bounds("remaining_life", NO_LIMIT),
        day("limit_date", "The day on which `remaining_life` ends, at the unit's mean pace."),
        day("limit_date_lower", "Likewise for `remaining_life_lower`."),
        day("limit_date_upper", "Likewise for `remaining_life_upper`."),
        number("limit_chance", "The chance that it is at its limit within period_days."),
        text(
            "caveat",
            "`sudden-jump` in its readings; `replacement-without-position` on its unit, so that it may be new; "
            "`replacement-inferred` from a fall in the readings; `wear-accelerates`; or `not-measured`.",
        ),
        LEVEL,
        STATUS,
    ),
    step="wear",
)
WEAR_READINGS = View(
    "wear_readings",
    "One measurement, placed on its part's path.",
    (
        *COHORT,
        UNIT_ID,
        POSITION,
        _PART,
        day("date", "The day of the measurement."),
        number("age", "The part's age then, in usage_unit. Empty where unknown."),
        number("unit_age", "The unit's age then, in usage_unit."),
        number("wear", "As recorded."),
        text("left_out", "Empty if it is used. Else `no-position`, `no-age`, `old-or-new-part`, `stray` or `thinned`."),
        *PLACE,
        FILE_ID,
    ),
    step="wear",
)

VIEWS: tuple[View, ...] = (WEAR_FITS, WEAR_PARTS, WEAR_READINGS)
