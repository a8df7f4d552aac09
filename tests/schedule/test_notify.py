"""Mail and webhook: what is sent, to whom, and what a failed delivery leaves."""

import json
import logging
import shutil
from datetime import date

import pytest
from markdown_it import MarkdownIt

from failflow import InputError
from failflow.cli import app
from failflow.flows.artifacts import report_summary
from failflow.flows.journal import open_journal
from failflow.flows.notify import outbox
from failflow.flows.notify.delivery import deliver
from failflow.flows.notify.message import Message
from failflow.flows.notify.secrets import SMTP_PASSWORD, WEBHOOK_TOKEN, WEBHOOK_URL
from failflow.flows.notify.telling import telling
from failflow.flows.periodic.request import Issued
from failflow.periods import Period
from failflow.settings_file import read_settings
from failflow.warehouse.connection import open_to_write
from failflow.warehouse.run_log import INTERRUPTED, FailedRun, note_failed_runs

NAMES = ["<b>Привод</b>", "5$ & 6$", "=1+1", "#let x", "[a](b) *c* | `d` &amp;", "two\r\nBcc: other@example.org"]


@pytest.fixture(autouse=True)
def _logged(caplog):
    caplog.set_level(logging.INFO, "failflow")


def send(fleet, message=None, attachments=(), **options):
    """Queue a message if one is given, deliver, and return the errors of those that still wait."""
    settings = read_settings(fleet.project.settings_file)
    if message:
        with open_journal(fleet.project) as journal:
            outbox.queue(journal, message, settings, attachments)
    deliver(fleet.project, settings, **options)
    with open_journal(fleet.project, to_write=False) as journal:
        return [delivery.error for delivery in outbox.waiting(journal)]


def news():
    return Message("report", "News", "Text")


def command(fleet, *arguments):
    return app([*arguments, "--project", str(fleet.folder)], standalone_mode=False) or 0


def traces(fleet, caplog):
    return caplog.text.encode() + b"".join(path.read_bytes() for path in fleet.folder.rglob("*") if path.is_file())


@pytest.mark.parametrize(("security", "password"), [("starttls", "hunter2"), ("tls", "пароль")])
def test_mail_goes_encrypted_after_a_login(fleet, mail, certificate, monkeypatch, security, password):
    mail.security, mail.password = security, password
    monkeypatch.setenv(SMTP_PASSWORD, password)
    assert send(fleet.write(mail.table(f"smtp_user = 'me'\nca_file = '{certificate}'")), news()) == []
    assert (mail.logins, mail.subjects) == ([("me", password, True)], ["News"])


@pytest.mark.parametrize(
    ("offered", "wanted", "error"),
    [("starttls", "starttls", "not trusted"), ("tls", "tls", "not trusted"), ("none", "starttls", "STARTTLS")],
)
def test_a_server_that_cannot_be_trusted_gets_neither_password_nor_mail(
    fleet, mail, monkeypatch, offered, wanted, error
):
    mail.security = offered
    monkeypatch.setenv(SMTP_PASSWORD, "hunter2")
    [found] = send(fleet.write(mail.table("smtp_user = 'me'", security=wanted)), news())
    assert error in found
    assert (mail.logins, mail.received) == ([], [])


def test_a_refused_password_is_in_no_file_and_no_log(fleet, mail, certificate, monkeypatch, caplog):
    mail.security = "starttls"
    fleet.write(mail.table(f"smtp_user = 'me'\nca_file = '{certificate}'"))
    assert send(fleet, news())[0].startswith(f"{SMTP_PASSWORD} is not set")
    monkeypatch.setenv(SMTP_PASSWORD, "hunter2")
    assert "refused the login (535)" in send(fleet)[0]
    assert b"hunter2" not in traces(fleet, caplog)
    assert b"PLAIN" not in traces(fleet, caplog)


