"""Sending mail through the SMTP server that the administrator has set."""

import os
import smtplib
import ssl
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from urllib.parse import unquote, urlsplit

from desk.errors import InputError, Unreachable

SMTP_URL, MAIL_FROM = "BACKSTOP_SMTP_URL", "BACKSTOP_MAIL_FROM"
_SECONDS = 15
_PORTS = {"smtp": 587, "smtps": 465}
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
Send = Callable[[str, str, str], str | None]
"""It takes an address, a subject and a text. It returns why the mail was not taken, if it was not."""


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
    server = _connect(os.environ[SMTP_URL])

    def send(to: str, subject: str, text: str) -> str | None:
        mail = EmailMessage()
        mail["From"], mail["To"], mail["Subject"], mail["Date"] = sender, to, subject, formatdate(usegmt=True)
        mail["Message-ID"] = make_msgid(domain=sender.rpartition("@")[2].strip("> "))
        mail["Auto-Submitted"] = "auto-generated"
        mail.set_content(text)
        try:
            server.send_message(mail)
        except smtplib.SMTPRecipientsRefused:
            return "the mail server refused this address"
        except OSError as error:
            return f"the mail server did not take it ({error})"
        return None

    try:
        yield send
    finally:
        with suppress(OSError):
            server.quit()
        server.close()


def _connect(address: str) -> smtplib.SMTP:
    """No error quotes the URL, which may hold a password."""
    try:
        url = urlsplit(address)
        host, port = url.hostname or "", url.port or _PORTS[url.scheme]
    except (ValueError, KeyError):
        host = ""
    if not host or url.scheme not in _PORTS:
        raise InputError(f"{SMTP_URL}: write smtp://USER:PASSWORD@HOST:PORT, or smtps:// for TLS from the start.")
    server: smtplib.SMTP | None = None
    tls = ssl.create_default_context
    try:
        if url.scheme == "smtps":
            server = smtplib.SMTP_SSL(host, port, timeout=_SECONDS, context=tls())
        else:
            server = smtplib.SMTP(host, port, timeout=_SECONDS)
            if host not in _LOOPBACK:
                server.starttls(context=tls())
        if url.username:
            server.login(unquote(url.username), unquote(url.password or ""))
    except OSError as error:
        if server:
            server.close()
        raise Unreachable(f"The mail server cannot be used, so nothing was sent: {error}") from None
    return server
