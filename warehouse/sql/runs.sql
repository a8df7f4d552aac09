create table history.format (version integer not null);

create table history.runs (
    run_id integer not null,
    as_of date,
    is_as_of_given boolean,
    status varchar not null,
    started_at timestamp not null,
    seconds double,
    message varchar,
    failflow_version varchar not null,
    usage_unit varchar,
    level double,
    settings varchar,  -- As JSON, defaults included.
    file_ids integer[]  -- The files whose rows the run could count.
);

create table history.steps (
    run_id integer not null,
    step varchar not null,
    seconds double not null
);
