"""Work through the cohorts in batches: memory stays bounded, and threads or Dask workers can share the work."""
