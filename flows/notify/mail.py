"""Send a message by SMTP."""

import os
import re
import smtplib
import ssl
from base64 import b64encode
from collections.abc import Sequence
from contextlib import closing, suppress
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate
from pathlib import Path

from failflow.flows.notify.connections import TIMEOUT_SECONDS, broken, is_loopback, verifying
from failflow.flows.notify.message import Attachments, Message, Undelivered, one_line
from failflow.flows.notify.secrets import SMTP_PASSWORD, without_secrets
from failflow.settings import Notify

_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_TYPES = {
    ".html": ("text", "html"),
    ".pdf": ("application", "pdf"),
    ".xlsx": ("application", "vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
}
_LONGEST_SUBJECT = 200


def send_mail(message: Message, attachments: Attachments, to: Sequence[str], notify: Notify, folder: Path) -> None:
    assert notify.smtp_host
    assert notify.sender
    password = os.environ.get(SMTP_PASSWORD, "")
    if notify.smtp_user and not password:
        raise Undelivered(f"{SMTP_PASSWORD} is not set. Put the password of smtp_user there", is_general=True)
    mail = _compose(message, attachments, notify.sender, to)
    context = verifying(notify, folder)
    try:
        with closing(_connect(notify.smtp_host, notify, context)) as server:
            if notify.smtp_security == "starttls":
                server.starttls(context=context)
            if notify.smtp_user:
                _log_in(server, notify.smtp_user, password)
            refused = server.sendmail(notify.sender, list(to), mail.as_bytes())
            with suppress(OSError):  # The mail is taken by now.
                server.quit()
    except smtplib.SMTPRecipientsRefused as error:
        raise _refusal(error.recipients, reached=()) from None
    except smtplib.SMTPAuthenticationError as error:
        cause = f"the server refused the login ({error.smtp_code}). Check smtp_user and {SMTP_PASSWORD}"
        raise Undelivered(cause, is_general=True) from None
    except smtplib.SMTPNotSupportedError:
        cause = "the server does not offer STARTTLS, or no login. Check smtp_security, smtp_port and smtp_user"
        raise Undelivered(cause, is_general=True) from None
    except smtplib.SMTPResponseException as error:
        raise Undelivered(f"the server answered {_reply(error.smtp_code, error.smtp_error)}") from None
    except (OSError, UnicodeError) as error:
        raise broken(error) from None
    if refused:
        raise _refusal(refused, reached=tuple(address for address in to if address not in refused))


def _compose(message: Message, attachments: Attachments, sender: str, to: Sequence[str]) -> EmailMessage:
    mail = EmailMessage(SMTP.clone(cte_type="7bit"))
    mail["Subject"] = _header_text(message.subject)[:_LONGEST_SUBJECT]
    mail["From"] = sender
    mail["To"] = ", ".join(to)
    mail["Date"] = formatdate(localtime=True)
    # The same on each attempt, so that a mailbox can tell a repeat.
    mail["Message-ID"] = f"<{message.id}@{sender.rpartition('@')[2]}>"
    mail["Auto-Submitted"] = "auto-generated"
    mail.set_content(message.text.encode(errors="replace").decode())
    for name, content in attachments:
        main, sub = _TYPES.get(Path(name).suffix, ("application", "octet-stream"))
        mail.add_attachment(content, maintype=main, subtype=sub, filename=re.sub(r"[/\\]", "-", _header_text(name)))
    return mail


def _header_text(text: str) -> str:
    # "=?" starts an encoded word, which would be decoded into any text, line breaks included.
    return one_line(text).replace("=?", "= ?")


def _connect(host: str, notify: Notify, context: ssl.SSLContext) -> smtplib.SMTP:
    port = notify.smtp_port or _PORTS[notify.smtp_security]
    own_name = "localhost" if is_loopback(host) else None  # Finding the machine's name may ask the network.
    if notify.smtp_security == "tls":
        return smtplib.SMTP_SSL(host, port, own_name, timeout=TIMEOUT_SECONDS, context=context)
    return smtplib.SMTP(host, port, own_name, timeout=TIMEOUT_SECONDS)


def _log_in(server: smtplib.SMTP, user: str, password: str) -> None:
    if (user + password).isascii():
        server.login(user, password)
        return
    # smtplib takes ASCII only, though the mechanism PLAIN is defined on UTF-8.
    server.ehlo_or_helo_if_needed()
    code, reply = server.docmd("AUTH", f"PLAIN {b64encode(os.fsencode(chr(0).join(('', user, password)))).decode()}")
    if code != 235:
        raise smtplib.SMTPAuthenticationError(code, reply)


def _refusal(refused: dict[str, tuple[int, bytes]], *, reached: tuple[str, ...]) -> Undelivered:
    named = ", ".join(f"{address} ({_reply(*reply)})" for address, reply in refused.items())
    return Undelivered(f"the server refused {named}. Correct the address, or take it out", reached=reached)


def _reply(code: int, words: bytes | str) -> str:
    text = words.decode(errors="replace") if isinstance(words, bytes) else words
    return f"{code} {one_line(without_secrets(text))[:200]}".rstrip(". ")
