-- Working tables. A row without a fate is loaded; a flag is a remark on a row that still counts.
create temp table fates (row_id bigint, outcome varchar, rule varchar, reason varchar);
create temp table flags as select row_id, rule, message from staged.flags;

create temp table if not exists whole_fleet (product varchar, pace double);

create temp macro filtered(rule, reason) as {'outcome': 'filtered', 'rule': rule, 'reason': reason};
create temp macro rejected(rule, reason) as {'outcome': 'rejected', 'rule': rule, 'reason': reason};
-- Days as numbers, since a meter reaches a limit at any moment.
create temp macro day_of(date) as (date - date '1970-01-01')::double;
create temp macro date_of(day) as date '1970-01-01' + floor(day)::integer;
create temp macro folded(text) as lower(regexp_replace(text, '\s+', ' ', 'g'));
create temp macro amount(number) as format('{:,}', round(number)::hugeint);

insert into fates
select
    superseded.row_id,
    'superseded',
    superseded.rule,
    concat(
        'Line ', later.line, ' of ', sheets.place,
        if(superseded.rule = 'sent-again', ' is the same row.', ' has the same identifier.')
    )
from staged.superseded as superseded
join staged.rows as later on later.row_id = superseded.by_row_id
join sheet_places as sheets using (sheet_id);

insert into fates
select row_id, outcome, rule, reason from staged.rows anti join fates using (row_id) where outcome is not null;

-- `dated` is a view, and must keep the rows that get their fate later.
create temp table sealed as select row_id from fates;

-- What the four kinds of dated record have in common.
create temp view dated as
with records as (
    select 'claims' as kind, row_id, sheet_id, source, unit_id, failure_date as date, product, problem
    from staged.claims
    union all select 'repairs', row_id, sheet_id, source, unit_id, started_at::date, product, problem from staged.repairs
    union all select 'readings', row_id, sheet_id, source, unit_id, date, null, problem from staged.readings
    union all
    select
        'measurements', row_id, sheet_id, source, unit_id, date, null,
        coalesce(problem, if(date is null and usage is null, 'It has no date and no usage. Fill in one.', null))
    from staged.measurements
)
select * from records anti join sealed using (row_id);
