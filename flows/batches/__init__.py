"""Work through the cohorts in batches: memory stays bounded, and other processes or machines can share the work."""
