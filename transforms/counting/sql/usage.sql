insert into flags
select row_id, 'mistyped-reading', concat('The meter, ', amount(meter), ', does not fit the unit''s others and is not used.')
from clean_points where usage is null and usage_source = 'readings'
union all
select row_id, 'replaced-meter', concat('The meter falls to ', amount(meter), ' and stays low: it is taken as replaced.')
from clean_points where is_replaced
union all
select row_id, 'meter-not-new', concat('The meter shows ', amount(meter), ' on the in-service date; usage counts from there.')
from clean_points where is_start and meter > 0;

create temp table knots as
select
    unit_key::integer as unit_key, day, usage_source,
    usage - coalesce(start_meter, 0) as usage, meter, row_id, is_start
from clean_points
left join (select unit_key, meter as start_meter from clean_points where is_start and usage is not null) using (unit_key)
where usage is not null;

-- A unit's only meter has no other of its own to be held against, so it is held against its product.
create temp table lone_meters as
with own as (
    select
        unit_key, count(*) filter (not is_start) as points, max(row_id) filter (not is_start) as row_id,
        (max(usage) - min(usage)) / nullif(max(day) - min(day), 0) as pace
    from knots group by unit_key
)
select own.row_id from own join register using (unit_key)
window of_product as (partition by product)
qualify points = 1 and (
    pace > 10 * median(nullif(pace, 0)) over of_product
    -- A unit that fails has run.
    or pace = 0 and unit_key in (select unit_key from events where is_failure)
);

insert into flags
select row_id, 'mistyped-reading', concat('The unit''s only meter, ', amount(meter), ', is far out of line and not used.')
from knots join lone_meters using (row_id) where usage_source = 'readings';
delete from knots where row_id in (from lone_meters);

create temp table paces as
with own as (
    select
        unit_key,
        (max(usage) - min(usage)) / nullif(max(day) - min(day), 0) as pace,
        min(usage_source) as usage_source
    from knots group by unit_key
),
measured as (
    -- Meters on claims come only from units that failed, so readings are preferred.
    select
        product,
        coalesce(
            nullif(median(pace) filter (usage_source = 'readings'), 0),
            median(pace) filter (pace > 0)
        ) as pace
    from own join register using (unit_key) group by product
),
usual as (
    select product, coalesce(whole_fleet.pace, measured.pace) as pace from measured full join whole_fleet using (product)
)
select
    register.unit_key,
    coalesce(own.pace, usual.pace) as pace,
    usual.pace as usual_pace,
    if(own.pace is null, 'product-median', own.usage_source) as usage_source
from register
left join own using (unit_key)
join usual using (product)
where usual.pace is not null;

-- Usage is linear on each segment. The last one has no end, and goes on at the unit's mean pace.
create temp table meter_segments as
with first_knots as (
    select unit_key, min(day) as day, min(usage) as usage from knots group by unit_key
),
points as (
    select unit_key, day, usage, usage - meter as meter_offset from knots
    union all
    -- With no register a unit may be seen before its first reading, or have none.
    select
        unit_key, day_of(register.entry_date),
        coalesce(first_knots.usage - paces.pace * (first_knots.day - day_of(register.entry_date)), 0), 0
    from register
    join paces using (unit_key)
    left join first_knots using (unit_key)
    where first_knots.day is null or first_knots.day > day_of(register.entry_date)
)
select
    unit_key,
    day as from_day,
    lead(day) over by_day as to_day,
    usage as from_usage,
    lead(usage) over by_day as to_usage,
    coalesce((to_usage - from_usage) / (to_day - from_day), paces.pace) as pace,
    meter_offset,
    coalesce(lead(meter_offset) over by_day, meter_offset) as next_meter_offset
from points join paces using (unit_key)
window by_day as (partition by unit_key order by day);

-- The day on which the warranty's usage runs out. In a fleet counted in days and never metered, it is a day count.
create temp table usage_limits as
select
    register.unit_key,
    min(segments.from_day + (register.warranty_usage - segments.from_usage) / segments.pace) as day
from register join meter_segments as segments using (unit_key)
where getvariable('claims_stop_with_warranty')
    and segments.pace > 0
    and register.warranty_usage between segments.from_usage and coalesce(segments.to_usage, 'infinity')
group by register.unit_key
union all
select unit_key, day_of(in_service_date) + warranty_usage
from register
where getvariable('claims_stop_with_warranty') and getvariable('in_days') and not exists (select 1 from paces);

create temp table segments as
select * from meter_segments where not getvariable('in_days')
union all
select unit_key, day_of(coalesce(in_service_date, entry_date)), null, 0, null, 1, 0, 0
from register where getvariable('in_days');

create temp table windows as
with days as (
    select
        register.*,
        if(getvariable('in_days'), 1, paces.pace) as pace,
        if(getvariable('in_days'), 'calendar', paces.usage_source) as usage_source,
        -- The least age at which anything can fail: half a day's use.
        if(getvariable('in_days'), 1, coalesce(nullif(paces.pace, 0), paces.usual_pace)) / 2 as least_age,
        day_of(entry_date) as entry_day,
        least(if(getvariable('claims_stop_with_warranty'), day_of(warranty_end_date), null), usage_limits.day)
            as warranty_end_day,
        greatest(entry_day, least(day_of(last_date), day_of(getvariable('as_of')), warranty_end_day)) as exit_day
    from register
    left join paces using (unit_key)
    left join usage_limits using (unit_key)
)
select
    days.*,
    at_entry.from_usage + at_entry.pace * (days.entry_day - at_entry.from_day) as entry_age,
    at_exit.from_usage + at_exit.pace * (days.exit_day - at_exit.from_day) as exit_age
from days
join segments as at_entry on at_entry.unit_key = days.unit_key
    and days.entry_day >= at_entry.from_day and days.entry_day < coalesce(at_entry.to_day, 'infinity')
join segments as at_exit on at_exit.unit_key = days.unit_key
    and days.exit_day >= at_exit.from_day and days.exit_day < coalesce(at_exit.to_day, 'infinity');

-- A product with no meter at all has no usage to count, and another product's pace would be a guess.
insert into fates
select row_id, unnest(rejected('no-usage', concat(
    'No unit of product ''', product, ''' has a meter reading above 0, so its usage is unknown. Add readings.'
)))
from register anti join windows using (unit_key)
where row_id is not null;
