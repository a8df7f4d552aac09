"""failflow: dependability figures, forecasts and maintenance advice from claim and repair records."""
