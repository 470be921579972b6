"""Exercises: the drills that have simulated people, with their scripts and their invitations.

None of this decides a figure. Whatever a simulated person or a script does reaches the fund as an ordinary message.
"""

import secrets
from collections.abc import Collection, Iterable
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

from sqlalchemy import ColumnElement, Connection, Engine, Row, func, select

from records.access import Holder, hashed
from records.database import put
from records.schema import exercises, invitations, scripted_events, withdrawn_invitations
from rulebook.house import unless
from rulebook.messages import Instruction
from rulebook.model import Frozen, Instant, Key, Text
from rulebook.occ.auction import Bid
from rulebook.occ.tear_up import Volunteered

_SECOND_CLICK = timedelta(minutes=2)
"""How long the page that used a link may send it again. A browser throws away the answer to a first click."""


class GivenBids(Frozen):
    """A round's bids as a scenario gives them, which the simulated bidders make in place of their own."""

    default: str
    portfolio: str
    round: int
    bids: dict[str, tuple[Bid, ...]]


class Exercise(Frozen):
    """A `play` is one person's, and a `test` is the yearly one. `targets` are minutes, by the name of a phase.

    A play's `premise` is the hash of what it was opened from.
    """

    fund: str
    kind: Literal["play", "test"]
    seed: int
    leader: Key
    copy_of: str | None = None
    simulated_approver: bool = False
    volunteers: dict[str, tuple[Volunteered, ...]] = {}
    targets: dict[str, int] = {}
    given_bids: tuple[GivenBids, ...] = ()
    premise: str = unless("")


class Event(Frozen):
    """What the script does at a drill time: it sends an `instruction`, keeps a member from paying, or shows `text`.

    One whose time was given as a delay keeps that, as `delay_minutes`.
    """

    at: Instant
    instruction: Instruction | None = None
    non_payer: str | None = None
    text: Text = ""
    number: int = 0
    delay_minutes: int | None = unless(None)

    def repeats(self, other: "Event") -> bool:
        """A delay gives another time whenever it is read, so the same delay counts as the same time."""
        same_delay = self.delay_minutes is not None and self.delay_minutes == other.delay_minutes
        same_act = (self.instruction, self.non_payer, self.text) == (other.instruction, other.non_payer, other.text)
        return same_act and (same_delay or self.at == other.at)


class Invitation(Frozen):
    """One person's place in an exercise. `url` is where the installation is reached.

    `expires` and `used_at` are real times. They belong to the latest link, as does `mail_fault`, which is why its mail
    did not go. `signed_in` is the drill time of the person's first sign-in, and `withdrawn` is a drill time too. `told`
    counts the member's notices that the person has been mailed about.
    """

    holder: Holder
    email: str
    name: Text = ""
    url: str
    expires: Instant
    used_at: Instant | None = None
    signed_in: Instant | None = None
    told: int = 0
    mail_fault: str | None = unless(None)
    withdrawn: Instant | None = unless(None)

    def was_in_at(self, moment: datetime) -> bool:
        """Whether the person had signed in before that drill time, and had not been put out before it."""
        return self.signed_in is not None and self.signed_in < moment <= (self.withdrawn or moment)


