"""The periodic report: its scope, its figures, and the keeping of what was issued."""
