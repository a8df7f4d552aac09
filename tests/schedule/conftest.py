"""A mail server and a web server of the tests' own, on loopback."""

import email
import email.policy
import json
import os
import re
import shutil
import socketserver
import ssl
import threading
from base64 import b64decode
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler
from ipaddress import ip_address

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from failflow.flows.notify.secrets import VARIABLES, WEBHOOK_URL


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch):
    for name in (*VARIABLES, *(name for name in os.environ if name.startswith("PREFECT_"))):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="session")
def first_run(new_fleet):
    units, claims = "unit_id,in_service_date\nA,2023-01-01", "unit_id,failure_date\nA,2023-12-20"
    return new_fleet().write(units=units, claims=claims).run(steps=("rates",))


@pytest.fixture
def ran(fleet, first_run):
    """The fleet after a run as of 2024-01-01, with its files archived."""
    shutil.copy(first_run.project.warehouse, fleet.folder)
    return fleet


@pytest.fixture(scope="session")
def certificate(tmp_path_factory):
    """A self-signed certificate for 127.0.0.1, with its key."""
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "test")])
    now = datetime.now(UTC)
    signed = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    path = tmp_path_factory.mktemp("tls") / "server.pem"
    path.write_bytes(
        signed.public_bytes(pem)
        + key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return path


class MailSession(socketserver.BaseRequestHandler):
    def handle(self):
        with suppress(OSError):
            self.open(is_secure=self.server.security == "tls")
            with self.request, self.lines:
                self.reply("421 come back later" if self.server.is_down else "220 ready")
                while not self.server.is_down and (line := self.lines.readline().decode().strip()):
                    self.obey(*line.partition(" ")[::2])

    def open(self, *, is_secure):
        if is_secure:
            self.request = self.server.tls.wrap_socket(self.request, server_side=True)
        self.lines, self.is_secure, self.to = self.request.makefile("rb"), is_secure, []

    def reply(self, text):
        self.request.sendall(f"{text}\r\n".encode())

    def obey(self, verb, rest):
        server, verb = self.server, verb.upper()
        if verb == "EHLO":
            offer = "250-STARTTLS\r\n" if server.security == "starttls" and not self.is_secure else ""
            self.reply(f"250-test\r\n{offer}250 AUTH PLAIN")
        elif verb == "STARTTLS":
            self.reply("220 go on")
            self.open(is_secure=True)
        elif verb == "AUTH":
            _, user, password = b64decode(rest.split()[1]).decode().split("\0")
            server.logins.append((user, password, self.is_secure))
            self.reply("235 welcome" if password == server.password else f"535 {password} is wrong: {rest}")
        elif verb == "RCPT":
            address = re.search("<(.*)>", rest)[1]
            self.to += [] if address in server.unknown else [address]
            self.reply("550 no such mailbox" if address in server.unknown else "250 ok")
        elif verb == "DATA":
            self.reply("354 go on")
            content = b"".join(line.removeprefix(b".") for line in iter(self.lines.readline, b".\r\n"))
            server.received.append((self.to, email.message_from_bytes(content, policy=email.policy.default)))
            self.reply("250 taken")
        else:
            self.reply("221 bye" if verb == "QUIT" else "250 ok")


class MailServer(socketserver.ThreadingTCPServer):
    daemon_threads = True
    security, is_down, password, unknown = "none", False, None, ()

    def __init__(self, certificate):
        super().__init__(("127.0.0.1", 0), MailSession)
        self.received, self.logins = [], []
        self.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.tls.load_cert_chain(certificate)

    def table(self, more="", *, to="'staff@example.org'", security=None):
        """The [notify] that leads here."""
        return (
            f"[notify]\nto = {to}\nsender = 'failflow@example.org'\nsmtp_host = '127.0.0.1'\n"
            f"smtp_port = {self.server_address[1]}\nsmtp_security = '{security or self.security}'\n{more}\n"
        )

    @property
    def subjects(self):
        return [mail["Subject"] for _, mail in self.received]


class Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"] or 0))
        self.server.received.append((self.path, self.headers["Authorization"], json.loads(body or "null")))
        self.send_response(self.server.status, f"About {self.path}")
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    do_GET = do_POST

    def log_message(self, *arguments):
        pass


@contextmanager
def serving(server):
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    with server:
        yield server
        server.shutdown()


@pytest.fixture
def mail(certificate):
    with serving(MailServer(certificate)) as server:
        yield server


@pytest.fixture
def hook(monkeypatch):
    server = socketserver.TCPServer(("127.0.0.1", 0), Hook)
    server.received, server.status = [], 200
    monkeypatch.setenv(WEBHOOK_URL, f"http://127.0.0.1:{server.server_address[1]}/hidden-path")
    with serving(server):
        yield server
