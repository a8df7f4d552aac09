"""The counting rules, worked again in plain Python, on seeded random fleets.

Dates are day numbers. Records crowd on few days and on the edges of each window, where the rules meet.
"""

import random
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from statistics import median

import pytest

RECORDS_FROM, AS_OF = date(2023, 2, 10).toordinal(), date(2023, 9, 20).toordinal()
MONTHS = [date(year, month, 1).toordinal() for year in (2022, 2023) for month in range(1, 13)]
# The positions of each component, and what its failure gets when no repair says.
CATALOGUE = {"pump": ([None], "replace"), "motor": ([None], "repair"), "door": (["L", "M", "R"], "replace")}
CORRECTIVE = (None, "replace", "repair")
TURNED_DOWN = ("rejected", "no-fault-found")
DAYS = {"records_from": date.fromordinal(RECORDS_FROM), "claims_stop_with_warranty": True, "merge_same_day": True}
FLEETS = {
    "days": DAYS,
    "km": {**DAYS, "usage_unit": '"km"', "original_parts": True},
    "nothing cut or merged": {"claims_stop_with_warranty": False, "merge_same_day": False},
}


@dataclass
class Unit:
    unit_id: str
    product: str
    start: int
    retired: int | None
    warranty_end: int | None
    warranty_usage: float | None = None
    readings: list = field(default_factory=list)  # (day, usage)
    pace: float = 1
    shows_meter: bool = False

    def usage(self, day):
        points = [(self.start, 0), *self.readings]
        for (day_0, usage_0), (day_1, usage_1) in pairwise(points):
            if day <= day_1:
                return usage_0 + (usage_1 - usage_0) * (day - day_0) / (day_1 - day_0)
        return points[-1][1] + self.pace * (day - points[-1][0])

    def day_at(self, usage):
        points = [(self.start, 0), *self.readings]
        for (day_0, usage_0), (day_1, usage_1) in pairwise(points):
            if usage <= usage_1:
                return day_0 + (day_1 - day_0) * (usage - usage_0) / (usage_1 - usage_0)
        return points[-1][0] + (usage - points[-1][1]) / self.pace

    def meter(self, day):
        """What a record of that day shows: a little more than the readings give."""
        return int(self.usage(day)) + 20 if self.shows_meter and day >= self.start else None

    def age(self, day):
        return self.meter(day) or self.usage(day)


@dataclass(eq=False)
class Record:
    line: int
    item: tuple  # (unit_id, component, position)
    day: int
    cost: int | None
    description: str | None
    claim_id: str | None
    status: str | None = None
    action: str | None = None
    outcome: str = "loaded"


@dataclass
class Failure:
    line: int
    item: tuple
    day: int
    cost: int
    description: str | None
    actions: set

    @property
    def renews(self):
        return "replace" in (self.actions or {CATALOGUE[self.item[1]][1]})


def draw_unit(draw, name, has_meters):
    start = draw.choice([RECORDS_FROM, *(RECORDS_FROM + draw.randint(-120, 230) for _ in range(6))])
    retired, warranty_end = (draw.choice([None, None, start + draw.randint(1, 300)]) for _ in range(2))
    unit = Unit(name, draw.choice(["bus", "tram"]), start, retired, warranty_end)
    if has_meters:
        unit.warranty_usage = draw.choice([None, None, draw.randint(2_000, 30_000) + 0.0625])
        day, usage = start, 0
        for _ in range(draw.randint(0, 4)):
            gap = draw.randint(20, 70)
            day, usage = day + gap, usage + gap * draw.randint(80, 160)
            if day <= min(AS_OF, retired or AS_OF):
                unit.readings.append((day, usage))
                unit.pace, unit.shows_meter = usage / (day - start), draw.random() < 0.5
    return unit


