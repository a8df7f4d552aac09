-- Decimals add up alike in any order, so the same records give the same figures to the last digit.
create temp macro exact_sum(number) as sum(number::decimal(38, 12))::double;
create temp macro month_number(day) as 12 * year(date_of(day)) + month(date_of(day));

-- Usage by product and calendar month: as observed, and as expected from the end of the run on.
create table counted.product_months as
with observed as (
    select
        windows.product, segments.pace, false as is_planned,
        greatest(segments.from_day, windows.entry_day) as from_day,
        least(segments.to_day, windows.exit_day) as to_day
    from segments join windows using (unit_key)
),
planned as (
    -- With no register, a unit that had a record in the last year is taken to be still in service.
    select
        product, pace, true, day_of(getvariable('as_of')),
        least(day_of(retired_date), warranty_end_day, day_of(getvariable('forecast_end')))
    from windows
    where in_service_date is not null or last_date >= getvariable('as_of') - 365
),
spans as (
    select product, is_planned, from_day, to_day, exact_sum(pace) as pace, count(*) as units
    from (select * from observed union all select * from planned)
    where to_day > from_day
    group by product, is_planned, from_day, to_day
),
months as (
    select month, day_of(month) as first_day, day_of(last_day(month)) + 1 as end_day, month_number(first_day) as number
    from (
        select unnest(generate_series(
            date_trunc('month', date_of(min(from_day))), date_of(max(to_day)), interval 1 month
        ))::date as month
        from spans
    )
),
shares as (
    select product, month, is_planned, pace, units, least(to_day, end_day) - greatest(from_day, first_day) as days
    from (select *, unnest(generate_series(month_number(from_day), month_number(to_day))) as number from spans)
    join months using (number)
),
pieces as (
    select product, month, is_planned, pace * days as usage, units * days as unit_days from shares where days > 0
    union all
    -- What a unit's last event shows beyond its readings belongs to the month of that event.
    select
        units.product, date_trunc('month', units.last_event_date)::date, false, units.exit_age - windows.exit_age,
        units.days - (windows.exit_day - windows.entry_day)
    from counted.units join windows using (unit_key)
    where units.exit_age > windows.exit_age
)
select
    product,
    month,
    exact_sum(if(is_planned, 0, usage)) as usage,
    exact_sum(if(is_planned, 0, unit_days)) as unit_days,
    exact_sum(if(is_planned, usage, 0)) as planned_usage
from pieces
group by product, month
order by product, month;

-- What it takes to tell a unit's usage on any day, past or to come. Days are counted from 1970-01-01.
create table counted.usage_segments as
select unit_key, from_day, from_usage::double as from_usage, pace::double as pace
from segments semi join windows using (unit_key)
order by unit_key, from_day;

create table counted.usage_windows as
with used_up as (
    select unit_key, min(segments.from_day + (warranty_usage - segments.from_usage) / segments.pace) as day
    from windows join meter_segments as segments using (unit_key)
    where segments.pace > 0 and warranty_usage between segments.from_usage and coalesce(segments.to_usage, 'infinity')
    group by unit_key
),
metered as (
    select exists (from staged.readings anti join fates using (row_id)) or exists (from events where meter > 0) as is_metered
),
limited as (
    select
        windows.*,
        case
            when warranty_usage is null then 'infinity'::double
            when paces.unit_key is not null then coalesce(used_up.day, 'infinity')
            -- As in `usage_limits`: in a fleet that is never metered, the limit is a day count.
            when not is_metered then day_of(in_service_date) + warranty_usage
        end as used_up_day,
        least(day_of(warranty_end_date), used_up_day, day_of(retired_date)) as ends_on
    from windows left join used_up using (unit_key) left join paces using (unit_key) cross join metered
)
select
    unit_key, entry_day, exit_day, exit_age,
    day_of(getvariable('as_of')) as as_of_day,
    -- Until this day its failures will go on being recorded, as in `planned_usage`.
    if(
        in_service_date is not null or last_date >= getvariable('as_of') - 365,
        least(day_of(retired_date), warranty_end_day, 'infinity'::double),
        exit_day
    ) as planned_end_day,
    warranty_end_date is not null or warranty_usage is not null as has_warranty,
    -- Null without a warranty, where a usage limit has no meter to go by, and where no end is in sight.
    if(
        has_warranty and ends_on < as_of_day + if(used_up_day is null, 1, 36525), ends_on, null
    ) as covered_until_day
from limited
order by unit_key;
