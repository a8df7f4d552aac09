"""The share of human causes in the field, as a check on the typed errors."""

import numpy as np

from failflow.flows.studies.answer import Figure
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import Refusal
from failflow.models.compare.binomial import odds_bounds
from failflow.wording import counted

_CAUSES = """select cause, count(*) as failures from counted.failures as failures
join counted.members on members.member_id = failures.cohort_id where members.cohort_id = ? group by cause"""


def human_share(links: Links, name: str) -> Figure:
    cohort = links.cohort("records", name, has_usage=False)
    counts = {row["cause"]: row["failures"] for row in links.rows(_CAUSES, cohort["cohort_id"])}
    human, technical, unknown = (counts.get(cause, 0) for cause in ("human", "technical", "unknown"))
    if not (known := human + technical):
        cause = f"no failure of {cohort['name']} has a recorded cause"
        raise Refusal("records", cause, "Give the claims a cause, or remove records.", "no-estimate")
    odds = odds_bounds(np.array(float(human)), np.array(float(technical)), (1 - links.level) / 2)
    share = Figure(human / known, *(1 - 1 / (1 + float(end)) for end in odds))
    text = f"{human:,} human among {counted(known, 'failure')} with a known cause"
    links.note("records", cohort, "failures", text, known, **share.fields("human_share"))
    if unknown:
        links.caveats.append(f"The human share leaves out {counted(unknown, 'failure')} of unknown cause.")
    return share
