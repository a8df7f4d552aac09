"""Evaluate the SQL expressions of a source: `where` and `derive`.

Every column is text as received. One that an expression uses as a number or a date is parsed first, so that
`Cost > 90` and `Opened >= '2020-01-01'` compare values, however the file spells them.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import duckdb
import polars as pl

from failflow.errors import InputError

Use = Literal["text", "number", "time", "value"]  # A "value" is a number or a time, whichever the column holds.
Node = dict[str, Any]

_ARITHMETIC = {"+", "-", "*", "/", "//", "%", "**", "^"}
_EQUALITY = {"COMPARE_EQUAL", "COMPARE_NOTEQUAL", "COMPARE_IN", "COMPARE_NOT_IN"}


class UnboundExpression(Exception):
    """The expression does not fit the names or the types of its inputs."""


@dataclass(frozen=True)
class Evaluated:
    values: pl.Series  # As text, or as booleans for a condition.
    failed: pl.Series  # The rows on which it could not be worked out.
    is_text: bool  # The expression gave text, which may still be spelt as the file spells it.


@dataclass(frozen=True)
class Expression:
    sql: str
    uses: dict[str, Use]
    texts: frozenset[str]  # Its quoted constants.

    def evaluate(self, inputs: dict[str, pl.Series], rows: int, *, condition: bool) -> Evaluated:
        frame = pl.DataFrame({" row": pl.int_range(rows, eager=True), **inputs})
        value = f"cast(({self.sql}) as {'boolean' if condition else 'varchar'})"
        relation = _sandbox().from_arrow(frame.to_arrow())
        try:
            [result_type] = relation.project(duckdb.SQLExpression(self.sql)).types
            # The list tells a failure (no list) from a blank result (a list of one null).
            boxed = relation.project(duckdb.SQLExpression(f"try([{value}])")).pl().to_series()
            if rows and boxed.null_count() == rows:
                relation.project(duckdb.SQLExpression(value)).pl()
        except duckdb.Error as error:
            raise UnboundExpression(_first_line(error)) from None
        if len(boxed) != rows:
            raise UnboundExpression("it must give one value for each row")
        return Evaluated(boxed.list.first(), boxed.is_null(), str(result_type).startswith("VARCHAR"))


@cache
def parse_expression(text: str, place: str) -> Expression:
    try:
        sql = str(duckdb.SQLExpression(text))
    except duckdb.Error as error:
        raise InputError(
            place,
            f"{text!r} is not one SQL expression ({_first_line(error)})",
            "Put text in 'single quotes', and a header that has spaces in \"double quotes\".",
        ) from None
    [(serialised,)] = _sandbox().execute("select json_serialize_sql(?)", [f"select {sql}"]).fetchall()
    nodes = list(_nodes(json.loads(serialised)))
    uses: dict[str, Use] = {node["column_names"][-1]: "text" for node in nodes if node["class"] == "COLUMN_REF"}
    for node in nodes:
        if (use := _use_of_operands(node)) != "text":
            for operand in _operands(node):
                if operand["class"] == "COLUMN_REF" and uses[operand["column_names"][-1]] in ("text", "value"):
                    uses[operand["column_names"][-1]] = use
    return Expression(sql, uses, frozenset(filter(None, map(_quoted, nodes))))


@cache
def _sandbox() -> duckdb.DuckDBPyConnection:
    """An empty database that reaches no file and no network, and compares text in any case."""
    return duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "enable_external_access": False,
            "python_enable_replacements": False,
            "default_collation": "nocase",
        }
    )


def _first_line(error: duckdb.Error) -> str:
    return re.sub(r"^[\w ]+ Error: ", "", str(error).splitlines()[0]).rstrip(".!")


def _nodes(tree: object) -> Iterator[Node]:
    if isinstance(tree, dict):
        if "class" in tree:
            yield tree
        tree = list(tree.values())
    if isinstance(tree, list):
        for branch in tree:
            yield from _nodes(branch)


def _operands(node: Node) -> list[Node]:
    named = [node[key] for key in ("left", "right", "input", "lower", "upper", "child") if node.get(key)]
    return named + node.get("children", []) + [argument["expression"] for argument in node.get("arguments", [])]


def _quoted(node: Node) -> str | None:
    literal = node.get("literal", {})
    return literal["text"] if literal.get("kind") == "STRING" else None


def _type_of(node: Node) -> Use:
    """Tell the type of a constant or a cast; anything else may be any value."""
    if node["class"] == "CAST":
        target = json.dumps({key: value for key, value in node.items() if key != "child"}).upper()
        if re.search('"(DATE|TIMESTAMP)', target):
            return "time"
        return "number" if re.search('"([A-Z]*INT|DOUBLE|FLOAT|REAL|DECIMAL|NUMERIC)', target) else "text"
    if node["class"] == "CONSTANT":
        if (text := _quoted(node)) is not None:
            return "time" if re.fullmatch(r"\d{4}-\d\d-\d\d([ T][\d:.]+)?", text) else "text"
        return "number" if re.match(r"-?\.?\d", node.get("literal", {}).get("text", "")) else "text"
    return "value"


def _use_of_operands(node: Node) -> Use:
    if node["class"] == "CAST":
        return _type_of(node)
    if node["class"] == "FUNCTION":
        return "value" if node["function_name"] in _ARITHMETIC else "text"
    if not node["type"].startswith("COMPARE_"):
        return "text"
    for operand in _operands(node):
        if (known := _type_of(operand)) != "value":
            return known
    return "text" if node["type"] in _EQUALITY else "value"
