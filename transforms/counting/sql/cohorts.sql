create temp table products as select distinct product from windows;

create temp table named as
select distinct windows.product, events.component
from events join windows using (unit_key)
where events.left_out_by is null or events.left_out_by = 'status'
union
select windows.product, coalesce(measurements.component, 'unit')
from staged.measurements as measurements anti join fates using (row_id) join windows using (unit_id);

-- A catalogue row without a product holds for every product that has no row of its own.
create temp table catalogue as
select components.* replace (products.product as product)
from staged.components as components
anti join fates using (row_id)
join products on coalesce(components.product, products.product) = products.product
qualify row_number() over (
    partition by products.product, components.component order by components.product nulls last, row_id desc
) = 1;

insert into flags
select row_id, 'product-without-units', concat('No loaded unit is of product ''', product, '''.')
from staged.components anti join fates using (row_id) anti join products using (product)
where product is not null;

create temp view ancestry as
with recursive above(product, component, ancestor) as (
    select product, component, parent from catalogue where parent is not null
    union
    select above.product, above.component, catalogue.parent
    from above join catalogue on catalogue.product = above.product and catalogue.component = above.ancestor
    where catalogue.parent is not null
)
select * from above;

create temp table loops as select product, component from ancestry where component = ancestor;
insert into flags
select distinct row_id, 'parent-loop', 'Its parents lead back to itself, so its parent is ignored. Correct the tree.'
from catalogue join loops using (product, component);
update catalogue set parent = null from loops
where catalogue.product = loops.product and catalogue.component = loops.component;

create table counted.cohorts as
with parts as (select distinct component from named where component <> 'unit'),
held as (
    select product, component from catalogue
    union select product, parent from catalogue where parent is not null
    union select product, component from named where component = 'unit' or not getvariable('has_catalogue')
    union
    select product, coalesce(everywhere.component, 'unit')
    from products left join (select distinct component from named) as everywhere on true
    where not getvariable('has_catalogue') and (select count(*) from parts) <= 1 and not exists (from whole_fleet)
    union
    -- Only other units' records name these products' parts.
    select product, 'unit' from products semi join whole_fleet using (product) anti join named using (product)
    where not getvariable('has_catalogue')
)
select
    (row_number() over (order by held.product, held.component) - 1)::integer as cohort_id,
    held.product,
    held.component,
    catalogue.parent,
    coalesce(catalogue.quantity, 1) as quantity,
    coalesce(catalogue.on_failure, getvariable('on_failure'), if(held.component = 'unit', 'repair', 'replace'))
        as on_failure,
    assemblies.component is not null as is_total,
    -- An assembly that no record names is only a total of its parts.
    not is_total or named.component is not null as has_items,
    catalogue.target_mtbf, catalogue.target_mttr_hours, catalogue.failure_cost, catalogue.preventive_cost,
    catalogue.service_interval, catalogue.unit_price, catalogue.lead_time_days, catalogue.wear_limit,
    map_from_entries(coalesce(catalogue.attributes, [])) as attributes,
    catalogue.row_id as catalogue_row_id
from held
left join catalogue using (product, component)
left join (select distinct product, parent as component from catalogue) as assemblies using (product, component)
left join named using (product, component)
order by cohort_id;

-- Each cohort, under itself and under each assembly above it.
create table counted.members as
select cohort_id, cohort_id as member_id from counted.cohorts
union all
select totals.cohort_id, members.cohort_id
from ancestry
join counted.cohorts as members using (product, component)
join counted.cohorts as totals on totals.product = ancestry.product and totals.component = ancestry.ancestor;
