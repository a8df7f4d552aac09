"""Which kind of record each layout holds, from its name, its columns and the other layouts."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from failflow.record_kinds import KINDS, KindName
from failflow.transforms.guessing.columns import EXACT, SURE, Choice, Links, choose_columns, has_planned_work
from failflow.transforms.guessing.evidence import keys_of, link
from failflow.transforms.guessing.layouts import Column, Layout, Table
from failflow.transforms.guessing.patterns import wild_name
from failflow.transforms.guessing.words import topics

# In this order, so that "vehicle repairs" are repairs.
_NAMED: dict[KindName, set[str]] = {
    "measurements": {"measurement", "wear"},
    "readings": {"reading", "meter"},
    "repairs": {"repair", "work"},
    "claims": {"claim", "failure"},
    "components": {"component", "catalogue"},
    "units": {"unit", "register"},
}
# The standard columns that speak for a kind when they are found.
_TELLING: dict[KindName, tuple[str, ...]] = {
    "units": ("in_service_date", "retired_date", "warranty_end_date", "warranty_usage"),
    "components": tuple(name for name in KINDS["components"].names if name not in ("component", "product")),
    "claims": ("claim_id", "status", "cause", "failure_mode", "severity", "reported_date"),
    "repairs": ("repair_id", "finished_at", "action", "labour_hours"),
    "readings": ("usage",),
    "measurements": ("wear",),
}
_LEAST_EVIDENCE = 1.5
_LEAST_LINK = 0.25


@dataclass(frozen=True)
class Guess:
    layout: Layout
    kind: KindName
    choices: dict[str, Choice]
    evidence: float
    rival: KindName | None = None

    @property
    def is_recognised(self) -> bool:
        return self.evidence >= _LEAST_EVIDENCE

    def column(self, name: str) -> Column | None:
        return self.choices[name].column if name in self.choices else None


def guess_kinds(tables: Sequence[Table]) -> tuple[list[Guess], list[Layout]]:
    """Return the best reading of each layout, in the order of the kinds, and the layouts that fit no kind."""
    alike: dict[object, list[Table]] = defaultdict(list)
    for table in tables:
        named = frozenset().union(*map(topics, table.names)) & {"repair", "work", "preventive"}
        alike[frozenset(table.positions), _named_kind(table), named].append(table)
    layouts = [Layout(group) for group in alike.values()]

    # A register shows by the logs that name its units. Then it shows their unit columns, and claims their repairs'.
    links = {("unit_id", key): _named_by_others(key, layout, layouts) for layout in layouts for key in keys_of(layout)}
    guesses = {layout: _best(layout, links, {}) for layout in layouts}
    outward: dict[tuple[str, Column], float] = {}
    for kind, name in (("units", "unit_id"), ("claims", "claim_id")):
        owners = [guess for guess in guesses.values() if guess and guess.kind == kind and guess.is_recognised]
        keys = [key for guess in owners if (key := guess.column(name))]
        for layout, guess in guesses.items():
            if keys and guess not in owners and not (guess and guess.kind == "units" and guess.is_recognised):
                for column in layout.columns.values():
                    if (strength := max(link(column, key) for key in keys)) >= _LEAST_LINK:
                        outward[name, column] = strength
                guesses[layout] = _best(layout, links, outward)
    found = _merged(guess for guess in guesses.values() if guess)
    found.sort(key=lambda guess: list(KINDS).index(guess.kind))
    return found, [layout for layout in layouts if guesses[layout] is None]


def service_year(layout: Layout) -> Column | None:
    """Return the column with the year in which each unit entered service, for a register that has no such date."""
    years = [column for column in layout.columns.values() if column.topics & {"service", "acquired"} and column.is_year]
    return min(years, key=lambda column: "service" not in column.topics, default=None)


def _named_kind(table: Table) -> KindName | None:
    for name in table.names:
        for kind, words in _NAMED.items():
            if topics(name) & words:
                return kind
    return None


def _named_by_others(key: Column, layout: Layout, layouts: Sequence[Layout]) -> float:
    columns = [column for other in layouts if other is not layout for column in other.columns.values()]
    strength = max((link(column, key) for column in columns if "unit" in column.topics or not column.is_key), default=0)
    return strength if strength >= _LEAST_LINK else 0


def _best(layout: Layout, inward: Links, outward: Links) -> Guess | None:
    fitting = []
    for name, kind in KINDS.items():
        choices = choose_columns(layout, kind, inward if name == "units" else outward)
        present = {*choices}
        if name == "units" and service_year(layout):
            if "in_service_date" in choices and choices["in_service_date"].score < 2:
                del choices["in_service_date"]
            present.add("in_service_date")
        if name == "measurements" and not present & {"date", "usage"}:
            continue
        if all(field.name in present for field in kind.fields if field.required):
            fitting.append(Guess(layout, name, choices, _evidence(layout, name, choices, inward, outward)))
    if not fitting:
        return None
    best, *others = sorted(fitting, key=lambda guess: -guess.evidence)
    return replace(best, rival=others[0].kind) if others and others[0].evidence > best.evidence - 1.5 else best


def _evidence(layout: Layout, kind: KindName, choices: dict[str, Choice], inward: Links, outward: Links) -> float:
    columns = layout.columns.values()
    total = 3.0 * (_named_kind(layout.tables[0]) == kind)
    total += sum(min(choices[name].score, 4) / SURE for name in _TELLING[kind] if name in choices)
    is_exact = all(choices[f.name].score >= EXACT for f in KINDS[kind].fields if f.required and f.name in choices)
    if is_exact and layout.tables[0].file.lower().startswith(f"inbox/{kind}"):
        total += 20
    has_events = any(column.topics & {"failure", "claim", "repair"} and column.is_date for column in columns)
    if kind == "units":
        unit = choices["unit_id"].column
        total += 3 * inward.get(("unit_id", unit), 0) + (service_year(layout) is not None) - 3 * has_events
        total += 1 if "in_service_date" in choices and choices["in_service_date"].score >= 2 else 0
        # A log that carries its units' dates is no register.
        if "unit" not in unit.topics and any(column.topics >= {"unit", "id"} for column in columns):
            total -= 3
    elif kind == "components":
        total += 0.5 - 4 * any(column.is_date for column in columns) * any("unit" in c.topics for c in columns)
    elif kind == "claims":
        total += 2.5 * bool(choices["failure_date"].column.topics & {"failure", "claim"})
        total -= 5 * any(has_planned_work(column) for column in columns)
    elif kind == "repairs":
        total += 1.5 * bool(choices["started_at"].column.topics & {"start", "repair", "work"})
        total += 2 * any(("claim_id", column) in outward for column in columns)
        total += 2 * ("action" in choices and has_planned_work(choices["action"].column))
    elif kind == "readings":
        others = [column for column in columns if column.topics & {"failure", "claim", "repair", "work", "component"}]
        total += 1 - 2 * min(len(others), 2)
    else:
        total += 3
    return total


def _merged(guesses: Iterable[Guess]) -> list[Guess]:
    """Join the exports of one series that differ only in columns which no standard one needs."""
    series: dict[object, list[Guess]] = defaultdict(list)
    for guess in guesses:
        file = guess.layout.tables[0].file
        mapping = frozenset((name, choice.column.key) for name, choice in guess.choices.items())
        said = guess.layout.name_topics & {"repair", "work", "preventive"}
        series[guess.kind, guess.is_recognised, mapping, wild_name(file), said].append(guess)
    merged: list[Guess] = []
    for first, *others in series.values():
        if not others or (first.kind == "units" and "in_service_date" not in first.choices):
            merged += [first, *others]
            continue
        layout = Layout([table for guess in (first, *others) for table in guess.layout.tables])
        choices = {
            name: replace(choice, column=layout.columns[choice.column.key]) for name, choice in first.choices.items()
        }
        merged.append(replace(first, layout=layout, choices=choices))
    return merged