def simulate(seed, size, has_meters):
    draw = random.Random(seed)
    units, claims, repairs = {}, [], []

    def record(line, item, day, claim_id, **more):
        cost, text = draw.choice([None, draw.randint(1, 999)]), draw.choice([None, None, None, "leak", "noise"])
        return Record(line, item, day, cost, text, claim_id, **more)

    for name in (f"U{number}" for number in range(size)):
        unit = units[name] = draw_unit(draw, name, has_meters)
        edges = [day for day in (unit.start, unit.retired, unit.warranty_end, RECORDS_FROM, AS_OF) if day]
        days = [draw.choice(edges) + draw.randint(-1, 1), *(unit.start + draw.randint(0, 200) for _ in range(2))]
        for _ in range(draw.randint(0, 9)):
            component = draw.choice(list(CATALOGUE))
            item = name if draw.random() < 0.98 else "stranger", component, draw.choice(CATALOGUE[component][0])
            day, claim_id = draw.choice(days) + draw.choice([0, 0, 0, 5]), None
            # A claim from before its unit's service is in a rule's own test: here it would only orphan its repairs.
            if draw.random() < 0.6 and day >= unit.start:
                claim_id = f"C{len(claims)}"
                for _ in range(draw.choice([1, 1, 1, 1, 2])):
                    status = draw.choice(["accepted", "accepted", "open", None, *TURNED_DOWN])
                    claims.append(record(len(claims), item, day, claim_id, status=status))
                day += draw.choice([0, 0, 2, 30, 31])
            for _ in range(draw.choice([0, 1, 1, 2]) if claim_id else 1):
                action = draw.choice(CORRECTIVE + (() if claim_id else ("preventive_replace", "service")))
                repairs.append(record(10**6 + len(repairs), item, day, draw.choice([claim_id, None]), action=action))
    return units, claims, repairs


def write(fleet, settings, units, claims, repairs):
    def table(header, rows):
        return "\n".join([header, *(",".join("" if cell is None else str(cell) for cell in row) for row in rows)])

    def iso(day):
        return day and date.fromordinal(day)

    def cells(record):
        meter = units[record.item[0]].meter(record.day) if record.item[0] in units else None
        return *record.item, record.cost, record.description, record.claim_id, meter, iso(record.day)

    shared = "unit_id,component,position,cost,description,claim_id,usage"
    fleet.write(
        "\n".join(["[fleet]", *(f"{key} = {str(value).lower()}" for key, value in settings.items())]),
        units=table(
            "unit_id,product,in_service_date,retired_date,warranty_end_date,warranty_usage",
            [
                (
                    unit.unit_id,
                    unit.product,
                    *map(iso, (unit.start, unit.retired, unit.warranty_end)),
                    unit.warranty_usage,
                )
                for unit in units.values()
            ],
        ),
        components=table(
            "component,quantity,on_failure", [(name, len(held), rule) for name, (held, rule) in CATALOGUE.items()]
        ),
        claims=table(f"{shared},failure_date,status", [(*cells(claim), claim.status) for claim in claims]),
        repairs=table(f"{shared},started_at,action", [(*cells(repair), repair.action) for repair in repairs]),
    )
    if readings := [(unit.unit_id, iso(day), usage) for unit in units.values() for day, usage in unit.readings]:
        fleet.write(readings=table("unit_id,date,usage", readings))