@pytest.mark.parametrize("name", NAMES)
def test_a_name_stays_text_in_a_mail_and_in_an_artifact(fleet, mail, name):
    flat = " ".join(name.split())
    assert send(fleet.write(mail.table()), Message("report", name, name), [(f"{name}.pdf", b"%PDF")]) == []
    [(to, sent)] = mail.received
    [file] = sent.iter_attachments()
    assert (to, sent["Subject"], sent["Bcc"]) == (["staff@example.org"], flat, None)
    assert sent.get_body(("plain",)).get_content().strip() == name
    assert (file.get_filename(), file.get_content()) == (f"{flat.replace('/', '-')}.pdf", b"%PDF")

    page = report_summary(Issued(Period.parse("2025"), name, 1, True, (), (name,)))
    inlines = [token.children for token in MarkdownIt().parse(page) if token.children]
    assert {child.type for children in inlines for child in children} == {"text"}
    assert (inlines[0][0].content, inlines[-1][0].content) == (f"2025, {flat}", flat)


def test_a_name_that_looks_encoded_is_not_decoded(fleet, mail):
    send(fleet.write(mail.table()), Message("report", "=?utf-8?q?a=0Ab?=", ""))
    assert mail.subjects == ["= ?utf-8?q?a=0Ab?="]


def test_a_message_outlives_an_outage_and_each_channel_gets_it_once(fleet, mail, hook, capsys):
    mail.is_down = True
    assert "421" in send(fleet.write(mail.table("webhook = true")), news(), [("a.pdf", b"%PDF")])[0]
    assert command(fleet, "notify") == 1
    assert "come back later" in capsys.readouterr().out
    shutil.rmtree(fleet.project.state)
    mail.is_down = False
    assert send(fleet, only_due=True) != []
    assert command(fleet, "notify") == command(fleet, "notify") == 0
    [(_, sent)], [_] = mail.received, hook.received
    assert [file.get_content() for file in sent.iter_attachments()] == [b"%PDF"]
    assert b"%PDF" not in fleet.project.journal.read_bytes()


def test_a_mistyped_address_gets_the_mail_once_corrected_and_the_others_no_second(fleet, mail):
    mail.unknown = ["bb@example.org"]
    [error] = send(fleet.write(mail.table(to="['a@example.org', 'bb@example.org']")), news())
    assert "bb@example.org (550 no such mailbox)" in error
    assert send(fleet.write(mail.table(to="['a@example.org', 'b@example.org']"))) == []
    assert [to for to, _ in mail.received] == [["a@example.org"], ["b@example.org"]]


def test_a_message_can_be_given_up_and_a_test_is_not_kept(fleet, mail):
    mail.is_down = True
    send(fleet.write(mail.table()), news())
    assert command(fleet, "notify", "--test") == 1
    with pytest.raises(InputError, match="no message 2"):
        command(fleet, "notify", "--drop", "2")
    assert command(fleet, "notify", "--drop", "1") == 0
    mail.is_down = False
    assert (command(fleet, "notify", "--test"), send(fleet)) == (0, [])
    assert mail.subjects == ["failflow, project: a test"]


@pytest.mark.parametrize("status", [302, 404, 500])
def test_a_webhook_that_fails_is_tried_again_and_its_address_stays_secret(fleet, hook, monkeypatch, caplog, status):
    monkeypatch.setenv(WEBHOOK_TOKEN, "hidden-token")
    hook.status = status
    assert f"answered {status}" in send(fleet.write("[notify]\nwebhook = true"), news())[0]
    assert b"hidden" not in traces(fleet, caplog)
    hook.status = 204
    assert send(fleet) == []
    first, second = hook.received
    assert first == second
    assert first[:2] == ("/hidden-path", "Bearer hidden-token")
    assert (first[2]["event"], first[2]["text"]) == ("report", "News\n\nText")


@pytest.mark.parametrize(
    "url", ["hidden", "file:///hidden", "http://[hidden", "{0}/a hidden", "{0}/hiddenй", "{0}hidden"]
)
def test_a_malformed_address_is_not_repeated(fleet, hook, monkeypatch, caplog, url):
    monkeypatch.setenv(WEBHOOK_URL, url.format(f"http://127.0.0.1:{hook.server_address[1]}"))
    [error] = send(fleet.write("[notify]\nwebhook = true"), news())
    assert "address" in error
    assert b"hidden" not in traces(fleet, caplog)


