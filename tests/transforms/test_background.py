import threading
from contextlib import suppress

import duckdb
import polars as pl
import pytest

from failflow.transforms.background import MOST_WAITING_BYTES, in_background


@pytest.fixture
def connection():
    with duckdb.connect() as connection:
        yield connection.execute("create table numbers (number bigint)")


def test_all_is_written_in_order_by_the_end(connection):
    with in_background(connection) as background:
        for number in range(20):
            background.append("numbers", pl.DataFrame({"number": [number]}))
    assert connection.sql("from numbers").pl()["number"].to_list() == list(range(20))


def test_a_failed_write_is_raised(connection):
    with pytest.raises(duckdb.CatalogException, match="absent"), in_background(connection) as background:
        background.append("absent", pl.DataFrame({"number": [1]}))


def test_the_caller_goes_on_unless_too_much_waits(connection):
    released, done = threading.Event(), []
    with in_background(connection) as background:
        background.start(lambda _: done.append(released.wait(60)), size=MOST_WAITING_BYTES)
        assert done == []
        threading.Timer(0.1, released.set).start()
        background.start(lambda _: None, size=1)
        assert done == [True]


def test_after_the_caller_s_error_the_write_in_hand_ends_and_no_other_begins(connection):
    begun, released, done = threading.Event(), threading.Event(), []
    with suppress(KeyError), in_background(connection) as background:
        background.start(lambda _: begun.set() or done.append(released.wait(1)))
        background.start(lambda _: done.append("second"))
        begun.wait(60)
        raise KeyError
    assert done == [False]
