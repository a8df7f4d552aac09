"""The views of the step `studies`."""

from failflow.warehouse.schema.declaration import COHORT, View, bounds, number, text, whole

_STUDY = text("study", "The file's path below studies/, without .toml.")

STUDIES = View(
    "studies",
    "One file in studies/, as solved in the last run.",
    (
        _STUDY,
        text("kind", "The study's kind, where it could be read."),
        text("status", "`ok`; `invalid` file; `no-estimate` for a link; `unsolvable` problem; or `failed`, our fault."),
        text("answer", "The answer in words."),
        text("message", "Unless `ok`: the place, the cause and the remedy."),
        text("inputs", "The study's keys as JSON: inputs ->> 'horizon'."),
        text("result", "What `failflow solve --format json` prints: result ->> 'expected_failures'."),
        text("source", "The file's text."),
        text("presentation", "The report's tables, curves and drawings, as JSON. Its layout may change."),
    ),
    step="studies",
)
STUDY_FIGURES = View(
    "study_figures",
    "One number of a study's result, outside its lists.",
    (
        _STUDY,
        text("figure", "Its path in `result`, such as independent.service_interval."),
        number("value", "In the study's units."),
        *bounds("value", "Both are empty where no uncertainty is carried, or the data set no limit."),
    ),
    step="studies",
)
STUDY_ESTIMATES = View(
    "study_estimates",
    "One estimate that a study took from the warehouse.",
    (
        _STUDY,
        text("input", "The key in the study."),
        *COHORT,
        text("origin", "The view that holds the estimate, or the records from which it was made."),
        text("description", "The estimate in words, with its bounds."),
        whole("size", "The failures, repairs or parts on which it rests."),
    ),
    step="studies",
)

VIEWS: tuple[View, ...] = (STUDIES, STUDY_FIGURES, STUDY_ESTIMATES)
