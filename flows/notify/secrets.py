"""The secrets. They are read from the environment when they are needed, and kept nowhere."""

import os

from failflow.settings import Notify

SMTP_PASSWORD = "FAILFLOW_SMTP_PASSWORD"
WEBHOOK_URL = "FAILFLOW_WEBHOOK_URL"
WEBHOOK_TOKEN = "FAILFLOW_WEBHOOK_TOKEN"
VARIABLES = (SMTP_PASSWORD, WEBHOOK_URL, WEBHOOK_TOKEN)


def missing_secrets(notify: Notify) -> list[str]:
    needed = {SMTP_PASSWORD: notify.smtp_host and notify.smtp_user, WEBHOOK_URL: notify.webhook}
    return [name for name, is_needed in needed.items() if is_needed and not os.environ.get(name)]


def without_secrets(text: str) -> str:
    """For the words of others, such as a server that repeats what it was sent."""
    for secret in sorted((os.environ.get(name, "").strip() for name in VARIABLES), key=len, reverse=True):
        if secret:
            text = text.replace(secret, "[secret]")
    return text
