"""Inviting people to a yearly test, letting them in, and telling them when their member has a notice."""

import re
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

import structlog

from desk.drills.exercises import mailing
from desk.errors import InputError
from desk.files import Column, ReadOptions, Row, Source, csv_bytes, read_table
from desk.queries.status import current_fund, time_of
from records.access import SESSION_SECONDS, Access, Holder, Token
from records.exercises import Exercise, Exercises, Invitation
from records.leases import Lease
from records.marks import notices_sent
from records.store import Records
from rulebook.fund.state import Fund
from rulebook.words import spoken

MOST_CONTACTS = 5000
USUAL_DAYS, MOST_DAYS = 7, 60
_MAIL_LEASE = timedelta(minutes=2)
CONTACT_COLUMNS = (
    Column("email", "text", aliases=("e-mail", "email address", "mail")),
    Column("member", "id", required=False, aliases=("member id", "clearing member")),
    Column("name", "text", required=False, aliases=("contact", "contact name")),
    Column("role", "text", required=False),
)
_ADDRESS = re.compile(r"[a-z0-9_%+'-]+(\.[a-z0-9_%+'-]+)*@[a-z0-9-]+(\.[a-z0-9-]+)+")
_LONGEST_ADDRESS = 64
"""The address is the name under which its owner's acts are recorded."""
_log = structlog.get_logger("exercises")


@dataclass(frozen=True)
class Link:
    """`fault` is why its mail did not go."""

    person: Invitation
    url: str
    fault: str | None = None


def read_contacts(
    records: Records, exercise: Exercise, source: Source, options: ReadOptions, url: str, days: int
) -> list[Invitation]:
    """`url` is where the people reach this installation. Nobody is invited unless the whole file is right."""
    if not 1 <= days <= MOST_DAYS:
        raise InputError(f"A link lasts from 1 to {MOST_DAYS} days.")
    if not re.fullmatch(r"https?://[\w.:\[\]-]+", url := url.rstrip("/"), re.ASCII) or not _has_host(url):
        raise InputError("Give the address at which people reach Backstop, such as https://backstop.example.org.")
    rows = read_table(source, CONTACT_COLUMNS, options, max_rows=MOST_CONTACTS)
    if (fund := current_fund(records, exercise.fund)).retired_at:
        raise InputError(f"The test {fund.id} has ended.")
    revoke_lapsed(records)  # a token from an earlier test must not hold an address to its old role
    known = {person.email: person.holder for person in Exercises(records.engine).invitations(fund.id)}
    known |= {t.holder.name.lower(): t.holder for t in Access(records.engine).tokens() if not t.revoked_at}
    expires = datetime.now(UTC).replace(second=0, microsecond=0) + timedelta(days=days)
    people: dict[str, Invitation] = {}
    problems = []
    for row in rows:
        email, member = row.values["email"].lower(), row.values.get("member")
        role = row.values.get("role", "member").lower()
        if fault := next(_faults(row, email, role, fund, known.get(email), email in people), None):
            problems.append(f"{row.place}: {fault}")
            continue
        holder, name = Holder(name=email, role=role, member=member, fund=fund.id), row.values.get("name", "")
        told = notices_sent(records.engine, fund.id, member) if member else 0
        people[email] = Invitation(
            holder=holder, email=email, name=" ".join(name.split())[:200], url=url, expires=expires, told=told
        )
    if problems or not people:
        raise InputError(problems[:100] or "The file of contacts names nobody.")
    return list(people.values())


def _has_host(url: str) -> bool:
    try:
        return bool(urlsplit(url).hostname)
    except ValueError:
        return False


def _faults(row: Row, email: str, role: str, fund: Fund, known: Holder | None, repeated: bool) -> Iterator[str]:
    member = row.values.get("member")
    if not _ADDRESS.fullmatch(email) or len(email) > _LONGEST_ADDRESS:
        yield f"{email[:80]!r} is not one mail address of at most {_LONGEST_ADDRESS} characters"
    if repeated:
        yield f"{email} is listed more than once"
    if role not in ("member", "operator", "auditor"):
        yield "the role must be member, operator or auditor"
    if (role == "member") != (member is not None):
        yield "a member's contact needs the member's id, and an operator or an auditor has none"
    if member is not None and member not in fund.members:
        yield f"{member} is not a member of drill {fund.id}"
    if known and (known.role, known.member) != (role, member):
        role_held = f"{known.role} of {known.member}" if known.member else known.role
        cure = "withdraw that invitation first" if known.fund == fund.id else "invite this person at another address"
        yield f"{email} already has the role {role_held}, so {cure}"


def invite(records: Records, exercise: Exercise, people: Sequence[Invitation], by_mail: bool) -> list[Link]:
    store = Exercises(records.engine)
    # Reach the server first. New links end the old ones, and must not be made if they cannot be sent.
    with mailing.mail_server() if by_mail else nullcontext() as send:
        links, subject = [], f"DRILL: your link to the default test {exercise.fund}"
        for person, secret in zip(people, store.invite(exercise.fund, people), strict=True):
            link = Link(person, f"{person.url}/invitation?key={secret}")
            if fault := send(person.email, subject, _letter(link)) if send else None:
                store.note_mail_fault(secret, fault)
            links.append(Link(person, link.url, fault))
        return links


