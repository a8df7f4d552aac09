"""Write the simulated door fleet as a project, and say what is true of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from failflow.demo import doors
from failflow.demo.dirt import DirtyRow, add_dirt
from failflow.demo.lives import Fleet, Law
from failflow.demo.records import TIME_FORMAT
from failflow.demo.simulation import Records, simulate_doors

SEED = 1

SETTINGS = f"""\
# A fleet of train doors. All data in this project is simulated.
# The records end the day before {doors.AS_OF}. To run it again: failflow run --as-of {doors.AS_OF}
# The files in inbox/ have the standard names and columns, so they need no [[sources]].

[fleet]
# The unit of the meters, and so of ages, targets and service intervals.
usage_unit = "km"
# The depots go on recording failures after a coach's warranty has ended.
claims_stop_with_warranty = false
# Columns to compare by: batch is in units.csv, depot in repairs.csv.
compare_by = ["batch", "depot"]

[report]
title = "Train doors (simulated fleet)"
"""
STUDIES = {
    "lock-interval": """\
kind = "preventive-interval"
title = "When to renew the lock of a regional coach"
human = { from = "regional-coach/lock" }
technical = { from = "regional-coach/lock" }
costs = { from = "regional-coach/lock" }
""",
    "belt-renewals": """\
kind = "renewal"
title = "Drive belts that one suburban door would use up, if none were renewed early"
life = { from = "suburban-coach/drive-belt" }
horizon = 1_000_000
""",
    "coach-doors": """\
kind = "system"
title = "The six doors of a regional coach"
# A coach runs while both end doors work, and three of its four middle doors.
structure = "all(2 * door) & atleast(3, 4 * door)"
mission = 20_000
months = 3
target_rate = 1e-5

[blocks]
door = "drive-belt & lock & controller & leaf"
"""
    + "".join(
        f"""
[elements.{part}]
from = "regional-coach/{part}"
constant_rate = "estimate"
repair_rate = {{ from = "regional-coach/{part}" }}
"""
        for part in ("drive-belt", "lock", "controller", "leaf")
    ),
    "depot-spares": """\
kind = "spares"
title = "Controllers and push-buttons for the regional coaches"
time_unit = "days"
target_availability = 0.95

[[parts]]
policy = "continuous"
rate = { from = "regional-coach/controller" }

[[parts]]
policy = "periodic"
period = 30
rate = { from = "regional-coach/push-button" }
""",
}


@dataclass(frozen=True, kw_only=True)
class DemoTruth:
    """What a correct analysis of the demo finds. Laws hold for both products, and usage is in km.

    `failures` and `exposure` are keyed by (product, component), for the parts but not the assemblies above them.
    `laws` and `verdicts` (against `target_mtbf`) are keyed by component. The law of `bad_batch_component` is that of
    the good batches.
    """

    products: tuple[str, ...]
    laws: Mapping[str, Law]
    failures: Mapping[tuple[str, str], int]
    exposure: Mapping[tuple[str, str], float]
    verdicts: Mapping[str, str]
    dirty_rows: tuple[DirtyRow, ...]
    wear_out_component: str = doors.WEAR_OUT.component
    random_component: str = doors.RANDOM.component
    early_component: str = doors.EARLY.component
    seasonal_component: str = doors.SEASONAL.component
    peak_month: int = 1
    two_cause_component: str = doors.TWO_CAUSES.component
    repaired_component: str = doors.REPAIRED.component
    measured_component: str = doors.MEASURED.component
    median_wear_rate: float = doors.MEDIAN_WEAR_MM_PER_KM
    bad_batch_component: str = doors.BATCH_FAULT.component
    bad_batch: str = doors.BAD_BATCH
    bad_batch_rate_factor: float = doors.BAD_BATCH_RATE_FACTOR
    slow_depot: str = doors.SLOW_DEPOT
    slow_depot_hours_factor: float = doors.SLOW_DEPOT_HOURS_FACTOR


def write_demo(folder: Path) -> DemoTruth:
    """Write `failflow.toml`, six files in `inbox/` and four studies under `folder`, over any of the same names.

    The files are the same on every call. Run the project as of `AS_OF`.
    """
    random = np.random.default_rng(SEED)
    fleet, clean = simulate_doors(random)
    records, dirty_rows = add_dirt(random, clean)
    (folder / "inbox").mkdir(parents=True, exist_ok=True)
    (folder / "failflow.toml").write_text(SETTINGS, encoding="utf-8")
    (folder / "studies").mkdir(exist_ok=True)
    for name, text in STUDIES.items():
        (folder / "studies" / f"{name}.toml").write_text(text, encoding="utf-8")
    # Files load by their times, and by name within a tick of the clock. So in this order they always load alike.
    for kind, table in sorted(vars(records).items()):
        table.write_csv(folder / "inbox" / f"{kind}.csv", datetime_format=TIME_FORMAT)
    return _truth(fleet, clean, dirty_rows)


def _truth(fleet: Fleet, clean: Records, dirty_rows: tuple[DirtyRow, ...]) -> DemoTruth:
    cohorts = [(product, part.component) for product in doors.KM_A_DAY for part in doors.PARTS]
    claims = clean.claims.join(clean.units, on="unit_id")
    door_km = pl.Series(len(doors.POSITIONS) * fleet.pace * (fleet.end_day - fleet.first_day))
    return DemoTruth(
        products=tuple(doors.KM_A_DAY),
        laws={part.component: part.law for part in doors.PARTS if part.law},
        failures={cohort: claims.filter(product=cohort[0], component=cohort[1]).height for cohort in cohorts},
        exposure={cohort: float(door_km.filter(clean.units["product"] == cohort[0]).sum()) for cohort in cohorts},
        verdicts={
            doors.RANDOM.component: "met",
            doors.TWO_CAUSES.component: "met",
            doors.SEASONAL.component: "not-met",
            doors.RARE.component: "undecided",
        },
        dirty_rows=dirty_rows,
    )
