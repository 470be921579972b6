"""Sending through real SMTP servers on loopback."""

import ssl
from contextlib import contextmanager
from urllib.parse import quote

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from structlog.testing import capture_logs

from desk.drills.exercises import mailing
from desk.errors import Unreachable
from desk.hosting.ports import LOOPBACK, free_port
from desk.web.failures import explained
from tests.desk.hosting.test_connection import certify


class Relay:
    """It ends a connection after 20 mails, and gives an address the replies that are listed for it."""

    def __init__(self, **replies):
        self.taken, self.replies = [], replies

    async def handle_MAIL(self, server, session, envelope, address, options):
        if getattr(session, "mails", 0) == 20:
            return "421 too many messages"
        envelope.mail_from = address
        return "250 OK"

    async def handle_RCPT(self, server, session, envelope, address, options):
        envelope.rcpt_tos.append(address)
        return (self.replies.get(address.partition("@")[0]) or ["250 OK"]).pop()

    async def handle_DATA(self, server, session, envelope):
        session.mails = getattr(session, "mails", 0) + 1
        self.taken += envelope.rcpt_tos
        return "250 OK"


@contextmanager
def running(relay, **options):
    server = Controller(relay, hostname=LOOPBACK, port=free_port(), ready_timeout=30, **options)
    server.start()
    try:
        yield server.port
    finally:
        server.stop()


@pytest.fixture(autouse=True)
def settings(monkeypatch):
    monkeypatch.setenv(mailing.MAIL_FROM, "drill@house.example")
    monkeypatch.setattr(mailing, "PAUSES", (0, 0, 0))


def test_every_mail_arrives_once_through_a_relay_that_hangs_up_and_defers(monkeypatch):
    relay = Relay(m50=["451 later"] * 3, busy=["450 busy"] * 4, nobody=["550 no such user"])
    people = [f"m{n}@member.example" for n in range(110)]
    with running(relay) as port:
        monkeypatch.setenv(mailing.SMTP_URL, f"smtp://{LOOPBACK}:{port}")
        with mailing.mail_server() as send:
            assert send("busy@member.example", "s", "t") == "the mail server did not take it (450 busy)"
            assert send("nobody@member.example", "s", "t") == mailing.REFUSED
            assert {send(to, "s", "t") for to in people} == {None}
    assert relay.taken == people


@pytest.mark.filterwarnings("ignore:Requiring AUTH", "ignore:Session.login_data")
@pytest.mark.parametrize(
    ("scheme", "password", "lacking"), [("smtp", "a@b", []), ("smtp", "pässwört€", ["PLAIN"]), ("smtps", "密码", [])]
)
def test_signing_in_over_tls(scheme, password, lacking, tmp_path, monkeypatch):
    certify(tmp_path, "localhost")
    tls, relay = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), Relay()
    tls.load_cert_chain(tmp_path / "localhost.pem", tmp_path / "localhost.key")
    options = {"tls_context": tls} if scheme == "smtp" else {"ssl_context": tls, "auth_require_tls": False}

    def check(server, session, envelope, mechanism, given):
        return AuthResult(success=tuple(given) == (b"house", password.encode()), handled=False)

    def send_with(secret):
        monkeypatch.setenv(mailing.SMTP_URL, f"{scheme}://house:{quote(secret)}@localhost:{port}")
        with mailing.mail_server() as send:
            return send("a@member.example", "s", "t")

    with running(relay, authenticator=check, auth_required=True, auth_exclude_mechanism=lacking, **options) as port:
        with pytest.raises(Unreachable, match="certificate verify failed"):
            send_with(password)
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "localhost.pem"))
        with pytest.raises(Unreachable, match="nothing was sent: 535") as refusal:
            send_with(password + "x")
        assert (send_with(password), relay.taken) == (None, ["a@member.example"])
    with capture_logs() as logs:
        explained(refusal.value)
    assert [line["event"] for line in logs] == ["the mail server cannot be used"]