class PlainCount:
    def __init__(self, settings, units, claims, repairs):
        self.settings, self.units, self.claims, self.repairs = settings, units, claims, repairs
        self.first_day = RECORDS_FROM if "records_from" in settings else 0
        self.observed = [
            unit for unit in units.values() if unit.start < AS_OF and (unit.retired or AS_OF) >= self.first_day
        ]
        self.failures, self.removals = [], []
        self._borrow_paces()
        self._judge_rows()
        self._find_failures()
        if settings["merge_same_day"]:
            self._merge()
        self.events = self._list_events()

    def entry(self, unit):
        return max(unit.start, self.first_day)

    def end(self, unit):
        ends = [AS_OF, unit.retired]
        if self.settings["claims_stop_with_warranty"]:
            ends += [unit.warranty_end, unit.warranty_usage and unit.day_at(unit.warranty_usage)]
        return max(self.entry(unit), min(end for end in ends if end))

    def _borrow_paces(self):
        for product in ("bus", "tram"):
            units = [unit for unit in self.observed if unit.product == product]
            usual = median([unit.pace for unit in units if unit.readings] or [1])
            for unit in units:
                unit.pace = unit.pace if unit.readings else usual

    def _outcome(self, record):
        unit = self.units.get(record.item[0])
        if not self.first_day <= record.day < AS_OF:
            return "filtered"
        if not unit or record.day < unit.start:
            return "rejected"
        if record.status in TURNED_DOWN or (unit.retired or AS_OF) < self.first_day:
            return "filtered"
        if record.day > (unit.retired or AS_OF):
            return "rejected"
        is_late = record.day > (unit.warranty_end or AS_OF) or unit.age(record.day) > (unit.warranty_usage or 1e9)
        return "filtered" if is_late and self.settings["claims_stop_with_warranty"] else "loaded"

    def _judge_rows(self):
        self.latest = {claim.claim_id: claim for claim in self.claims}
        for claim in self.claims:
            claim.outcome = self._outcome(claim) if self.latest[claim.claim_id] is claim else "superseded"
        for repair in self.repairs:
            repair.outcome = self._outcome(repair)

    def _find_failures(self):
        repairs_of, claims_on = defaultdict(list), defaultdict(list)
        for claim in self.latest.values():
            claims_on[claim.item].append(claim)
        in_service = {unit.unit_id: range(self.entry(unit), AS_OF) for unit in self.observed}
        repairs = [repair for repair in self.repairs if repair.day in in_service.get(repair.item[0], ())]
        for repair in sorted(repairs, key=lambda repair: (repair.claim_id is None, repair.day)):
            near = [claim for claim in claims_on[repair.item] if 0 <= repair.day - claim.day <= 30]
            unmatched = [claim for claim in near if not repairs_of[claim]]
            if repair.claim_id:
                repairs_of[self.latest[repair.claim_id]].append(repair)
            elif repair.action in CORRECTIVE and unmatched:
                latest = max(unmatched, key=lambda claim: (claim.day, claim.status not in TURNED_DOWN, claim.line))
                repairs_of[latest].append(repair)
            elif repair.outcome == "loaded" and repair.action in CORRECTIVE:
                self._add_failure(repair, [repair])
            elif repair.outcome == "loaded" and repair.action == "preventive_replace":
                self.removals.append(repair)

        for claim in self.latest.values():
            if claim.outcome == "loaded":
                self._add_failure(claim, repairs_of[claim])
            for repair in repairs_of[claim]:
                if repair.action != "replace" or not (claim.status in TURNED_DOWN or claim.day < self.first_day):
                    repair.outcome = claim.outcome
                elif repair.outcome == "loaded":
                    self.removals.append(repair)

    def _add_failure(self, record, repairs):
        cost = record.cost or sum(repair.cost or 0 for repair in repairs)
        text = record.description or min(filter(None, (repair.description for repair in repairs)), default=None)
        actions = {repair.action for repair in repairs if repair.action}
        self.failures.append(Failure(record.line, record.item, record.day, cost, text, actions))

    def _merge(self):
        kept = defaultdict(list)
        for failure in sorted(self.failures, key=lambda failure: (not failure.description, failure.description)):
            others = kept[failure.item, failure.day]
            if same := next((other for other in others if failure.description in (None, other.description)), None):
                same.line, same.cost = min(same.line, failure.line), same.cost + failure.cost
                same.actions |= failure.actions
            else:
                others.append(failure)
        self.failures = [failure for failures in kept.values() for failure in failures]

    def _list_events(self):
        """Each item's (age, failed, renews), in order. In a day: repaired failures, replaced ones, removals."""
        events = defaultdict(list)
        records, following = [], {}
        for failure in sorted(self.failures, key=lambda failure: -failure.line):
            # Failures of one day replace the part once, after the last of them, unless both state a replacement.
            later = following.get((failure.item, failure.day))
            records.append((failure, True, failure.renews and (not later or bool(failure.actions and later.actions))))
            if failure.renews:
                following[failure.item, failure.day] = failure
        records += [(removal, False, True) for removal in self.removals]
        records.sort(key=lambda each: (each[0].day, not each[1], each[2], each[0].line))
        for record, failed, renews in records:
            unit = self.units[record.item[0]]
            age, entry_age = unit.age(record.day), unit.usage(self.entry(unit))
            events[record.item].append((age + unit.pace / 2 if failed and age == entry_age else age, failed, renews))
        return events

    def items(self, unit):
        return [(unit.unit_id, component, place) for component, (held, _) in CATALOGUE.items() for place in held]

    def exit_age(self, unit):
        return max([unit.usage(self.end(unit)), *(age for item in self.items(unit) for age, *_ in self.events[item])])

    def lives(self):
        """(unit_id, component, entry_age, age, failed). Each cohort here has a replacement, so all are replaceable."""
        for unit in self.observed:
            for item in self.items(unit):
                is_open = self.entry(unit) == unit.start or self.settings.get("original_parts")
                fitted, since = 0, unit.usage(self.entry(unit))
                for age, failed, renews in [*self.events[item], (self.exit_age(unit), False, True)]:
                    length = max(age - since, 0) or failed * unit.pace / 2
                    if is_open and length > 1e-6:
                        yield *item[:2], since - fitted, since - fitted + length, failed
                    is_open, since = renews, max(age, since)
                    fitted = since if renews else fitted

    def monthly_usage(self):
        usage, last_day = Counter(), defaultdict(int)
        for record in self.failures + self.removals:
            last_day[record.item[0]] = max(last_day[record.item[0]], record.day)
        for unit in self.observed:
            entry, end = self.entry(unit), self.end(unit)
            for first, following in pairwise(MONTHS):
                if max(first, entry) < min(following, end):
                    usage[unit.product, first] += unit.usage(min(following, end)) - unit.usage(max(first, entry))
                if first <= last_day[unit.unit_id] < following:
                    usage[unit.product, first] += self.exit_age(unit) - unit.usage(end)
        return usage