def test_a_webhook_s_certificate_is_verified(fleet, hook, mail, certificate, monkeypatch):
    hook.socket = mail.tls.wrap_socket(hook.socket, server_side=True)
    monkeypatch.setenv(WEBHOOK_URL, f"https://127.0.0.1:{hook.server_address[1]}/")
    assert "not trusted" in send(fleet.write("[notify]\nwebhook = true"), news())[0]
    assert send(fleet.write(f"[notify]\nwebhook = true\nca_file = '{certificate}'")) == []
    assert len(hook.received) == 1


def test_nothing_is_sent_or_kept_unless_it_is_configured(fleet, hook):
    with pytest.raises(InputError, match="inbox is empty"):
        command(fleet, "run", "--no-prefect")
    assert (hook.received, fleet.project.journal.exists()) == ([], False)
    with pytest.raises(InputError, match="inbox is empty"):
        command(fleet.write("[notify]\nwebhook = true\nevents = 'report'"), "run", "--no-prefect")
    assert hook.received == []


def test_a_failed_run_is_told_once_a_day_even_if_the_settings_are_what_is_wrong(fleet, mail):
    for settings in (mail.table(), mail.table(), "[notify"):
        with pytest.raises(InputError):
            command(fleet.write(settings), "run", "--no-prefect")
    empty, broken = (sent.get_content() for _, sent in mail.received)
    assert "the inbox is empty" in empty
    assert "not valid TOML" in broken


def test_a_failure_is_told_though_the_journal_is_damaged(fleet, mail):
    fleet.project.journal.write_text("not a database, " * 20)
    with pytest.raises(InputError, match="inbox is empty"):
        command(fleet.write(mail.table()), "run", "--no-prefect")
    assert mail.subjects == ["failflow, project: the run failed"]


def test_a_killed_run_is_told_before_the_next_can_be_killed_too(fleet, mail):
    fleet.write(mail.table()).project.state.mkdir()
    note_failed_runs(fleet.project, [FailedRun(1, "2025-01-01T02:00:00", INTERRUPTED)])
    for _ in range(2):
        with telling(fleet.project):
            assert mail.subjects == ["failflow, project: a run was interrupted"]


def test_alerts_are_told_once_even_after_a_run_that_died_before_it_could(ran, mail, hook):
    def publish(*alerts, as_of=date(2024, 1, 1)):
        with open_to_write(ran.project.warehouse) as connection:
            connection.execute(
                f"""create or replace view alerts as select unnest({list(alerts)}) as alert_id, 'bad-unit' as kind,
                'fleet' as product, '<b>Привод</b>' as component, 'Unit ' || alert_id as message,
                true as is_ongoing, false as is_new"""
            )
            connection.execute("update history.runs set as_of = ?", [as_of])
            connection.execute("update results.origins set step = 'alerts'")

    ran.write(mail.table("webhook = true"))
    with telling(ran.project):
        publish("A")
    publish("A", "B", "C")
    with telling(ran.project):
        publish("A", "C")
    with telling(ran.project):
        publish("D", as_of=date(2023, 6, 1))
    assert [[alert["alert_id"] for alert in body["alerts"]] for *_, body in hook.received] == [["A"], ["B", "C"]]
    assert mail.subjects[1] == "failflow, project: 2 new alerts as of 2024-01-01"
    assert "fleet / <b>Привод</b>: Unit B" in mail.received[1][1].get_content()


def test_the_new_tables_reach_no_warehouse_and_outdate_no_result(ran, mail):
    ran.write(mail.table("[prefect]\nui = true\n[schedule]\ntimezone = 'UTC'")).run()
    assert ran.column("select step from result_origins") == ["rates"]
    stored = ran.value("select settings from runs where run_id = 2")
    assert not {"notify", "schedule"} & set(json.loads(stored))
