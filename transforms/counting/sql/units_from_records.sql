-- With no register, a unit is seen from its first record through its last, and its age is unknown.
create temp table register as
select
    (row_number() over (order by unit_id) - 1)::integer as unit_key,
    null::bigint as row_id,
    unit_id,
    coalesce(arg_max(product, (date, row_id)), 'fleet') as product,
    null::date as in_service_date,
    null::date as retired_date,
    null::date as warranty_end_date,
    null::double as warranty_usage,
    greatest(min(date), getvariable('records_from')) as entry_date,
    max(date) as last_date
from dated anti join fates using (row_id)
where date is not null
group by unit_id
having entry_date <= last_date;