class Exercises:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def add(self, exercise: Exercise) -> None:
        """The first one for a fund stands."""
        with self._engine.begin() as connection:
            put(connection, exercises, {"fund": exercise.fund, "body": exercise.model_dump_json()})

    def of(self, fund: str) -> Exercise | None:
        return next(iter(self.among([fund])), None)

    def among(self, funds: Collection[str]) -> list[Exercise]:
        with self._engine.connect() as connection:
            bodies = connection.scalars(select(exercises.c.body).where(exercises.c.fund.in_(funds))).all()
        return [Exercise.model_validate_json(body) for body in bodies]

    def script(self, fund: str, events: Iterable[Event]) -> None:
        with self._engine.begin() as connection:
            _script(connection, fund, events)

    def script_once(self, fund: str, events: Iterable[Event]) -> list[Event]:
        """Add those that repeat none in the script, and return them."""
        with self._engine.begin() as connection:
            # This changes nothing. It makes the second of two who add at once wait, and so see the first one's events.
            connection.execute(exercises.update().where(exercises.c.fund == fund).values(body=exercises.c.body))
            known = _events(connection, fund)
            new = [event for event in events if not any(map(event.repeats, known))]
            _script(connection, fund, new)
        return new

    def unscript(self, fund: str, number: int) -> None:
        table = scripted_events
        with self._engine.begin() as connection:
            connection.execute(table.delete().where(table.c.fund == fund, table.c.number == number))

    def events(self, fund: str) -> list[Event]:
        """In the order of their times, and then of their scripting."""
        with self._engine.connect() as connection:
            return _events(connection, fund)

    def invite(self, fund: str, people: Iterable[Invitation]) -> list[str]:
        """Each link's secret, which cannot be read back. A person's new link replaces the last one."""
        made = [(person, secrets.token_urlsafe(32)) for person in people]
        unused = dict.fromkeys(("used_at", "used_from", "mail_fault"))
        rows = [
            {"fund": fund, "email": p.email, "digest": hashed(secret), "body": p.model_dump_json(), "told": p.told}
            | unused
            for p, secret in made
        ]
        with self._engine.begin() as connection:
            put(connection, invitations, rows, ("fund", "email"), "digest", "body", *unused)
        return [secret for _, secret in made]

    def note_mail_fault(self, secret: str, fault: str) -> None:
        with self._engine.begin() as connection:
            connection.execute(
                invitations.update().where(invitations.c.digest == hashed(secret)), {"mail_fault": fault}
            )

    def uninvite(self, fund: str, email: str, drill_time: datetime | None = None) -> None:
        """The link ends. With the time, the invitation is kept among the `withdrawn`."""
        own = invitations.delete().where(invitations.c.fund == fund, invitations.c.email == email)
        with self._engine.begin() as connection:
            if (row := connection.execute(own.returning(invitations)).one_or_none()) and drill_time:
                body = _invitation(row).but(withdrawn=drill_time).model_dump_json()
                connection.execute(withdrawn_invitations.insert(), {"fund": fund, "body": body})

    def invitations(self, fund: str) -> list[Invitation]:
        """Those that stand."""
        return self._invitations(invitations.c.fund == fund)

    def withdrawn(self, fund: str) -> list[Invitation]:
        table = withdrawn_invitations
        with self._engine.connect() as connection:
            bodies = connection.scalars(select(table.c.body).where(table.c.fund == fund).order_by(table.c.serial)).all()
        return [Invitation.model_validate_json(body) for body in bodies]

    def by_secret(self, secret: str, page: str = "") -> Invitation | None:
        """Only if its link still works, from that `page`. Looking does not use it up."""
        found = self._invitations(_works(secret, page))
        return found[0] if found and found[0].expires > datetime.now(UTC) else None

    def use(self, secret: str, drill_time: datetime, page: str = "") -> bool:
        """Of two that race with one link, only one is answered True, unless both come from one `page`.

        That is a secret which each showing of the invitation's page has for itself.
        """
        used = {
            "used_at": func.coalesce(invitations.c.used_at, datetime.now(UTC).isoformat()),
            "signed_in": func.coalesce(invitations.c.signed_in, drill_time.isoformat()),
            "used_from": hashed(page) if page else None,
        }
        with self._engine.begin() as connection:
            return bool(connection.execute(invitations.update().where(_works(secret, page)).values(used)).rowcount)

    def note_told(self, fund: str, email: str, was: int, now: int) -> bool:
        """Returns False, and changes nothing, if the count is no longer what it `was`."""
        own = invitations.c.fund == fund, invitations.c.email == email, invitations.c.told == was
        with self._engine.begin() as connection:
            return bool(connection.execute(invitations.update().where(*own).values(told=now)).rowcount)

    def _invitations(self, *conditions: ColumnElement[bool]) -> list[Invitation]:
        with self._engine.connect() as connection:
            rows = connection.execute(select(invitations).where(*conditions).order_by(invitations.c.email)).all()
        return [_invitation(row) for row in rows]


def _invitation(row: Row[Any]) -> Invitation:
    return Invitation.model_validate_json(row.body).but(
        used_at=row.used_at and datetime.fromisoformat(row.used_at),
        signed_in=row.signed_in and datetime.fromisoformat(row.signed_in),
        told=row.told,
        mail_fault=row.mail_fault,
    )


def _works(secret: str, page: str) -> ColumnElement[bool]:
    link, lately = invitations.c, (datetime.now(UTC) - _SECOND_CLICK).isoformat()
    is_second_click = (link.used_from == hashed(page)) & (link.used_at > lately)
    return (link.digest == hashed(secret)) & (link.used_at.is_(None) | is_second_click)


def _script(connection: Connection, fund: str, events: Iterable[Event]) -> None:
    # A number is part of the event's business key. A serial could be given again after a deletion.
    if rows := [{"fund": fund, "number": secrets.randbits(31), "body": event.model_dump_json()} for event in events]:
        connection.execute(scripted_events.insert(), rows)


def _events(connection: Connection, fund: str) -> list[Event]:
    table = scripted_events
    rows = connection.execute(select(table).where(table.c.fund == fund).order_by(table.c.serial)).all()
    return sorted((Event.model_validate_json(row.body).but(number=row.number) for row in rows), key=lambda e: e.at)
