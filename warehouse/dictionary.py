"""Write the data dictionary from the views' declarations: `make dictionary`."""

from failflow.warehouse.schema import SECTIONS

_OPENING = """# Data dictionary

The views of `warehouse.duckdb`. This page is generated from the schema by `make dictionary`; the warehouse holds the
same texts as comments (`duckdb_views()`, `duckdb_columns()`). Views and columns are added over time and never taken
away. Tables outside the schema `main` are internal.

Ages, exposure and intervals are in the project's `usage_unit`. An empty value is NULL. The pages under
[methods](methods) explain each `status`.
"""


def dictionary() -> str:
    lines = [_OPENING]
    for section, views in SECTIONS.items():
        lines.append(f"## {section}\n")
        for view in views:
            lines.append(f"### {view.name}\n\n{view.row}\n\n| Column | Type | Meaning |\n|---|---|---|")
            lines += [f"| `{column.name}` | {column.type} | {column.meaning} |" for column in view.columns]
            lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    print(dictionary(), end="")
