"""Join the rows of the two tables into sites, each with its present option first."""

from dataclasses import dataclass

from failflow.errors import did_you_mean
from failflow.flows.studies.kinds.protection_budget._schema import Study
from failflow.flows.studies.refusal import Refusal

Rows = dict[int, int]  # From an intensity to a row of the study.


@dataclass(frozen=True)
class Place:
    name: str
    rows: Rows
    options: dict[str, Rows]
    factor: float


def places_of(study: Study) -> list[Place]:
    sites: dict[str, Rows] = {}
    for index, site in enumerate(study.sites):
        if sites.setdefault(site.site, {}).setdefault(site.intensity, index) != index:
            raise Refusal(("sites", index), f"{site.site!r} stands twice", "Keep one row for each intensity.")
    menus: dict[str, dict[str, Rows]] = {name: {} for name in sites}
    for index, row in enumerate(study.options):
        if row.site not in sites:
            remedy = f"{did_you_mean(row.site, sites)}Name it as in sites."
            raise Refusal(("options", index, "site"), f"there is no site {row.site!r}", remedy)
        if row.intensity not in sites[row.site]:
            cause = f"{row.site!r} meets no events of intensity {row.intensity}"
            raise Refusal(("options", index, "intensity"), cause, "Add a row for them to sites.")
        rows = menus[row.site].setdefault(row.option, {})
        if rows.setdefault(row.intensity, index) != index:
            cause = f"{row.option!r} stands twice for {row.site!r}"
            raise Refusal(("options", index), cause, "Keep one row for each intensity.")
        if row.cost != study.options[min(rows.values())].cost:
            cause = f"{row.option!r} has another cost in an earlier row"
            raise Refusal(("options", index, "cost"), cause, "Give its whole cost in each of its rows.")
    return [_place(study, name, rows, menus[name]) for name, rows in sites.items()]


def _place(study: Study, name: str, rows: Rows, menu: dict[str, Rows]) -> Place:
    key, firsts = ("sites", min(rows.values())), {option: min(own.values()) for option, own in menu.items()}
    if not menu:
        raise Refusal(key, f"{name!r} has no options", "Give at least its present one, at a cost of 0.")
    for option, own in menu.items():
        for intensity in rows.keys() - own.keys():
            cause = f"{option!r} has no row for intensity {intensity}, which {name!r} meets"
            raise Refusal(("options", firsts[option]), cause, "Add it.")
    present, cascade, priority = (_shared(study, rows, own) for own in ("present", "cascade", "priority"))
    free = [option for option, first in firsts.items() if not study.options[first].cost]
    if present is None and len(free) != 1:
        cause = f"{name!r} has {len(free)} options that cost 0, so its present one is not known"
        raise Refusal(key, cause, "Give the present option a cost of 0, and name it in present.")
    if (present := str(present or free[0])) not in menu:
        remedy = f"{did_you_mean(present, menu)}Add it to options, at a cost of 0."
        raise Refusal((*key, "present"), f"{name!r} has no option {present!r}", remedy)
    if present not in free:
        remedy = "Give 0, and price the others as upgrades from it."
        raise Refusal(("options", firsts[present], "cost"), "keeping the present option is free", remedy)
    return Place(name, rows, {present: menu[present]} | menu, float(cascade or 1) * float(priority or 1))


def _shared(study: Study, rows: Rows, key: str) -> str | float | None:
    """A key of the whole site may stand in any of its rows."""
    found = {value: index for index in rows.values() if (value := getattr(study.sites[index], key)) is not None}
    if len(found) > 1:
        raise Refusal(("sites", max(found.values()), key), "an earlier row of the site differs", "Give it once.")
    return next(iter(found), None)
