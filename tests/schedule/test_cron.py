"""Cron lines and the settings that hold them."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from failflow import InputError
from failflow.commands.init import write_settings
from failflow.cron import Cron
from failflow.settings_file import read_settings

BERLIN = ZoneInfo("Europe/Berlin")
BLOCK = "[[schedule.reports]]\nname = 'a'\n"


def firings(line, start, count, zone=UTC):
    moment, found = datetime.fromisoformat(start).replace(tzinfo=UTC), []
    for _ in range(count):
        moment = Cron.parse(line).next_after(moment, zone)
        found.append(f"{moment:%Y-%m-%d %H:%M}")
    return found


@pytest.mark.parametrize(
    ("line", "fires"),
    [
        ("0 2 * * *", lambda at: (at.hour, at.minute) == (2, 0)),
        ("*/30 8-17/4 * * MON-fri", lambda at: at.hour in (8, 12, 16) and at.weekday() < 5),
        ("30 6 1,15 feb,3 *", lambda at: (at.hour, at.minute) == (6, 30) and at.day in (1, 15) and at.month > 1),
        ("0 0 13 * 5", lambda at: (at.hour, at.minute) == (0, 0) and (at.day == 13 or at.weekday() == 4)),
        ("0 0 */2 * 7", lambda at: (at.hour, at.minute) == (0, 0) and at.day % 2 and at.weekday() == 6),
        ("0 0 1-31 * 1", lambda at: (at.hour, at.minute) == (0, 0)),
        ("0 20/2 * * fri-sun", lambda at: at.minute == 0 and at.hour in (20, 22) and at.weekday() > 3),
        ("@monthly", lambda at: (at.day, at.hour, at.minute) == (1, 0, 0)),
    ],
)
def test_a_line_fires_when_a_walk_through_the_calendar_says(line, fires):
    walk = (datetime(2024, 1, 1) + timedelta(minutes=30 * step) for step in range(1, 48 * 90))
    expected = [f"{at:%Y-%m-%d %H:%M}" for at in walk if fires(at)]
    assert firings(line, "2024-01-01", len(expected)) == expected


def test_a_night_is_neither_skipped_nor_doubled_when_the_clocks_change():
    spring = ["2025-03-29 01:30", "2025-03-30 01:30", "2025-03-31 00:30"]
    autumn = ["2025-10-25 00:30", "2025-10-26 00:30", "2025-10-27 01:30"]
    assert firings("30 2 * * *", "2025-03-29", 3, BERLIN) == spring
    assert firings("30 2 * * *", "2025-10-25", 3, BERLIN) == autumn


def test_a_leap_day_is_waited_for():
    assert firings("0 0 29 2 *", "2096-03-01", 1) == ["2104-02-29 00:00"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[schedule]\nnightly = '0 2 * *'", r"line 2, \[schedule\] nightly: a cron line has 5 fields.*0 2 \* \* \*"),
        ("[schedule]\nnightly = '02:00'", r"line 2.*5 fields"),
        ("[schedule]\nnightly = '0 24 * * *'", r"line 2.*'24' is no hour.*0 to 23"),
        ("[schedule]\nnightly = '*/0 2 * * *'", r"line 2.*is no minute"),
        ("[schedule]\nnightly = '0 5-2 * * *'", r"line 2.*is no hour"),
        ("[schedule]\nnightly = '0 2 L * *'", r"line 2.*is no day of the month"),
        ("[schedule]\nnightly = '0 2 30 2 *'", r"line 2.*never fires"),
        ("[schedule]\ncron = '0 2 * * *'", r"line 2.*The keys here are timezone, nightly"),
        ("[schedule]\ntimezone = 'Europe/Berlim'", r"line 2.*no time zone.*Did you mean 'Europe/Berlin'"),
        ("[schedule]\ntimezone = 'moscow'", r"line 2.*Did you mean 'Europe/Moscow'"),
        ("[schedule]\ntimezone = 'Europe'", r"line 2.*no time zone"),
        ("[schedule]\ntimezone = ''", r"line 2.*no time zone"),
        ("[schedule]\nformats = 'pdf'", r"line 2.*Move it under \[\[schedule.reports\]\]"),
        ("[schedule.reports]\nname = 'a'", r"line 1.*double brackets"),
        (BLOCK + "[[schedule.reports]]\nperiod = 'week'", r"line 4, \[\[schedule.reports\]\] block 2 period.*'month'"),
        (BLOCK + "formats = ['docx']", r"line 3.*'pdf'"),
        (BLOCK + "formts = ['pdf']", r"line 3.*Did you mean 'formats'"),
        (BLOCK + "where = { customer = ' ' }", r"line 3.*where.customer"),
        (BLOCK + "product = ''", r"line 3.*product"),
        (BLOCK * 2, r"line 1.*two reports are called 'a'"),
        (BLOCK + "to = 'a@example.org'", r"line 1.*no mail server"),
        (BLOCK + 'to = "a@example.org\\nBcc: b@example.org"', r"line 3.*no e-mail address"),
        ("[notify]\nto = 'a@example.org, b@example.org'", r"line 2.*no e-mail address"),
        ("[notify]\nto = 'a@example.org'", r"line 1.*no mail server"),
        ("[notify]\nsmtp_host = 'localhost'", r"line 1.*needs a sender"),
        ("[notify]\nsmtp_host = 'localhost:25'", r"line 2.*smtp_port"),
        ("[notify]\nsmtp_user = 'me'\nsmtp_security = 'none'", r"line 1.*unencrypted"),
        ("[notify]\nsmtp_password = 'hunter2'", r"line 2.*FAILFLOW_SMTP_PASSWORD"),
        ("[notify]\nwebhook = 'https://localhost/hunter2'", r"line 2.*FAILFLOW_WEBHOOK_URL"),
    ],
)
def test_a_mistake_is_named(fleet, text, message):
    with pytest.raises(InputError, match=f"^failflow.toml, {message}") as caught:
        read_settings(fleet.write(text).project.settings_file)
    assert "hunter2" not in str(caught.value)


def test_the_tables_that_init_offers_can_be_turned_on(small_fleet):
    write_settings(small_fleet.folder)
    text = small_fleet.project.settings_file.read_text("utf-8")
    offered = text[text.index("# [schedule]") :].splitlines()
    small_fleet.write("\n".join(line[2:] for line in offered if line.startswith("# [") or " = " in line))
    settings = read_settings(small_fleet.project.settings_file)
    assert (settings.schedule.zone, settings.notify.is_on) == (BERLIN, True)
