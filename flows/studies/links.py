"""A study's way to files and to the warehouse: finding cohorts, checking units, and noting what was used."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import polars as pl
from duckdb import DuckDBPyConnection

from failflow.errors import InputError, did_you_mean
from failflow.flows.steps.costs import read_costs
from failflow.flows.steps.parts import read_in_service
from failflow.flows.studies.files import read_beside
from failflow.flows.studies.refusal import Refusal, key_name
from failflow.reports.results import Results, Row
from failflow.toml_file import Location
from failflow.wording import listed

Key = Location | str
Kept = TypeVar("Kept")


@dataclass(frozen=True)
class Used:
    """One estimate that a study took. ``figures`` holds its numbers under the names that they have in ``origin``.

    Raw counts and values have no bounds to be ``is_carried`` into a range; the kind finds its own.
    """

    input: str
    product: str
    component: str
    origin: str
    description: str
    size: int | None
    as_of: str
    run_id: int
    figures: dict[str, Any]
    is_carried: bool = True

    def fields(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if name != "is_carried"}


@dataclass
class Links:
    connect: Callable[[], DuckDBPyConnection]
    usage_unit: str | None
    folder: Path
    used: list[Used] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    _kept: dict[object, Any] = field(default_factory=dict)

    @property
    def unit(self) -> str:
        """For sentences; empty while the study has not said."""
        return self.usage_unit or ""

    @property
    def level(self) -> float:
        return self._results.run["level"]

    @cached_property
    def connection(self) -> DuckDBPyConnection:
        return self.connect()

    @cached_property
    def _results(self) -> Results:
        return Results(self.connection)

    @cached_property
    def _cohorts(self) -> dict[str, list[Row]]:
        found: dict[str, list[Row]] = {}
        for row in self.rows("select * exclude (attributes), product || '/' || component as name from counted.cohorts"):
            found.setdefault(row["name"], []).append(row)
        return found

    def rows(self, query: str, *parameters: object) -> list[Row]:
        return self._results.rows(query, *parameters)

    def file(self, key: Key, name: str) -> bytes:
        return read_beside(self.folder, key, name)

    def once(self, identity: object, make: Callable[[], Kept]) -> Kept:
        """An estimate that a study uses twice must be one object, so that its two uses move together."""
        if identity not in self._kept:
            self._kept[identity] = make()
        return self._kept[identity]

    def require_unit(self, key: Key, unit: str | None, holder: str = "it is in") -> None:
        if unit and self.usage_unit and unit != self.usage_unit:
            raise Refusal(
                key,
                f"{holder} {unit}, but the rest of the study is in {self.usage_unit}",
                "Give all ages, rates and intervals in one unit; the kind usage-conversion finds the factor.",
            )
        self.usage_unit = self.usage_unit or unit

    def cohort(self, key: Key, name: str, *, has_usage: bool = True) -> Row:
        """The catalogue's row of a cohort, with its `name`."""
        try:
            cohorts = self._cohorts
        except InputError as error:
            raise Refusal(
                key, f"it needs a warehouse. {error.place}: {error.cause}", error.remedy, "no-estimate"
            ) from None
        if len(found := cohorts.get(name.strip(), [])) != 1:
            alike = [other for other, [row, *_] in cohorts.items() if row["component"].casefold() == name.casefold()]
            hint = (
                f"Did you mean {listed([repr(other) for other in alike], 3)}? "
                if alike
                else did_you_mean(name, cohorts)
            )
            cause = f"{name!r} could be several cohorts" if found else f"the warehouse has no cohort {name!r}"
            remedy = f'{hint}Write "product/component", as in `failflow sql "from cohorts"`.'
            raise Refusal(key, cause, remedy, "no-estimate")
        if has_usage:
            self.require_unit(key, self._results.unit, "the warehouse counts in")
        if not self._results.has_register:
            self.caveats.append("The project has no register of units, so its failure rates are overstated.")
        return found[0]

    def results(self, key: Key, view: str, step: str, cohort: Row) -> list[Row]:
        """A cohort's rows of a step's view, which must rest on today's records."""
        origin = self._results.origins.get(step)
        if origin is None or not origin["is_current"]:
            state = "has not been run" if origin is None else "was last run on earlier records or an earlier end date"
            raise Refusal(key, f"it needs the step {step}, which {state}", "Run `failflow run`.", "no-estimate")
        return self.rows(f"from {view} where product = ? and component = ?", cohort["product"], cohort["component"])

    def costs(self, cohort: Row) -> Row:
        return self.once("costs", lambda: read_costs(self.connection)).row(cohort["cohort_id"], named=True)

    def fleet(self, key: Key, cohort: Row) -> tuple[int, float]:
        """The units in service, and their mean usage a day."""
        units = self.once("units", lambda: read_in_service(self.connection))
        paces = units.filter(pl.col("product") == cohort["product"])["pace"]
        if not paces.sum():
            cause = f"no unit of {cohort['product']} is still observed and running"
            raise Refusal(key, cause, "Type the figure instead.", "no-estimate")
        return len(paces), float(paces.sum()) / len(paces)

    def note(
        self, key: Key, cohort: Row, origin: str, description: str, size: int | None = None, **figures: Any
    ) -> None:
        run = self._results.run
        where = cohort["product"], cohort["component"], origin
        self.used.append(Used(key_name(key), *where, description, size, str(run["as_of"]), run["run_id"], figures))

    def note_records(self, key: Key, cohort: Row, origin: str, description: str, size: int, **figures: Any) -> None:
        self.note(key, cohort, origin, description, size, **figures)
        self.used[-1] = replace(self.used[-1], is_carried=False)
