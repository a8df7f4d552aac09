"""The DuckDB warehouse: schema, migrations, safe publishing and queries."""
