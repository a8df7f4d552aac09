-- Each night's forecasts: one row for each product, component, month and as_of. An index would outweigh the rows.
create table history.forecasts (
    as_of date not null,
    run_id integer not null,
    product varchar not null,
    component varchar not null,
    month date not null,
    failures double not null,
    lower double not null,
    upper double not null,
    method varchar not null,
    exposure double not null,
    usage_unit varchar not null,
    level double not null,
    is_total boolean not null,
    is_replay boolean not null
);

-- Which months could be scored when the step `forecast` last ran. Runs without that step still show the scores.
create table history.closed_months (
    product varchar not null,
    closed_before date not null
);
