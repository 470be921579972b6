"""Exercises: the drills that have simulated people, with their scripts and their invitations.

None of this decides a figure. Whatever a simulated person or a script does reaches the fund as an ordinary message.
"""

import secrets
from collections.abc import Collection, Iterable
from datetime import UTC, datetime
from typing import Literal

from sqlalchemy import ColumnElement, Engine, select

from records.access import Holder, hashed
from records.database import put
from records.schema import exercises, invitations, scripted_events
from rulebook.messages import Instruction
from rulebook.model import Frozen, Instant, Key, Text
from rulebook.occ.auction import Bid
from rulebook.occ.tear_up import Volunteered


class GivenBids(Frozen):
    """A round's bids as a scenario gives them, which the simulated bidders make in place of their own."""

    default: str
    portfolio: str
    round: int
    bids: dict[str, tuple[Bid, ...]]


class Exercise(Frozen):
    """A `play` is one person's, and a `test` is the yearly one. `targets` are minutes, by the name of a phase."""

    fund: str
    kind: Literal["play", "test"]
    seed: int
    leader: Key
    copy_of: str | None = None
    simulated_approver: bool = False
    volunteers: dict[str, tuple[Volunteered, ...]] = {}
    targets: dict[str, int] = {}
    given_bids: tuple[GivenBids, ...] = ()


class Event(Frozen):
    """What the script does at a drill time: it sends an `instruction`, keeps a member from paying, or shows `text`."""

    at: Instant
    instruction: Instruction | None = None
    non_payer: str | None = None
    text: Text = ""
    number: int = 0


class Invitation(Frozen):
    """One person's place in an exercise. `url` is where the installation is reached.

    `expires` and `used_at` are real times, and belong to the latest link. `signed_in` is the drill time of the person's
    first sign-in. `told` counts the member's notices that the person has been mailed about.
    """

    holder: Holder
    email: str
    name: Text = ""
    url: str
    expires: Instant
    used_at: Instant | None = None
    signed_in: Instant | None = None
    told: int = 0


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
        # A number is part of the event's business key. A serial could be given again after a deletion.
        rows = [{"fund": fund, "number": secrets.randbits(31), "body": event.model_dump_json()} for event in events]
        if rows:
            with self._engine.begin() as connection:
                connection.execute(scripted_events.insert(), rows)

    def unscript(self, fund: str, number: int) -> None:
        table = scripted_events
        with self._engine.begin() as connection:
            connection.execute(table.delete().where(table.c.fund == fund, table.c.number == number))

    def events(self, fund: str) -> list[Event]:
        """In the order of their times, and then of their scripting."""
        table = scripted_events
        with self._engine.connect() as connection:
            rows = connection.execute(select(table).where(table.c.fund == fund).order_by(table.c.serial)).all()
        return sorted((Event.model_validate_json(row.body).but(number=row.number) for row in rows), key=lambda e: e.at)

    def invite(self, fund: str, people: Iterable[Invitation]) -> list[str]:
        """Each link's secret, which cannot be read back. A person's new link replaces the last one."""
        made = [(person, secrets.token_urlsafe(32)) for person in people]
        rows = [
            {"fund": fund, "email": p.email, "digest": hashed(secret), "body": p.model_dump_json(), "told": p.told}
            | {"used_at": None}
            for p, secret in made
        ]
        with self._engine.begin() as connection:
            put(connection, invitations, rows, ("fund", "email"), "digest", "body", "used_at")
        return [secret for _, secret in made]

    def uninvite(self, fund: str, email: str) -> None:
        with self._engine.begin() as connection:
            connection.execute(invitations.delete().where(invitations.c.fund == fund, invitations.c.email == email))

    def invitations(self, fund: str) -> list[Invitation]:
        return self._invitations(invitations.c.fund == fund)

    def by_secret(self, secret: str) -> Invitation | None:
        """Only if its link still works. Looking does not use it up."""
        found = self._invitations(invitations.c.digest == hashed(secret), invitations.c.used_at.is_(None))
        return found[0] if found and found[0].expires > datetime.now(UTC) else None

    def use(self, secret: str, drill_time: datetime) -> bool:
        """Of two that race with one link, only one is answered True."""
        link = invitations.update().where(invitations.c.digest == hashed(secret))
        with self._engine.begin() as connection:
            use = link.where(invitations.c.used_at.is_(None)).values(used_at=datetime.now(UTC).isoformat())
            if not connection.execute(use).rowcount:
                return False
            connection.execute(link.where(invitations.c.signed_in.is_(None)).values(signed_in=drill_time.isoformat()))
        return True

    def note_told(self, fund: str, email: str, was: int, now: int) -> bool:
        """Returns False, and changes nothing, if the count is no longer what it `was`."""
        own = invitations.c.fund == fund, invitations.c.email == email, invitations.c.told == was
        with self._engine.begin() as connection:
            return bool(connection.execute(invitations.update().where(*own).values(told=now)).rowcount)

    def _invitations(self, *conditions: ColumnElement[bool]) -> list[Invitation]:
        with self._engine.connect() as connection:
            rows = connection.execute(select(invitations).where(*conditions).order_by(invitations.c.email)).all()
        return [
            Invitation.model_validate_json(row.body).but(
                used_at=row.used_at and datetime.fromisoformat(row.used_at),
                signed_in=row.signed_in and datetime.fromisoformat(row.signed_in),
                told=row.told,
            )
            for row in rows
        ]