@pytest.fixture(scope="module", params=FLEETS)
def both(request, new_fleet):
    settings = FLEETS[request.param]
    records = simulate(request.param, 250, "usage_unit" in settings)
    fleet = new_fleet()
    write(fleet, settings, *records)
    return fleet.run(str(date.fromordinal(AS_OF)), steps=("rates",)), PlainCount(settings, *records)


def assert_same_rows(found, expected):
    def in_order(rows):
        return sorted(rows, key=lambda row: [cell if isinstance(cell, str) else round(cell * 1.1, 4) for cell in row])

    for row, expected_row in zip(in_order(found), in_order(expected), strict=True):
        assert row == expected_row or row == pytest.approx(expected_row, abs=1e-6)


def test_failures(both):
    fleet, plain = both
    assert len(plain.failures) > 250
    found = fleet.rows(
        "select unit_id, component, position, failure_date, coalesce(cost, 0), action = 'replace' from failures"
    )
    assert Counter(found) == Counter(
        (*failure.item, date.fromordinal(failure.day), failure.cost, failure.renews) for failure in plain.failures
    )


def test_lives(both):
    fleet, plain = both
    assert_same_rows(fleet.rows("select unit_id, component, entry_age, age, failed from lives"), plain.lives())


def test_exposure_of_each_unit(both):
    fleet, plain = both
    usage = {unit.unit_id: plain.exit_age(unit) - unit.usage(plain.entry(unit)) for unit in plain.observed}
    assert_same_rows(
        fleet.rows("select unit_id, component, exposure from unit_exposure where exposure > 0"),
        [
            (unit, name, used * len(held))
            for unit, used in usage.items()
            for name, (held, _) in CATALOGUE.items()
            if used
        ],
    )


def test_months(both):
    fleet, plain = both
    failures = Counter(
        (plain.units[failure.item[0]].product, failure.item[1], date.fromordinal(failure.day).replace(day=1))
        for failure in plain.failures
    )
    expected = [
        (product, name, str(month), failures[product, name, month], usage * len(held))
        for (product, first), usage in plain.monthly_usage().items()
        for month in [date.fromordinal(first)]
        for name, (held, _) in CATALOGUE.items()
    ]
    assert_same_rows(
        fleet.rows("select product, component, month::text, failures, exposure from monthly_rates"), expected
    )


def test_the_fate_of_each_row(both):
    fleet, plain = both
    for kind, records in (("claims", plain.claims), ("repairs", plain.repairs)):
        found = fleet.column(f"select outcome from input_rows where kind = '{kind}' order by line")
        assert found == [record.outcome for record in records]
        outcomes = Counter(found)
        assert fleet.rows(
            f"select rows, loaded, filtered, superseded, rejected from row_account where kind = '{kind}'"
        ) == [(len(records), *(outcomes[name] for name in ("loaded", "filtered", "superseded", "rejected")))]


def test_spells_tile_the_observed_usage_of_each_item(both):
    fleet, plain = both
    spells = defaultdict(list)
    for *item, start, end, is_life, failed in fleet.rows(
        """select unit_id, component, slot, count, installed_at + spells.entry_age, installed_at + age, is_life, failed
        from counted.spells as spells join counted.units using (unit_key) join counted.cohorts using (cohort_id)
        order by step"""
    ):
        spells[tuple(item)].append((start, end, is_life and failed))
    items = Counter()
    for (unit_id, component, _, count), tiles in spells.items():
        unit = plain.units[unit_id]
        items[unit_id, component] += count
        reached = lent_from = unit.usage(plain.entry(unit))
        for start, end, is_failed_life in [*tiles, (plain.exit_age(unit), None, False)]:
            # A part that fails as it is fitted is lent half a day, which the next spell covers again.
            assert start == pytest.approx(reached) or start == pytest.approx(lent_from)
            reached = end
            lent_from = start if is_failed_life and end - start == pytest.approx(unit.pace / 2) else end
    for unit in plain.observed:
        if plain.end(unit) > plain.entry(unit):
            assert [items[unit.unit_id, name] for name in CATALOGUE] == [len(held) for held, _ in CATALOGUE.values()]
    assert fleet.value("select count(*) from counted.spells where failed") == len(plain.failures)
