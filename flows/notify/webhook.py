"""Post a message as JSON."""

import json
import os
from http.client import HTTPException
from pathlib import Path
from urllib.error import URLError
from urllib.parse import urlsplit
from urllib.request import HTTPHandler, HTTPSHandler, OpenerDirector, ProxyHandler, Request

from failflow.flows.notify.connections import TIMEOUT_SECONDS, broken, is_loopback, verifying
from failflow.flows.notify.message import Message, Undelivered
from failflow.flows.notify.secrets import WEBHOOK_TOKEN, WEBHOOK_URL
from failflow.settings import Notify


def post(message: Message, notify: Notify, folder: Path) -> None:
    url, token = (os.environ.get(name, "").strip() for name in (WEBHOOK_URL, WEBHOOK_TOKEN))
    host = _checked_host(url, token)
    body = {
        "id": message.id,
        "event": message.event,
        "project": folder.name,
        "subject": message.subject,
        "text": f"{message.subject}\n\n{message.text}",
    }
    headers = {"Content-Type": "application/json", "User-Agent": "failflow"}
    if token:
        headers["Authorization"] = f"Bearer {token}"
    # It has no handler for redirects, which would drop the body and take the token elsewhere.
    opener = OpenerDirector()
    opener.add_handler(HTTPHandler())
    opener.add_handler(HTTPSHandler(context=verifying(notify, folder)))
    if not is_loopback(host):
        opener.add_handler(ProxyHandler())
    try:
        request = Request(url, json.dumps(body | message.details).encode(), headers, method="POST")
        with opener.open(request, timeout=TIMEOUT_SECONDS) as response:
            status = response.status
    except (OSError, HTTPException, ValueError) as error:
        raise broken(error.reason if isinstance(error, URLError) else error) from None
    if not 200 <= status < 300:
        remedy = f". Check {WEBHOOK_URL} and {WEBHOOK_TOKEN}" if status < 500 and status != 429 else ""
        raise Undelivered(f"the webhook answered {status}{remedy}", is_general=status == 429)


def _checked_host(url: str, token: str) -> str:
    if not url:
        raise Undelivered(f"{WEBHOOK_URL} is not set. Put the webhook's address there", is_general=True)
    wrong = Undelivered(
        f"{WEBHOOK_URL} holds no usable address. Write it as https://host/path, with a token in {WEBHOOK_TOKEN}",
        is_general=True,
    )
    try:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0 or "@" in parts.netloc:
            raise wrong
    except ValueError:
        raise wrong from None
    if token and parts.scheme == "http" and not is_loopback(parts.hostname):
        raise Undelivered(f"the token would travel unencrypted. Put an https address in {WEBHOOK_URL}", is_general=True)
    return parts.hostname
