"""What mail and webhook share: verified TLS, and words for a connection that fails."""

import ipaddress
import os
import socket
import ssl
from pathlib import Path

from failflow.flows.notify.message import Undelivered
from failflow.settings import Notify

TIMEOUT_SECONDS = 30


def verifying(notify: Notify, folder: Path) -> ssl.SSLContext:
    context = ssl.create_default_context()
    if notify.ca_file:
        try:
            context.load_verify_locations(folder / notify.ca_file)
        except (OSError, ValueError):
            cause = f"[notify] ca_file {notify.ca_file!r} cannot be read. Name a PEM file, from the project's folder"
            raise Undelivered(cause, is_general=True) from None
    return context


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def broken(error: object) -> Undelivered:
    """The error's own text is not used: it may hold the address."""
    if isinstance(error, ssl.SSLCertVerificationError):
        why = (error.verify_message or "").partition(",")[0]
        cause = f"the server's certificate is not trusted ({why}). Check its name, or name your authority in ca_file"
    elif isinstance(error, ssl.SSLError):
        cause = f"TLS could not be set up ({error.reason}). Check that this port speaks it"
    elif isinstance(error, TimeoutError) or isinstance(getattr(error, "__context__", None), TimeoutError):
        cause = "the server did not answer in time. Check its address and port"
    elif isinstance(error, socket.gaierror):
        cause = "the server's name is not known. Check its spelling and the network"
    else:
        number = getattr(error, "errno", None)
        why = os.strerror(number) if isinstance(number, int) else type(error).__name__
        cause = f"the connection failed ({why}). Check the server's address and port"
    return Undelivered(cause, is_general=True)
