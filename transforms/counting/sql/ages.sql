-- Give each event its age, and decide whether it lies in its item's window.
create temp table aged_events as
with placed as (
    select
        events.row_id, events.unit_key, events.date, events.is_failure, events.left_out_by, events.status,
        events.position, events.is_failure or events.action in ('replace', 'preventive_replace') as is_counted,
        events.component, register.product, register.unit_id, register.retired_date, register.warranty_end_date,
        register.warranty_usage, windows.warranty_end_day, windows.entry_age, windows.least_age, cohorts.cohort_id,
        day_of(events.date) as day,
        if(getvariable('in_days'), null, events.meter) as meter
    from events
    join register using (unit_key)
    left join windows using (unit_key)
    left join counted.cohorts on cohorts.product = register.product and cohorts.component = events.component
),
metered as (
    select
        placed.*,
        segments.from_usage + segments.pace * (day - segments.from_day) as by_readings,
        -- Where the meter was changed between two readings, either may have been the one that was read.
        meter + if(
            abs(meter + meter_offset - by_readings) <= abs(meter + next_meter_offset - by_readings),
            meter_offset, next_meter_offset
        ) as by_meter,
        -- Between two readings any value is possible; after the last, up to three times the pace.
        coalesce(segments.to_usage, 3 * by_readings - 2 * segments.from_usage) as most,
        greatest(segments.from_usage - by_meter, by_meter - most, 0) as conflict,
        conflict > 0.25 * abs(by_readings) + 60 * least_age or (meter = 0 and by_readings > 2 * least_age) as is_mistyped
    from placed
    asof left join segments on segments.unit_key = placed.unit_key and placed.day >= segments.from_day
)
select
    row_id, cohort_id, unit_key, date, position, is_failure, is_counted, is_mistyped, meter, by_readings,
    conflict > 2 * least_age as is_in_conflict,
    if(meter is null or is_mistyped, by_readings, by_meter) as plain_age,
    if(plain_age > entry_age, plain_age, entry_age + if(is_failure, least_age, 0)) as age,
    case
        when left_out_by = 'status' then filtered('status', concat('Its status is ', status, ', so it is no failure.'))
        when left_out_by is not null then filtered(left_out_by, null)
        when entry_age is null then rejected('no-usage', concat(
            'No unit of product ''', product, ''' has a meter reading above 0, so its usage is unknown. Add readings.'
        ))
        when date > retired_date then rejected('after-retirement', concat(
            'It is dated ', date, ', but unit ''', unit_id, ''' retired on ', retired_date, '. Correct one of the dates.'
        ))
        when getvariable('claims_stop_with_warranty') and (
            date > warranty_end_date
            or if(getvariable('in_days'), day > warranty_end_day, greatest(plain_age, entry_age) > warranty_usage)
        ) then filtered('after-warranty', 'The unit''s warranty had ended, and claims stop with the warranty.')
        when cohort_id is null then rejected('unknown-component', concat(
            'The catalogue has no component ''', component, ''' for product ''', product,
            '''. Add it, or correct the name.'
        ))
    end as fate
from metered;

insert into fates
select row_id, unnest(fate) from aged_events anti join fates using (row_id) where fate is not null;

-- Repairs share the fate of their claim.
insert into fates
select work.row_id, fates.outcome, fates.rule, concat('It belongs to a failure that does not count: ', fates.reason)
from work join fates on fates.row_id = work.leader_id
where work.row_id <> work.leader_id;

insert into flags
select
    row_id,
    if(is_mistyped, 'mistyped-meter', 'meter-conflict'),
    concat(
        'Its meter shows ', amount(meter), ' where the readings give ', amount(by_readings),
        if(is_mistyped, '; the readings are used.', '; its meter is used.')
    )
from aged_events
where meter is not null and (is_mistyped or is_in_conflict);

insert into fates
select measurements.row_id, unnest(rejected('unknown-component', concat(
    'The catalogue has no component ''', measurements.component, ''' for product ''', windows.product,
    '''. Add it, or correct the name.'
)))
from staged.measurements as measurements
anti join fates using (row_id)
join windows using (unit_id)
anti join counted.cohorts
    on cohorts.product = windows.product and cohorts.component = coalesce(measurements.component, 'unit');
