"""Each step reads the counted records, calls the models once for all cohorts, and stores the results."""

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
