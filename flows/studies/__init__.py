"""Studies: a TOML file is checked by its kind's schema, fed from the warehouse, and solved by a model."""
