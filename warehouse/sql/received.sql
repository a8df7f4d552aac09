-- One row for each distinct content, numbered in the order of loading.
create table received.files (
    file_id integer not null,
    file varchar not null,
    names varchar[] not null,
    sha256 varchar not null,
    bytes bigint not null,
    read_options varchar not null,
    run_id integer not null,
    loaded_at timestamp not null,
    continued_by integer,
    withdrawn_at timestamp
);

-- The rows of a sheet with n columns are in received.rows_n, as cell_1 to cell_n. Headers stay data.
create table received.sheets (
    sheet_id integer not null,
    file_id integer not null,
    sheet varchar,
    header varchar[] not null,
    header_line bigint not null,
    native boolean not null,
    encoding varchar,
    separator varchar
);

-- The inbox as the last run saw it, so that unchanged files need no reading.
create table received.inbox (
    file varchar not null,
    stamp varchar not null,
    file_id integer not null
);
