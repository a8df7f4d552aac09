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

create temp view all_spells as
with closed as (
    select * from item_events
    union all by name
    select cohort_id, unit_key, slot, date '9999-12-31' as date, exit_age as age, false as is_failure
    from counted.touched join counted.units using (unit_key)
),
situated as (
    select
        *,
        -- The greatest earlier age, since a meter cannot put a later event before an earlier one.
        max(age) over earlier as started_at,
        lag(date) over history as start_date,
        -- After a failure that was only repaired, the part's life is over though it runs on.
        lag(renews, 1, true) over history as is_life,
        row_number() over history as step
    from closed
    window
        history as (partition by cohort_id, unit_key, slot order by date, is_failure desc, renews, age, row_id),
        earlier as (history rows between unbounded preceding and 1 preceding)
),
continued as (
    select cohort_id, unit_key, slot from item_events where not renews
),
installed as (
    select *, started_at as installed_at from situated anti join continued using (cohort_id, unit_key, slot)
    union all
    select *, max(if(is_life, started_at, null)) over (partition by cohort_id, unit_key, slot order by step)
    from situated semi join continued using (cohort_id, unit_key, slot)
)
select
    cohort_id, unit_key, slot, installed_at, started_at, greatest(age, started_at) as ended_at, start_date,
    nullif(date, date '9999-12-31') as end_date, is_failure as failed, renews, is_life, cause,
    if(is_failure, row_id, null) as failure_id, 1 as count, step
from installed
union all
-- The items of a unit that no record names share one row.
select
    cohort_id, unit_key, null, null, null, exit_age, null, null, false, null, true, null, null,
    quantity - coalesce(items, 0) as count, 0
from counted.cohorts
join counted.units using (product)
left join (select cohort_id, unit_key, count(*) as items from counted.touched group by all) using (cohort_id, unit_key)
where has_items and count > 0;

-- A spell runs from an item's entry or one of its events to the next event, or to the end of observation, where
-- `renews` and `end_date` are null. Ages are the part's; add `installed_at` for the unit's. A part's first spell is its
-- life. Only a later spell can have no length: its failure came at the age of the one before.
create table counted.spells as
with aged as (
    select
        all_spells.* replace (coalesce(start_date, units.entry_date) as start_date),
        coalesce(started_at, units.entry_age) - coalesce(installed_at, 0) as entry_age,
        ended_at - coalesce(installed_at, 0) as age,
        windows.least_age,
        installed_at is not null or (
            units.is_age_known and (units.entry_date = units.in_service_date or not may_be_renewed_unseen)
        ) as is_age_known
    from all_spells
    join counted.units using (unit_key)
    join windows using (unit_key)
    join counted.cohort_lives using (cohort_id)
),
timed as (
    -- The margin keeps rounding from making a life out of nothing.
    select
        *,
        age - entry_age > 1e-6 * least_age as has_length,
        -- Where meters and readings disagree on the order of two events, the days between them tell the life.
        least_age * if(installed_at is null, 1, greatest(1, 2 * (end_date - start_date))) as assumed_length
    from aged
)
select
    cohort_id, unit_key, slot, step::integer as step, entry_age,
    if(has_length, age, entry_age + if(is_life, assumed_length, 0)) as age,
    failed, renews, is_life, cause, failure_id, count::integer as count, is_age_known,
    installed_at is null as is_original, coalesce(installed_at, 0) as installed_at, start_date, end_date
from timed
where failed or has_length
order by cohort_id, unit_key, slot, step;

create view counted.lives as select * from counted.spells where is_life;
