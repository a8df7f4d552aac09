"""Single sheets that are analysed with no project: lives, Nevada tables and columns of values."""
