-- What the meters showed: a unit's readings, or the meters on its other records when it has none.
create temp table meter_points as
with readings as (
    select readings.row_id, register.unit_key, readings.date, readings.usage as meter, 'readings' as usage_source
    from staged.readings as readings
    anti join fates using (row_id)
    join register using (unit_id)
    where getvariable('needs_meters')
),
unread as (
    select unit_key, unit_id, in_service_date, last_date from register
    anti join (select distinct unit_key from readings) using (unit_key)
    where getvariable('needs_meters')
),
measured as (
    select row_id, unit_key, date, usage as meter, least(last_date, getvariable('as_of')) as end_date
    from staged.measurements
    anti join fates using (row_id)
    join unread using (unit_id)
    where usage > 0 and not getvariable('in_days')
),
dated_meters as (
    select * from readings
    union all
    select row_id, unit_key, date, meter, 'event-meters' from measured where date is not null
    union all
    select events.row_id, unit_key, date, meter, 'event-meters'
    from events join unread using (unit_key)
    -- A meter of 0 on a claim is a field left empty. The date of a claim that is left out has not been checked.
    where meter > 0 and date between coalesce(in_service_date, date) and getvariable('as_of')
),
shown as (
    select * from dated_meters
    union all
    -- A bench test has meters and no calendar. Its last one then stands for the unit's end.
    select row_id, unit_key, end_date, meter, 'undated-meters' from measured where not exists (from dated_meters)
),
daily as (
    select unit_key, date, arg_max(row_id, (meter, row_id)) as row_id, max(meter) as meter, min(usage_source) as usage_source
    from shown
    group by unit_key, date
),
starts as (
    -- Usage counts from 0 on the in-service date. A reading on that day is the trip to the customer, unless it is
    -- over three months' use: then the meter was not new, and usage counts from where it stood.
    select
        register.unit_key, register.in_service_date as date, first.row_id,
        if(first.meter > 90 * (last.meter - first.meter) / nullif(last.date - first.date, 0), first.meter, 0) as meter
    from register
    left join readings as first on first.unit_key = register.unit_key and first.date = register.in_service_date
    left join (select unit_key, max(date) as date, max(meter) as meter from readings group by unit_key) as last
        on last.unit_key = register.unit_key
    where register.in_service_date is not null
    qualify row_number() over (partition by register.unit_key order by first.row_id desc) = 1
)
select unit_key::bigint as unit_key, day_of(date) as day, row_id, meter, usage_source, false as is_start
from daily anti join starts using (unit_key, date)
union all
select unit_key, day_of(date), row_id, meter, null, true from starts
order by unit_key, day;
