"""The units to which a report is limited."""

import hashlib
import re
from collections import defaultdict
from dataclasses import dataclass

import polars as pl
from duckdb import DuckDBPyConnection

from failflow.errors import InputError, did_you_mean
from failflow.flows.periodic.request import Request
from failflow.transforms.parsing import fold_name
from failflow.wording import listed

_OWN_COLUMNS = {"product": "product", "unitid": "unit_id"}
_LONGEST_NAME = 60


def _folded(value: str) -> str:
    """Spellings that differ only in case or spacing are one value, as they are in comparisons."""
    return " ".join(value.split()).lower()


@dataclass(frozen=True)
class Scope:
    """A unit belongs to it if each attribute has one of its values."""

    conditions: tuple[tuple[str, tuple[str, ...]], ...]

    @classmethod
    def of(cls, request: Request) -> "Scope":
        values = defaultdict(set)
        for attribute, value in (*request.where, *([] if request.product is None else [("product", request.product)])):
            values[fold_name(attribute)].add(_folded(value))
        return cls(tuple((attribute, tuple(sorted(own))) for attribute, own in sorted(values.items())))

    def __bool__(self) -> bool:
        return bool(self.conditions)

    @property
    def is_by_product(self) -> bool:
        """Whole products have a history of their own in the warehouse."""
        return all(attribute == "product" for attribute, _ in self.conditions)

    @property
    def suffix(self) -> str:
        """For file names. Where the plain words could stand for another scope too, a checksum follows them."""
        texts = [text for attribute, values in self.conditions for value in values for text in (attribute, value)]
        words = [re.sub(r"[\W_]+", "-", text).strip("-") for text in texts]
        suffix = "".join(f"_{attribute}-{value}" for attribute, value in zip(words[::2], words[1::2], strict=True))
        if words == texts and len(suffix) <= _LONGEST_NAME and not any("-" in word for word in words[::2]):
            return suffix
        return f"{suffix[:_LONGEST_NAME]}_{hashlib.sha256(ascii(self.conditions).encode()).hexdigest()[:8]}"

    def holds(self, units: pl.DataFrame) -> pl.Series:
        """For rows with `unit_id`, `product`, and `attributes` as pairs."""
        pairs = _pairs(units)
        rows = [self._matching(pairs, attribute, values)["row"].implode() for attribute, values in self.conditions]
        return units.select(pl.all_horizontal(pl.int_range(pl.len()).is_in(own) for own in rows)).to_series()

    def found_in(self, connection: DuckDBPyConnection) -> tuple[pl.Series, str]:
        """The identifiers of its counted units, and its name as the records spell it."""
        units = _counted_units(connection)
        pairs, words = _pairs(units), []
        for attribute, values in self.conditions:
            own = self._matching(pairs, attribute, None)
            if own.is_empty():
                names = pairs["key"].unique().sort().to_list()
                remedy = (
                    f"{did_you_mean(attribute, names)}Name a column of the units: {listed(names, 20)}. "
                    "A column of the claims alone would leave out the units that never failed."
                )
                raise InputError("--where", f"no unit has an attribute {attribute!r}", remedy)
            spelt = {_folded(value): value for value in own["value"].unique().sort(descending=True)}
            for value in sorted(set(values) - set(spelt)):
                known = sorted(spelt.values())
                remedy = f"{did_you_mean(value, known)}Its values are {listed(known, 10)}."
                place = "--product" if attribute == "product" else "--where"
                raise InputError(place, f"no unit's {own['key'][0]} is {value!r}", remedy)
            words.append(f"{own['key'].min()!s} {' or '.join(spelt[value] for value in values)}")
        found = units.filter(self.holds(units))["unit_id"]
        if found.is_empty():
            raise InputError("--where", f"no unit has {' and '.join(words)}", "Leave one condition out.")
        return found, ", ".join(words)

    @staticmethod
    def _matching(pairs: pl.DataFrame, attribute: str, values: tuple[str, ...] | None) -> pl.DataFrame:
        own = pairs.filter(pl.col("key").is_in([key for key in pairs["key"].unique() if fold_name(key) == attribute]))
        if values is None:
            return own
        return own.filter(pl.col("value").is_in([text for text in own["value"].unique() if _folded(text) in values]))


def _pairs(units: pl.DataFrame) -> pl.DataFrame:
    rows = units.with_columns(pl.col("product").fill_null("fleet"), row=pl.int_range(pl.len()))
    own = [rows.select("row", key=pl.lit(name), value=name) for name in _OWN_COLUMNS.values()]
    further = rows.select("row", "attributes").explode("attributes", empty_as_null=True).unnest("attributes")
    return pl.concat([*own, further]).drop_nulls()


def _counted_units(connection: DuckDBPyConnection) -> pl.DataFrame:
    """With no register, a unit has an attribute where all its records that name it agree."""
    return connection.sql(
        """with records as (
            select unit_id, unnest(map_entries(attributes), recursive := true)
            from (
                select unit_id, attributes from counted.claims union all select unit_id, attributes from counted.repairs
            )
            where not exists (from counted.units where register_row_id is not null)
        ),
        agreed as (
            select unit_id, list({'key': key, 'value': value}) as pairs from (
                select unit_id, key, min(value) as value from records
                group by all having count(distinct lower(value)) = 1
            ) group by unit_id
        )
        select unit_id, product, coalesce(pairs, map_entries(attributes)) as attributes
        from counted.units left join agreed using (unit_id) order by unit_id"""
    ).pl()
