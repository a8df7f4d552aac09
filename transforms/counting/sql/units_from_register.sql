create temp table register as
select
    (row_number() over (order by unit_id) - 1)::integer as unit_key,
    row_id,
    unit_id,
    coalesce(product, 'fleet') as product,
    in_service_date,
    retired_date,
    warranty_end_date,
    warranty_usage,
    greatest(in_service_date, getvariable('records_from')) as entry_date,
    retired_date as last_date
from staged.units anti join fates using (row_id)
qualify row_number() over (partition by unit_id order by row_id desc) = 1;

insert into fates
with left_out as (
    select
        units.unit_id,
        arg_max(fates.outcome, row_id) as outcome,
        arg_max(fates.rule, row_id) as rule,
        arg_max(concat(sheets.place, ', line ', units.line), row_id) as place,
        arg_max(units.in_service_date, row_id) as in_service_date,
        arg_max(units.retired_date, row_id) as retired_date
    from staged.units as units
    join fates using (row_id)
    join sheet_places as sheets using (sheet_id)
    where fates.outcome <> 'superseded'
    group by units.unit_id
),
checked as (
    select
        dated.row_id,
        coalesce(register.in_service_date, left_out.in_service_date) as since,
        case
            when register.unit_id is null and left_out.unit_id is null
                then rejected('unknown-unit', concat(
                    'Unit ''', dated.unit_id, ''' is not in the register. Add it, or correct the identifier.'
                ))
            when dated.date < since
                then rejected('before-service', concat(
                    'It is dated ', dated.date, ', but unit ''', dated.unit_id, ''' entered service on ', since,
                    '. Correct one of the dates.'
                ))
            when register.unit_id is not null then null
            when left_out.outcome = 'rejected'
                then rejected('unit-rejected', concat(
                    'The row of unit ''', dated.unit_id, ''' was rejected. Correct ', left_out.place, '.'
                ))
            else filtered('unit-filtered', concat('Unit ''', dated.unit_id, ''' is left out (', left_out.place, ').'))
        end as fate
    from dated
    anti join fates using (row_id)
    left join register on register.unit_id = dated.unit_id
    left join left_out on left_out.unit_id = dated.unit_id
)
select row_id, unnest(fate) from checked where fate is not null;
