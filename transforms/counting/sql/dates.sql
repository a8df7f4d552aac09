-- The run's dates come before every other check. Readings before records_from still tell the usage, and one on the
-- as-of day tells it at the very end of the run.
insert into fates
with checked as (
    select
        row_id,
        case
            when date > getvariable('as_of') or (date = getvariable('as_of') and kind <> 'readings')
                then filtered('after-run', concat('It is dated ', date, ', after the end of the run.'))
            when date < getvariable('records_from') and kind in ('claims', 'repairs')
                then filtered('before-records', concat('It is dated ', date, ', before records_from.'))
            when problem is not null then rejected('bad-value', problem)
        end as fate
    from dated
    union all
    select
        row_id,
        case
            when in_service_date >= getvariable('as_of')
                then filtered('after-run', concat('It enters service on ', in_service_date, ', after the run ends.'))
            when retired_date < getvariable('records_from')
                then filtered('before-records', concat('It retired on ', retired_date, ', before records_from.'))
            when problem is not null then rejected('bad-value', problem)
            when retired_date < in_service_date
                then rejected('dates-out-of-order', 'It retires before it enters service. Correct one of the dates.')
            when warranty_end_date < in_service_date and getvariable('claims_stop_with_warranty')
                then rejected('dates-out-of-order', 'Its warranty ends before it enters service. Correct a date.')
        end
    from staged.units anti join fates using (row_id)
    union all
    select row_id, rejected('bad-value', problem)
    from staged.components anti join fates using (row_id)
    where problem is not null
)
select row_id, unnest(fate) from checked where fate is not null;
