-- Claims and corrective repairs, ready to be matched. A claim that does not count still takes its repair with it.
create temp table claim_candidates as
select
    claims.row_id, register.unit_key, claims.claim_id, claims.component, claims.position,
    claims.failure_date as date, claims.status, claims.usage as meter, claims.cause, claims.failure_mode,
    claims.severity, claims.cost, claims.description,
    claims.status in ('rejected', 'cancelled', 'no-fault-found') as is_turned_down,
    coalesce(fates.rule, if(is_turned_down, 'status', null)) as left_out_by
from staged.claims as claims
join register using (unit_id)
left join fates on fates.row_id = claims.row_id
where fates.rule is null or fates.rule in ('where', 'before-records')
    or (is_turned_down and fates.rule in ('bad-value', 'before-service', 'after-run'));

create temp table repair_candidates as
select
    repairs.row_id, register.unit_key, repairs.claim_id, repairs.component, repairs.position,
    repairs.started_at, repairs.started_at::date as date
from staged.repairs as repairs
anti join fates using (row_id)
join register using (unit_id)
where coalesce(repairs.action, 'repair') in ('repair', 'replace');

-- A link leads from a repair to the row that stands for its failure.
create temp table links as
with identified as (
    -- Of claims that share an identifier the first is taken, and one that `where` leaves out last.
    select
        claim_id, arg_min(row_id, rank) as row_id, arg_min(unit_key, rank) as unit_key
    from (select *, ((left_out_by is not distinct from 'where')::bigint << 60) + row_id as rank from claim_candidates)
    where claim_id is not null
    group by claim_id
)
select
    repairs.row_id, claims.row_id as leader_id, 'claim_id' as matched_by,
    repairs.unit_key = claims.unit_key as is_same_unit
from repair_candidates as repairs
join identified as claims using (claim_id);

insert into fates
select row_id, unnest(rejected('other-unit', 'Its claim_id is that of a claim on another unit. Correct one of them.'))
from links where not is_same_unit;
delete from repair_candidates where row_id in (select row_id from links where not is_same_unit);
delete from links where not is_same_unit;

create temp table unlinked as from repair_candidates anti join links using (row_id);

-- Repairs of one item that name the same absent claim are one failure.
insert into links
select
    row_id,
    first(row_id) over (partition by unit_key, claim_id, component, position order by started_at, row_id) as leader_id,
    'claim_id',
    true
from unlinked
where claim_id is not null
qualify leader_id <> row_id;

-- What is left is matched by date. The moment orders claims of one day, those that count last.
create temp table open_claims as
select
    row_id, unit_key, component, position, date,
    day_of(date)::bigint * (1::bigint << 36) + ((left_out_by is null)::bigint << 35) + row_id as moment
from claim_candidates
where coalesce(left_out_by, 'status') in ('status', 'before-records') and row_id not in (select leader_id from links);

create temp table open_repairs as
select *, (day_of(date)::bigint + 1) * (1::bigint << 36) - 1 as moment
from unlinked anti join links using (row_id)
where claim_id is null or not exists (select 1 from claim_candidates where claim_id is not null);
