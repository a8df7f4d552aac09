"""The keys of the study."""

from collections import Counter
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from failflow.errors import did_you_mean
from failflow.flows.studies.inputs import Amount, BaseStudy, Count, Name, Positive, Table, Whole
from failflow.flows.studies.refusal import Refusal
from failflow.models.fmea._screening import MOST_EXPERTS

FACTORS = ("severity", "occurrence", "detection")
_MOST_MODES = 1_000
_Score = Annotated[Count, Field(le=10)]


class Scores(Table):
    mode: Name
    expert: Name
    severity: _Score | None = None
    occurrence: _Score | None = None
    detection: _Score | None = None


class Records(Table):
    mode: Name
    cohort: Name | None = Field(default=None, alias="from")
    failure_mode: Name | None = None
    failures: Whole | None = None
    exposure: Positive | None = None
    cost: Amount | None = None


class Study(BaseStudy):
    scores: Annotated[list[Scores], Field(min_length=1, max_length=20_000)]
    field: Annotated[list[Records], Field(max_length=_MOST_MODES)] = []
    rpn_limit: Annotated[float, Field(gt=1, le=1000)] | None = None
    significance: Annotated[float, Field(ge=0.001, le=0.2)] = 0.05
    two_sided: bool = False
    least_gap: Annotated[Amount, Field(le=9)] = 0.0
    passes: Annotated[Whole, Field(le=MOST_EXPERTS)] = 1
    remove_pairs: bool = False
    occurrence_rates: Annotated[list[Positive], Field(min_length=9, max_length=9)] | None = None

    def by_mode(self) -> dict[str, list[Scores]]:
        modes: dict[str, list[Scores]] = {}
        for row in self.scores:
            modes.setdefault(row.mode, []).append(row)
        return modes

    @model_validator(mode="after")
    def _scores_fit(self) -> Self:
        if len(modes := self.by_mode()) > _MOST_MODES:
            raise Refusal("scores", f"there are over {_MOST_MODES:,} modes, which is the limit", "Split the study.")
        seen: set[tuple[str, str]] = set()
        spellings: dict[str, str] = {}
        experts = Counter[str]()
        for index, row in enumerate(self.scores):
            if (other := spellings.setdefault(folded(row.mode), row.mode)) != row.mode:
                raise Refusal(("scores", index, "mode"), f"{row.mode!r} is also written {other!r}", "Spell it one way.")
            if (pair := (row.mode, folded(row.expert))) in seen:
                raise Refusal(("scores", index), f"{row.expert!r} scores {row.mode!r} twice", "Keep one row.")
            seen.add(pair)
            experts[row.mode] += 1
            if experts[row.mode] > MOST_EXPERTS:
                raise Refusal(
                    ("scores", index), f"{row.mode!r} has over {MOST_EXPERTS} experts, the limit", "Ask fewer."
                )
            for factor in FACTORS if experts[row.mode] == 1 else ():
                if not any(getattr(own, factor) for own in modes[row.mode]):
                    raise Refusal(("scores", index), f"nobody scores the {factor} of {row.mode!r}", "Add a score.")
        return self

    @model_validator(mode="after")
    def _field_fits(self) -> Self:
        modes, seen = self.by_mode(), set()
        for index, row in enumerate(self.field):
            if row.mode not in modes:
                remedy = f"{did_you_mean(row.mode, modes)}Name it as in scores."
                raise Refusal(("field", index, "mode"), f"nobody scores {row.mode!r}", remedy)
            if row.mode in seen:
                raise Refusal(("field", index, "mode"), f"{row.mode!r} has two rows", "Keep one.")
            seen.add(row.mode)
            form = row.given("from", "failure_mode", "failures", "exposure")
            if form not in (["from"], ["from", "failure_mode"], ["failures", "exposure"]):
                remedy = "Give failures and exposure, or from with an optional failure_mode."
                raise Refusal(("field", index), f"{' with '.join(form) or 'a mode alone'} gives no frequency", remedy)
        if self.occurrence_rates and not self.field:
            raise Refusal("occurrence_rates", "it scores the rates in field, and there are none", "Add field.")
        if any(low >= high for low, high in pairwise(self.occurrence_rates or ())):
            raise Refusal("occurrence_rates", "they do not rise", "Give the rates at which the scores 2 to 10 begin.")
        return self


def folded(name: str) -> str:
    return " ".join(name.lower().split())
