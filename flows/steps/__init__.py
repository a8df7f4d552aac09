"""Each step reads the counted records, calls the models for many cohorts at once, and stores the results."""

# In the order in which they run. Each is a module here with a function `run(connection, context)`.
STEPS = (
    "rates",
    "life",
    "repair",
    "forecast",
    "compare",
    "maintenance",
    "wear",
    "spares",
    "studies",
    "alerts",
    "report",
)
# These share their work out in batches of cohorts. The others pool the fleet, or solve single problems.
BATCHED_STEPS = ("rates", "life", "repair", "forecast", "compare", "maintenance")
