create temp table item_events as
with happened as (
    select failure_id as row_id, cohort_id, unit_key, slot, failure_date as date, age, true as is_failure,
        action = 'replace' as renews, cause::enum('human', 'technical', 'unknown') as cause, is_action_stated
    from counted.failures
    union all
    select row_id, cohort_id, unit_key, slot, date, age, false, true, null, true from counted.renewals
)
select * from happened where slot is not null
union all
-- Where the position is unknown, one is drawn: exact under a constant rate, and it understates wear-out. The draw
-- depends on the event alone, so it is the same every night. Events of one day go to different items.
select happened.* replace (
    (1 + (
        md5_number_lower(concat_ws('|', units.unit_id, cohorts.component, date)) % quantity
        + row_number() over (partition by cohort_id, unit_key, date order by is_failure desc, age, happened.row_id)
    ) % quantity)::integer as slot
)
from happened
join counted.units using (unit_key)
join counted.cohorts using (cohort_id)
where slot is null;

-- A part that fails in two ways on one day is replaced once, unless the records show two replacements. Otherwise the
-- second failure would end a life of no length, and a few of those make any part look like an early failer.
update item_events set renews = false
where row_id in (
    select row_id from item_events
    semi join (
        select cohort_id, unit_key, slot, date from item_events where is_failure group by all having count(*) > 1
    ) using (cohort_id, unit_key, slot, date)
    where is_failure and renews
    window same_day as (partition by cohort_id, unit_key, slot, date order by age, row_id)
    qualify not (is_action_stated and lead(is_action_stated) over same_day) and lead(row_id) over same_day is not null
);

create table counted.cohort_lives as
select
    cohorts.cohort_id,
    -- A kind of part that does get replaced may have been replaced before the records begin.
    (cohorts.on_failure = 'replace' or cohorts.cohort_id in (select cohort_id from item_events where renews))
        and not getvariable('original_parts') as may_be_renewed_unseen,
    cohorts.cohort_id in (
        select cohort_id from counted.failures where slot is null
        union all select cohort_id from counted.renewals where slot is null
        union all select cohort_id from named_positions anti join counted.positions using (cohort_id, slot)
    ) as is_approximate
from counted.cohorts;

create table counted.touched as select distinct cohort_id, unit_key, slot from item_events;

-- spells.py fills it, and says what a spell is.
create table counted.spells (
    cohort_id integer, unit_key integer, slot integer, step integer, entry_age double, age double, failed boolean,
    renews boolean, is_life boolean, cause enum('human', 'technical', 'unknown'), failure_id bigint, count integer,
    is_age_known boolean, is_original boolean, installed_at double, start_date date, end_date date
);

create view counted.lives as select * from counted.spells where is_life;
