"""Sending mail through the SMTP server that the administrator has set."""

import os
import smtplib
import ssl
import time
from base64 import b64encode
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from urllib.parse import unquote, urlsplit

from desk.errors import InputError, Unreachable

SMTP_URL, MAIL_FROM = "BACKSTOP_SMTP_URL", "BACKSTOP_MAIL_FROM"
REFUSED = "the mail server refused this address"
PAUSES = (0.0, 1.0, 4.0)
"""The seconds before each further try of a mail that the server could not take for now."""
MOST_PAUSED = 60.0
"""All the pauses of one sending together, since a person may be waiting for it."""
_SECONDS = 15
_PORTS = {"smtp": 587, "smtps": 465}
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_GO_ON, _SIGNED_IN = 334, 235
Send = Callable[[str, str, str], str | None]
"""It takes an address, a subject and a text. It returns why the mail was not taken, if it was not."""


class NoMailServer(Unreachable):
    logged_as = "the mail server cannot be used"


def is_set() -> bool:
    return bool(os.environ.get(SMTP_URL))


@contextmanager
def mail_server() -> Iterator[Send]:
    """A link in a mail signs its reader in, so beyond loopback nothing is sent without TLS."""
    sender = os.environ.get(MAIL_FROM, "")
    if not is_set() or "@" not in sender or not sender.isprintable():
        raise InputError(
            f"To send mail, the administrator sets {SMTP_URL} to the server and {MAIL_FROM} to an address."
        )
    try:
        relay = _Relay(os.environ[SMTP_URL])
    except OSError as error:
        raise NoMailServer(f"The mail server cannot be used, so nothing was sent: {_said(error)}") from None

    def send(to: str, subject: str, text: str) -> str | None:
        mail = EmailMessage()
        mail["From"], mail["To"], mail["Subject"], mail["Date"] = sender, to, subject, formatdate(usegmt=True)
        mail["Message-ID"] = make_msgid(domain=sender.rpartition("@")[2].strip("> "))
        mail["Auto-Submitted"] = "auto-generated"
        mail.set_content(text)
        return relay.send(mail)

    with closing(relay):
        yield send


class _Relay:
    """A connection that is made again whenever the server ends it, as many do after some number of mails."""

    def __init__(self, address: str) -> None:
        self._address, self._paused = address, 0.0
        self._server: smtplib.SMTP | None = _connect(address)
        self._gone: str | None = None

    def send(self, mail: EmailMessage) -> str | None:
        pauses = iter(PAUSES)
        while not self._gone:
            try:
                self._server = self._server or _connect(self._address)
                self._server.send_message(mail)
                return None
            except OSError as error:
                fault, is_connected = f"the mail server did not take it ({_said(error)})", self._server is not None
                if is_connected and _reply(error)[0] >= 500:
                    return REFUSED if isinstance(error, smtplib.SMTPRecipientsRefused) else fault
            self.close()
            if (pause := next(pauses, None)) is None or self._paused + pause > MOST_PAUSED:
                self._gone = None if is_connected else fault  # or each of the other mails would wait as long
                return fault
            self._paused += pause
            time.sleep(pause)
        return self._gone

    def close(self) -> None:
        if server := self._server:
            self._server = None
            with closing(server), suppress(OSError):
                server.quit()


def _reply(error: OSError) -> tuple[int, bytes | str]:
    """The server's code and words. The code is 0 if it gave none."""
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return next(iter(error.recipients.values()))
    return (error.smtp_code, error.smtp_error) if isinstance(error, smtplib.SMTPResponseException) else (0, str(error))


def _said(error: OSError) -> str:
    code, words = _reply(error)
    return f"{code or ''} {words.decode(errors='replace') if isinstance(words, bytes) else words}".strip()


def _connect(address: str) -> smtplib.SMTP:
    """No error quotes the URL, which may hold a password."""
    try:
        url = urlsplit(address)
        host, port = url.hostname or "", url.port or _PORTS[url.scheme]
    except (ValueError, KeyError):
        host = ""
    if not host or url.scheme not in _PORTS:
        raise InputError(f"{SMTP_URL}: write smtp://USER:PASSWORD@HOST:PORT, or smtps:// for TLS from the start.")
    tls = ssl.create_default_context
    if url.scheme == "smtps":
        server: smtplib.SMTP = smtplib.SMTP_SSL(host, port, timeout=_SECONDS, context=tls())
    else:
        server = smtplib.SMTP(host, port, timeout=_SECONDS)
    try:
        server.ehlo_or_helo_if_needed()
        wants_tls = url.username and server.has_extn("starttls") and not server.has_extn("auth")
        if url.scheme == "smtp" and (host not in _LOOPBACK or wants_tls):
            server.starttls(context=tls())
            server.ehlo_or_helo_if_needed()
        if url.username:
            _sign_in(server, unquote(url.username), unquote(url.password or ""))
    except OSError:
        server.close()
        raise
    return server


def _sign_in(server: smtplib.SMTP, user: str, password: str) -> None:
    """The standard library signs in only with ASCII, though RFC 4616 asks for UTF-8."""
    if (user + password).isascii():
        server.login(user, password)
        return
    is_plain = "PLAIN" in server.esmtp_features.get("auth", "").upper().split()
    code, words = server.docmd("AUTH", "PLAIN" if is_plain else "LOGIN")
    for answer in [f"\0{user}\0{password}"] if is_plain else [user, password]:
        if code == _GO_ON:
            code, words = server.docmd(b64encode(answer.encode(errors="surrogateescape")).decode())
    if code != _SIGNED_IN:
        raise smtplib.SMTPAuthenticationError(code, words)
