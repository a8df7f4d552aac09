"""What the simulated door fleet is made of. Usage is in km, and each part hides one thing to find."""

from dataclasses import dataclass
from datetime import date

from failflow.demo.lives import Law

AS_OF = date(2026, 1, 1)
FIRST_DELIVERY = date(2020, 1, 1)
LAST_DELIVERY = date(2023, 6, 30)

KM_A_DAY = {"regional-coach": 400.0, "suburban-coach": 300.0}
COACHES_PER_PRODUCT = 160
RETIRED_COACHES = 8
POSITIONS = ("L1", "L2", "L3", "R1", "R2", "R3")

BATCHES = ("B1", "B2", "B3", "B4")
BAD_BATCH = "B3"
BAD_BATCH_RATE_FACTOR = 4.0

DEPOTS = ("East", "North", "South")
SLOW_DEPOT = "South"
SLOW_DEPOT_HOURS_FACTOR = 1.8

WARRANTY_DAYS = 1826
WARRANTY_KM = 700_000

# This coach wears out its seals.
BAD_COACH = "coach-042"
BAD_COACH_RATE_FACTOR = 4.0

WEAR_LIMIT_MM = 2.0
MEDIAN_WEAR_MM_PER_KM = 2.2e-6


@dataclass(frozen=True, kw_only=True)
class Part:
    """A catalogue entry, with the law that the records follow. A part without a law never fails."""

    component: str
    parent: str
    law: Law | None
    failure_modes: tuple[str, ...] = ()
    median_repair_hours: float
    failure_cost: int
    preventive_cost: int
    unit_price: int
    lead_time_days: int
    target_mtbf: int | None = None
    target_mttr_hours: float | None = None
    service_interval: int | None = None
    wear_limit: float | None = None


ASSEMBLY_PARENTS = {"door-system": None, "drive": "door-system", "control": "door-system", "panel": "door-system"}

WEAR_OUT = Part(
    component="drive-belt",
    parent="drive",
    law=Law(shape=3.0, scale=450_000),
    failure_modes=("teeth worn", "snapped"),
    median_repair_hours=2.5,
    failure_cost=2400,
    preventive_cost=300,
    unit_price=120,
    lead_time_days=21,
    service_interval=400_000,
)
MEASURED = Part(
    component="guide-roller",
    parent="drive",
    law=None,
    median_repair_hours=1.5,
    failure_cost=1100,
    preventive_cost=180,
    unit_price=45,
    lead_time_days=14,
    wear_limit=WEAR_LIMIT_MM,
)
TWO_CAUSES = Part(
    component="lock",
    parent="drive",
    law=Law(shape=2.5, scale=650_000, technical_rate=1 / 2_000_000),
    failure_modes=("does not latch", "does not release"),
    median_repair_hours=2.0,
    failure_cost=3000,
    preventive_cost=350,
    unit_price=210,
    lead_time_days=35,
    target_mtbf=400_000,
)
RANDOM = Part(
    component="controller",
    parent="control",
    law=Law(shape=1.0, scale=2_000_000),
    failure_modes=("no output", "resets"),
    median_repair_hours=1.2,
    failure_cost=2600,
    preventive_cost=1500,
    unit_price=1350,
    lead_time_days=90,
    target_mtbf=1_000_000,
    target_mttr_hours=3.0,
)
EARLY = Part(
    component="limit-switch",
    parent="control",
    law=Law(shape=0.6, scale=4_000_000),
    failure_modes=("stuck open", "stuck closed"),
    median_repair_hours=1.0,
    failure_cost=700,
    preventive_cost=140,
    unit_price=35,
    lead_time_days=10,
)
BATCH_FAULT = Part(
    component="push-button",
    parent="control",
    law=Law(shape=1.0, scale=2_500_000),
    failure_modes=("no response", "lamp out"),
    median_repair_hours=0.7,
    failure_cost=350,
    preventive_cost=120,
    unit_price=60,
    lead_time_days=28,
)
RARE = Part(
    component="emergency-release",
    parent="control",
    law=Law(shape=1.0, scale=80_000_000),
    failure_modes=("cable seized",),
    median_repair_hours=3.0,
    failure_cost=5000,
    preventive_cost=600,
    unit_price=280,
    lead_time_days=60,
    target_mtbf=80_000_000,
)
SEASONAL = Part(
    component="seal",
    parent="panel",
    law=Law(shape=1.0, scale=300_000, season=0.7),
    failure_modes=("torn", "leaks"),
    median_repair_hours=1.5,
    failure_cost=450,
    preventive_cost=250,
    unit_price=80,
    lead_time_days=30,
    target_mtbf=500_000,
)
REPAIRED = Part(
    component="leaf",
    parent="panel",
    law=Law(shape=1.6, scale=800_000, repaired=True),
    failure_modes=("out of line", "binds"),
    median_repair_hours=4.0,
    failure_cost=900,
    preventive_cost=4200,
    unit_price=3600,
    lead_time_days=120,
    target_mttr_hours=8.0,
)
PARTS = (WEAR_OUT, MEASURED, TWO_CAUSES, RANDOM, EARLY, BATCH_FAULT, RARE, SEASONAL, REPAIRED)
