-- Give each measurement its item and its unit's age.
create or replace temp table aged_readings as
with measured as (
    select
        measurements.row_id, cohorts.cohort_id::bigint as cohort_id, unit_key, unit_id, date, usage, wear, position,
        units.usage_source, units.pace, date - date '1970-01-01' as day,
        quantity > 1 or count(distinct position) over (partition by cohorts.cohort_id, unit_key) > 1 as needs_position,
        coalesce(wear_limit, 2 * median(abs(wear)) over (partition by cohorts.cohort_id)) as size
    from counted.measurements
    join counted.units using (unit_id)
    join counted.cohorts on cohorts.product = units.product and cohorts.component = coalesce(measurements.component, 'unit')
)
select
    row_id, cohort_id, measured.unit_key, unit_id, date, wear, size, needs_position,
    if(needs_position, position, null) as position,
    segments.from_usage + segments.pace * (day - segments.from_day) as by_readings,
    case
        -- In a fleet that counts days, a meter is something else, unless there are no others.
        when usage_source = 'calendar' then coalesce(by_readings, if(exists (from counted.readings), null, usage))
        -- As on a claim, a meter far from the readings is mistyped, or has been replaced.
        when abs(usage - by_readings) > 0.25 * abs(by_readings) + 30 * measured.pace then by_readings
        when usage = 0 and by_readings > measured.pace then by_readings
        else coalesce(usage, by_readings)
    end::double as unit_age
from measured
asof left join counted.usage_segments as segments on segments.unit_key = measured.unit_key and day >= segments.from_day;

-- The items: those measured, and in units that never were, the cohort's usual positions.
create or replace temp table measured_items as
with seen as (
    select cohort_id, unit_key, position, count(*) as readings from aged_readings
    where position is not null or not needs_position
    group by all
),
usual as (
    select cohort_id, product, position from seen join counted.cohorts using (cohort_id)
    group by cohort_id, product, position, quantity
    qualify row_number() over (partition by cohort_id order by sum(readings) desc, position) <= quantity
),
items as (
    select cohort_id, unit_key, position from seen
    union all
    select cohort_id, unit_key, position from usual join in_service using (product) anti join seen using (cohort_id, unit_key)
)
select
    row_number() over (order by cohort_id, unit_key, position) as item, items.*, unit_id,
    is_age_known and (entry_date = in_service_date or not may_be_renewed_unseen) as starts_new,
    if(usage_source = 'undated-meters', null, pace)::double as pace
from items join counted.units using (unit_key) join counted.cohort_lives using (cohort_id);

create or replace temp table item_renewals as
with replaced as (
    select cohort_id, unit_key, position, failure_date as date, age from counted.failures where action = 'replace'
    union all
    select cohort_id, unit_key, position, date, age from counted.renewals
),
placed as (
    select item, date, max(age)::double as installed_at, replaced.position is null and items.position is not null as is_unplaced
    from measured_items as items join replaced using (cohort_id, unit_key)
    where items.position is null or replaced.position is null or items.position = replaced.position
    group by all
)
select *, row_number() over (partition by item, is_unplaced order by date) as renewals from placed;

create or replace temp table wear_items as
with latest as (
    select
        item,
        max(renewals) filter (not is_unplaced) as renewals,
        max(installed_at) filter (not is_unplaced) as installed_at,
        max(installed_at) filter (is_unplaced) as unplaced_at
    from item_renewals group by item
)
select
    item, cohort_id, items.unit_id, position, items.pace, unit_age, days_left, unplaced_at,
    coalesce(renewals, 0) as renewals, coalesce(installed_at, 0) as installed_at,
    starts_new or renewals is not null as is_from_new
from measured_items as items left join latest using (item) left join in_service using (unit_key);

-- A reading on the day of a replacement is the old part's if it shows wear. Otherwise it could be either's.
create or replace temp table placed_readings as
with renewed as (from item_renewals where not is_unplaced),
counted_before as (
    select
        readings.row_id, items.item,
        count(*) filter (coalesce(renewed.date < readings.date, installed_at < unit_age)) as renewals,
        bool_or(coalesce(renewed.date = readings.date, installed_at = unit_age)) as is_on_the_day
    from aged_readings as readings
    join measured_items as items
        on items.cohort_id = readings.cohort_id and items.unit_key = readings.unit_key
        and items.position is not distinct from readings.position
    left join renewed using (item)
    where readings.position is not null or not needs_position
    group by all
)
select
    row_id, item, readings.cohort_id, readings.unit_id, readings.position, readings.date, unit_age, wear::double as wear,
    coalesce(renewals, 0) as renewals, coalesce(installed_at, 0) as installed_at,
    if(unit_age is null, null, greatest(unit_age - coalesce(installed_at, 0), 0)) as age,
    coalesce(starts_new or renewals > 0, false) as is_from_new,
    case
        when item is null then 'no-position'
        when unit_age is null then 'no-age'
        when is_on_the_day and abs(wear) < 0.2 * size then 'old-or-new-part'
    end as left_out,
    file, sheet, line, file_id
from aged_readings as readings
left join counted_before using (row_id)
left join (select item, starts_new from measured_items) using (item)
left join (select item, renewals, installed_at from renewed) using (item, renewals)
join (select row_id, sheet_id, line from counted.rows) using (row_id)
join received.sheets using (sheet_id)
join received.files using (file_id);
