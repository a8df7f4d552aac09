create temp view loaded_events as
select row_id, cohort_id, unit_key, date, age, is_failure, position from aged_events where fate is null and is_counted;

-- The items of a unit are numbered slots. The positions that records name most often get them.
create temp table named_positions as
select
    cohort_id, position,
    row_number() over (partition by cohort_id order by count(*) desc, position)::integer as slot
from loaded_events where position is not null
group by cohort_id, position;

create table counted.positions as
select cohort_id, slot, position from named_positions join counted.cohorts using (cohort_id) where slot <= quantity;

create temp table placed_events as
select loaded_events.*, if(cohorts.quantity = 1, 1, positions.slot) as slot
from loaded_events
join counted.cohorts using (cohort_id)
left join counted.positions using (cohort_id, position);

create temp view described_events as
select events.*, cohort_id, age, slot from events join (select row_id, cohort_id, age, slot from placed_events) using (row_id);

-- Failures of one item on one day are one, unless something that both state differs. Unknown items merge nothing.
create temp table merges as
with repeated as (
    select * from described_events
    semi join (
        select cohort_id, unit_key, slot, date from placed_events
        where is_failure and slot is not null and getvariable('merge_same_day')
        group by all having count(*) > 1
    ) using (cohort_id, unit_key, slot, date)
    where is_failure
),
filled as (
    select
        row_id, cohort_id, unit_key, slot, date, is_claim,
        coalesce(position, min(position) over same_day) as position_key,
        coalesce(folded(description), min(folded(description)) over same_day) as description_key,
        coalesce(folded(failure_mode), min(folded(failure_mode)) over same_day) as mode_key
    from repeated
    window same_day as (partition by cohort_id, unit_key, slot, date)
)
select
    row_id,
    first(row_id) over (
        partition by cohort_id, unit_key, slot, date, position_key, description_key, mode_key
        order by is_claim desc, row_id
    ) as failure_id
from filled;

create table counted.failures as
with merged as (
    select
        failure_id, cohort_id, unit_key, slot, date, max(age) as age, min(position) as position, max(action) as action,
        arg_min(cause, (cause = 'unknown', row_id)) as cause, arg_min(failure_mode, row_id) as failure_mode,
        arg_min(severity, row_id) as severity, sum(cost) as cost, arg_min(description, row_id) as description,
        sum(hours) as hours, min(started_at) as started_at, max(finished_at) as finished_at,
        sum(repairs) as repairs, count(*) - 1 as merged
    from described_events join merges using (row_id)
    group by failure_id, cohort_id, unit_key, slot, date
    union all by name
    select
        row_id as failure_id, cohort_id, unit_key, slot, date, age, position, action, cause, failure_mode, severity,
        cost, description, hours, started_at, finished_at, repairs, 0 as merged
    from described_events anti join merges using (row_id)
    where is_failure
)
select
    failure_id, cohort_id, unit_key, slot, position, date as failure_date, age,
    -- A whole unit is renewed only where on_failure says so.
    if(cohorts.component = 'unit' and on_failure = 'repair', 'repair', coalesce(action, on_failure)) as action,
    merged.action is not null as is_action_stated,
    coalesce(cause, 'unknown') as cause, failure_mode, severity, cost, description,
    -- Repairs that overlap, or one that was entered twice, do not add up.
    if(repairs > 1, least(hours, epoch(finished_at - started_at) / 3600), hours) as repair_hours,
    merged::integer as merged
from merged join counted.cohorts using (cohort_id)
order by cohort_id, failure_id;

create table counted.renewals as
select row_id, cohort_id, unit_key, slot, position, date, age, action, cost
from described_events join counted.cohorts using (cohort_id)
where not is_failure and not (cohorts.component = 'unit' and cohorts.on_failure = 'repair');

-- A unit is seen at least as long as its records show it to have run.
create table counted.units as
with reached as (select unit_key, max(age) as age, max(date) as date from placed_events group by unit_key)
select
    windows.unit_key, windows.row_id as register_row_id, windows.unit_id, windows.product,
    windows.in_service_date, windows.retired_date,
    windows.warranty_end_date, windows.warranty_usage, windows.entry_date,
    greatest(date_of(windows.exit_day), reached.date) as exit_date,
    windows.entry_age,
    greatest(windows.exit_age, reached.age) as exit_age,
    windows.exit_day - windows.entry_day + if(windows.exit_day = windows.entry_day and reached.age > windows.entry_age, 0.5, 0)
        as days,
    windows.in_service_date is not null as is_age_known,
    windows.pace, windows.usage_source,
    reached.date as last_event_date,
    map_from_entries(coalesce(written.attributes, [])) as attributes
from windows
left join reached using (unit_key)
left join staged.units as written on written.row_id = windows.row_id
order by unit_key;
