-- The alerts that stood at the end of each run's day. They keep a problem's identity from night to night.
create table history.alerts (
    as_of date not null,
    alert_id varchar not null,
    kind varchar not null,
    product varchar not null,
    component varchar not null,
    unit_id varchar,
    month date not null,
    first_month date,  -- Of the rise, the forecast or the production.
    last_month date,
    is_ongoing boolean not null,
    first_raised date not null,
    last_ongoing date not null,
    message varchar not null
);
