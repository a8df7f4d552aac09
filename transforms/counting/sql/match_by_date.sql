-- One round: each repair looks to the latest open claim before it, and each claim takes the earliest that does.
-- A side that leaves the position or the component blank matches any; `pass` says which side and which column.
create or replace temp table round_links as
with claims as (
    select *, if(getvariable('by_component'), coalesce(component, ''), '') as component_key,
        if(getvariable('by_position'), coalesce(position, ''), '') as position_key
    from open_claims
    where getvariable('blank_side') <> 'claim' or if(getvariable('by_component'), position, component) is null
),
repairs as (
    select *, if(getvariable('by_component'), coalesce(component, ''), '') as component_key,
        if(getvariable('by_position'), coalesce(position, ''), '') as position_key
    from open_repairs
    where getvariable('blank_side') <> 'repair' or if(getvariable('by_component'), position, component) is null
)
select arg_min(repairs.row_id, (repairs.started_at, repairs.row_id)) as row_id, claims.row_id as leader_id
from repairs asof join claims using (unit_key, component_key, position_key, moment)
where repairs.date - claims.date <= 30
group by claims.row_id;

update links set leader_id = round_links.leader_id from round_links where links.leader_id = round_links.row_id;
insert into links select row_id, leader_id, 'date', true from round_links;
delete from open_claims where row_id in (select leader_id from round_links);
delete from open_repairs where row_id in (select row_id from round_links);
select count(*) from round_links;
