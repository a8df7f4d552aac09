"""A cohort's lives as a pass-or-fail test of one duration."""

from dataclasses import asdict, dataclass

from failflow.flows.studies.answer import typed
from failflow.flows.studies.links import Key, Links
from failflow.flows.studies.refusal import Refusal
from failflow.wording import counted

# A life counts by when it began, never by how it ended: young failures without their young survivors would overstate
# the failed share. A failure may be why a unit was retired, so such a unit is taken to have run on at its pace.
_TRIALS = """with chosen as (
    select count, least(lives.age, $duration) as age, failed and lives.age <= $duration as has_failed,
        lives.age >= $duration * (1 - 1e-12) as has_lasted
    from counted.lives join counted.units using (unit_key)
    where cohort_id = $cohort and lives.is_age_known and lives.entry_age = 0
        and exit_age - installed_at + if(
            retired_date <= exit_date + 1,
            coalesce(pace, 0) * greatest((select arg_max(as_of, run_id) from runs where status = 'ok') - exit_date, 0),
            0
        ) >= $duration * (1 - 1e-12)
)
select
    coalesce(sum(count) filter (has_failed or has_lasted), 0)::bigint,
    coalesce(sum(count) filter (has_failed), 0)::bigint,
    coalesce(sum(count) filter (not has_failed and not has_lasted), 0)::bigint,
    sum(count * age),
    (select is_approximate from counted.cohort_lives where cohort_id = $cohort)
from chosen"""


@dataclass(frozen=True)
class FieldTrials:
    """``withdrawn`` lives ended early with no failure, and are not among the ``items``."""

    items: int
    failures: int
    withdrawn: int
    exposure: float


def field_trials(links: Links, key: Key, name: str, duration: float) -> FieldTrials:
    cohort, age = links.cohort(key, name), typed(duration, links.unit)
    if not cohort["has_items"]:
        cause = f"{cohort['name']} is an assembly, which has no lives"
        raise Refusal(key, cause, "Name one of its parts.", "no-estimate")
    query = links.connection.sql(_TRIALS, params={"cohort": cohort["cohort_id"], "duration": duration})
    [(*counts, is_approximate)] = query.fetchall()
    found = FieldTrials(*counts)
    if found.items == found.failures:
        cause = f"no life of {cohort['name']} was watched from new and outlasted {age}"
        raise Refusal(key, cause, "Choose a lower age, or type the counts.", "no-estimate")
    description = f"{counted(found.failures, 'failure')} by {age} in {counted(found.items, 'life', 'lives')} from new"
    links.note_records(key, cohort, "lives", description, found.items, duration=duration, **asdict(found))
    if found.withdrawn:
        links.caveats.append(
            f"Left out: {counted(found.withdrawn, 'life', 'lives')} of {cohort['name']} that ended before {age} with "
            "no failure. So the estimate and its lower bound err low; a lower age loses fewer."
        )
    if is_approximate:
        links.caveats.append(f"The lives of {cohort['name']} are approximate, since some records name no position.")
    return found