def withdraw(records: Records, exercise: Exercise, email: str) -> Invitation:
    """End a person's link and sign-in, and keep their past. A member with nobody else in is simulated from now on."""
    store, access, email = Exercises(records.engine), Access(records.engine), email.strip().lower()
    if (fund := current_fund(records, exercise.fund)).retired_at:
        raise InputError(f"The test {exercise.fund} has ended.")
    if (person := next((each for each in store.invitations(exercise.fund) if each.email == email), None)) is None:
        raise InputError(f"{email[:80]!r} is not invited to {exercise.fund}.")
    # End the link first. Whoever is using it at this moment then either fails, or has a token that is found below.
    store.uninvite(exercise.fund, email, time_of(fund))
    access.revoke([token.id for token in access.tokens() if token.holder == person.holder])
    return person


def _letter(link: Link) -> str:
    person = link.person
    seat = f"for member {person.holder.member}" if person.holder.member else f"as an {person.holder.role}"
    return (
        f"You are invited to take part in the clearing house's default test, {seat}.\n"
        "It is a drill, and no money moves.\n\n"
        f"{link.url}\n\n"
        f"The link is yours alone. It works once, until {spoken(person.expires)}.\n"
        f"It signs you in for {SESSION_SECONDS // 3600} hours, so use it on the day of the test.\n"
    )


def links_file(links: Sequence[Link]) -> bytes:
    """For a mail merge."""
    people = ((link.person, link.url) for link in links)
    rows = [(p.email, p.name, p.holder.member, p.holder.role, url, spoken(p.expires)) for p, url in people]
    return csv_bytes(("email", "name", "member", "role", "link", "expires"), rows)


def look_up(records: Records, secret: str, page: str = "") -> Invitation | None:
    """Whose link this is, if it still works. None does once its test has ended."""
    person = Exercises(records.engine).by_secret(secret, page)
    return person if person and not _has_ended(records, person.holder.fund or "") else None


def _has_ended(records: Records, fund: str) -> bool:
    return (state := records.fund(fund)) is None or state.retired_at is not None


def accept(records: Records, secret: str, page: str = "") -> Token | None:
    """Use up a link. The token opens that drill and no other fund, and nobody is ever told its secret.

    The `page` that used the link may do so again for a moment, as it does at a double click.
    """
    store, access = Exercises(records.engine), Access(records.engine)
    if (person := look_up(records, secret, page)) is None:
        return None
    # Issue the token first. If that is refused, the link is still good.
    token, _ = access.issue(person.holder)
    fund = current_fund(records, person.holder.fund or "")
    if not fund.retired_at and store.use(secret, time_of(fund), page):
        return token
    access.revoke([token.id])
    return None


def revoke_lapsed(records: Records) -> None:
    """A guest's token ends with its test, or with its one session. It would otherwise tie its name to a role."""
    access, store = Access(records.engine), Exercises(records.engine)
    before = datetime.now(UTC) - timedelta(seconds=SESSION_SECONDS + 60)
    standing = [token for token in access.tokens() if token.holder.fund and not token.revoked_at]
    guests = {person.holder for fund in {t.holder.fund or "" for t in standing} for person in store.invitations(fund)}
    standing = [token for token in standing if token.holder in guests]
    ended = {fund for fund in {token.holder.fund for token in standing} if _has_ended(records, fund or "")}
    if lapsed := [token.id for token in standing if token.holder.fund in ended or token.issued_at < before]:
        access.revoke(lapsed)


def mail_notices(records: Records, exercise: Exercise) -> None:
    """One mail for all that is new since the last. It holds no figure, and does not say what the notice is about.

    A person counts as told only once the server has taken the mail, or has refused the address for good.
    """
    store, fund = Exercises(records.engine), exercise.fund

    def behind() -> list[tuple[Invitation, int]]:
        people = [p for p in store.invitations(fund) if p.signed_in and p.holder.member]
        counts = [(person, notices_sent(records.engine, fund, person.holder.member or "")) for person in people]
        return [(person, count) for person, count in counts if count > person.told]

    lease = Lease(records.engine, f"mail:{fund}", _MAIL_LEASE)
    if not (mailing.is_set() and behind() and lease.take()):
        return
    try:
        with mailing.mail_server() as send:
            for person, count in behind():  # another worker may have told some before it gave up the lease
                if not lease.take():
                    return
                text = f"You have a notice in the default test. Read it in the portal:\n\n{person.url}/funds/{fund}\n"
                if fault := send(person.email, "DRILL: you have a notice", text):
                    _log.warning("a notice's mail did not go", fund=fund, member=person.holder.member, why=fault)
                if fault in (None, mailing.REFUSED):
                    store.note_told(fund, person.email, person.told, count)
    finally:
        lease.release()
