-- Keep the fate of every row. The loaded records are views of the staged ones.
create table counted.fates as from fates;

create table counted.failure_rows as
with members as (
    select row_id, row_id as leader_id, null as matched_by from placed_events where is_failure
    union all
    select row_id, leader_id, matched_by from work
    semi join placed_events on placed_events.row_id = leader_id
    where work.row_id <> leader_id
)
select members.row_id, coalesce(merges.failure_id, members.leader_id) as failure_id, members.matched_by
from members left join merges on merges.row_id = members.leader_id;

create view counted.rows as
select row_id, sheet_id, line, kind, source, coalesce(fates.outcome, 'loaded') as outcome, fates.rule, fates.reason
from staged.rows left join counted.fates using (row_id);

create table counted.flags as select * from flags anti join fates using (row_id);

create view counted.claims as
select
    row_id, failure_id, claim_id, unit_id, component, position, failure_date, reported_date, usage, status, cause,
    failure_mode, severity, cost, description, map_from_entries(coalesce(attributes, [])) as attributes
from staged.claims anti join counted.fates using (row_id) left join counted.failure_rows using (row_id);

create view counted.repairs as
select
    row_id, failure_id, matched_by, repair_id, claim_id, unit_id, component, position, started_at, finished_at, hours,
    action, usage, labour_hours, cost, description, map_from_entries(coalesce(attributes, [])) as attributes
from staged.repairs anti join counted.fates using (row_id) left join counted.failure_rows using (row_id);

create view counted.readings as
select row_id, unit_id, date, usage, map_from_entries(coalesce(attributes, [])) as attributes
from staged.readings anti join counted.fates using (row_id);

create view counted.measurements as
select row_id, unit_id, component, position, date, usage, wear, map_from_entries(coalesce(attributes, [])) as attributes
from staged.measurements anti join counted.fates using (row_id);

-- The values of the compare_by attributes. Spellings that differ only in case or spacing are one value.
create temp table factors as select unnest(getvariable('compare_by')::varchar[]) as factor;

create temp table factor_values as
with of_units as (
    select factor, unit_key, if(factor = 'unit_id', unit_id, attributes[factor]) as value from counted.units, factors
),
of_records as (
    select factor, failure_id, arg_min(attributes[factor], (rank, row_id)) as value
    from (
        select 1 as rank, row_id, map_from_entries(attributes) as attributes from staged.repairs
        where attributes is not null
        union all select 2, row_id, map_from_entries(attributes) from staged.claims where attributes is not null
    )
    anti join fates using (row_id) join counted.failure_rows using (row_id), factors
    where attributes[factor] is not null
    group by factor, failure_id
),
of_failures as (
    select
        factors.factor, failures.cohort_id, failures.failure_id,
        coalesce(
            case factors.factor
                when 'position' then failures.position
                when 'cause' then nullif(failures.cause, 'unknown')
                when 'failure_mode' then failures.failure_mode
                when 'severity' then failures.severity
                when 'action' then failures.action
            end,
            of_records.value,
            of_units.value
        ) as value
    from counted.failures
    cross join factors
    left join of_records on of_records.factor = factors.factor and of_records.failure_id = failures.failure_id
    left join of_units on of_units.factor = factors.factor and of_units.unit_key = failures.unit_key
)
select * from of_units where value is not null union all by name select * from of_failures where value is not null;

create temp table spellings as
with counts as (select factor, value, count(*) as times from factor_values group by factor, value)
select
    factor, value,
    first(value) over (partition by factor, if(factor = 'unit_id', value, folded(value)) order by times desc, value)
        as usual
from counts;

create table counted.factor_labels as
select factor, value, (row_number() over (partition by factor order by value) - 1)::integer as label
from (select distinct factor, usual as value from spellings)
-- An attribute with a value for nearly every row, such as free text, makes no groups.
qualify count(*) over (partition by factor) between 2 and 1000;

create table counted.factor_values as
select factor, unit_key, cohort_id, failure_id, label from factor_values
join (
    select spellings.factor, spellings.value, label from spellings
    join counted.factor_labels on factor_labels.factor = spellings.factor and factor_labels.value = usual
) using (factor, value);
