-- An event is a claim with its repairs, a corrective repair with no claim, or other work on a part.
create temp table lone_repairs as
select
    repairs.row_id, register.unit_key, repairs.started_at::date as date,
    coalesce(repairs.component, claimed.component) as component,
    coalesce(repairs.position, if(repairs.component <> claimed.component, null, claimed.position)) as position,
    coalesce(repairs.action, 'repair') in ('repair', 'replace') as is_failure, false as is_claim,
    repairs.usage as meter, repairs.description, repairs.action, if(is_failure, null, repairs.cost) as cost
from staged.repairs as repairs
anti join fates using (row_id)
anti join links using (row_id)
join register using (unit_id)
-- Other work under a claim is on the claim's item, unless it names another.
left join (
    select unit_key, claim_id, min(component) as component, min(position) as position from claim_candidates
    where claim_id in (select claim_id from staged.repairs where action not in ('repair', 'replace'))
    group by unit_key, claim_id
) as claimed on claimed.unit_key = register.unit_key and claimed.claim_id = repairs.claim_id;

create temp view leaders as
select * exclude (claim_id, is_turned_down), true as is_failure, true as is_claim from claim_candidates
union all by name
from lone_repairs;

create temp table work as
select
    coalesce(links.leader_id, repairs.row_id) as leader_id, links.matched_by,
    repairs.row_id, repairs.component, repairs.position, repairs.action, repairs.usage, repairs.cost,
    repairs.description, repairs.started_at, repairs.finished_at, repairs.hours
from repair_candidates
join staged.repairs as repairs using (row_id)
left join links using (row_id);

create temp table repaired_twice as select leader_id from work group by leader_id having count(*) > 1;

-- A claim's repair may also change a neighbouring part. That renews the neighbour, and is no failure of it.
create temp table neighbours as
select work.row_id
from work join leaders on leaders.row_id = work.leader_id
where work.component <> leaders.component or work.position <> leaders.position
union
select work.row_id
from work join leaders on leaders.row_id = work.leader_id
-- Where the claim names none, its first repair does.
where work.leader_id in (from repaired_twice)
window by_time as (partition by work.leader_id order by work.started_at, work.row_id)
qualify work.component <> coalesce(leaders.component, first(work.component ignore nulls) over by_time)
    or work.position <> coalesce(leaders.position, first(work.position ignore nulls) over by_time);

insert into flags
select row_id, 'other-part', 'It names another component or position than its claim. The failure stays with the claim.'
from neighbours;

insert into flags
select row_id, 'claim-not-found', concat('Claim ''', claim_id, ''' is not loaded, so the repair counts by itself.')
from unlinked anti join links using (row_id)
where claim_id is not null and exists (select 1 from claim_candidates where claim_id is not null);

create temp table events as
with repaired as (
    select
        leader_id as row_id,
        arg_min(component, (started_at, row_id)) as component,
        arg_min(position, (started_at, row_id)) as position,
        -- 'replace' sorts after 'repair', and one replacement is enough to renew the part.
        max(action) filter (row_id not in (select row_id from neighbours)) as action,
        min(usage) as meter,
        sum(cost) as cost,
        min(description) as description,
        sum(hours) as hours,
        min(started_at) filter (hours is not null) as started_at,
        max(finished_at) filter (hours is not null) as finished_at,
        count(*) as repairs
    from work semi join repaired_twice using (leader_id)
    group by leader_id
    -- The same for a single repair, far quicker.
    union all
    select
        leader_id, component, position, if(row_id in (select row_id from neighbours), null, action), usage, cost,
        description, hours, if(hours is null, null, started_at), if(hours is null, null, finished_at), 1
    from work anti join repaired_twice using (leader_id)
)
select
    leaders.* replace (
        coalesce(leaders.component, repaired.component, 'unit') as component,
        coalesce(leaders.position, repaired.position) as position,
        coalesce(repaired.action, leaders.action) as action,
        coalesce(leaders.meter, repaired.meter) as meter,
        -- A claim's cost is taken to include its repair's.
        coalesce(leaders.cost, repaired.cost) as cost,
        coalesce(leaders.description, repaired.description) as description
    ),
    repaired.hours, repaired.started_at, repaired.finished_at, coalesce(repaired.repairs, 0) as repairs
from leaders left join repaired using (row_id);

-- A part that was changed under a claim that does not count is new all the same.
insert into events by name
with renewing as (
    select leader_id, row_id, component, position, usage from work
    where action = 'replace'
        and (leader_id in (select row_id from events where left_out_by is not null) or row_id in (from neighbours))
)
select
    renewing.row_id, repairs.unit_key, repairs.date, coalesce(renewing.component, events.component) as component,
    coalesce(renewing.position, if(renewing.component <> events.component, null, events.position)) as position,
    false as is_failure, false as is_claim, renewing.usage as meter, 'replace' as action
from renewing
join repair_candidates as repairs using (row_id)
join events on events.row_id = renewing.leader_id;

-- Those renewals stand on their own from here.
delete from work where row_id in (select row_id from events where not is_failure);
