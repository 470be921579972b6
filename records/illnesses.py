"""Workflows that should be running and are not.

These rows are written by whoever watches Temporal, and by no workflow. So they are kept apart from the notices, which
an audit compares with the histories.
"""

from collections.abc import Iterable, Set
from typing import get_args

from sqlalchemy import Engine, select

from records.database import upsert
from records.schema import ILL, illnesses
from rulebook.facts import fact, stated
from rulebook.model import Frozen, Instant
from rulebook.notices import Notice
from rulebook.procedure.addresses import Kind
from rulebook.procedure.arrivals import Hindrance, Trouble

ENDINGS: tuple[Trouble, ...] = ("terminated", "failed")
"""The troubles that cannot pass by themselves."""
HINDRANCES: tuple[Trouble, ...] = get_args(Hindrance)


class Illness(Frozen):
    """`run` is the last run that is known, if any is. `since` is a real time, and `at` is the fund's."""

    fund: str
    workflow: str
    kind: Kind
    trouble: Trouble
    run: str | None
    since: Instant
    at: Instant
    cause: str | None = None

    @property
    def text(self) -> str:
        """What is wrong, and what to do."""
        if self.trouble in HINDRANCES:
            return str(fact(f"hindrance.{self.trouble}", workflow=self.workflow, cause=self.cause))
        if self.trouble == "edited":
            return str(fact("records-edited", workflow=self.workflow, cause=self.cause))
        return self.alert.text

    @property
    def alert(self) -> Notice:
        facts = stated({"workflow": self.workflow, "trouble": self.trouble, "cause": self.cause})
        notice = Notice(at=self.at, kind="illness", case=None, member=None, facts=facts)
        return notice.but(sent_text=notice.text)


class Illnesses:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._held: list[Illness] = []

    def hold(self, found: Iterable[Illness], fund: str | None = None) -> None:
        """Keep what the last look found in this process's memory, where it shows even if it cannot be written."""
        self._held = [*(each for each in self._held if fund and each.fund != fund), *found]

    def held(self, fund: str | None = None) -> list[Illness]:
        return [each for each in self._held if fund in (None, each.fund)]

    def past(self) -> set[int]:
        """The illnesses that are over, which a look reads before it begins."""
        with self._engine.connect() as connection:
            return set(connection.scalars(select(illnesses.c.serial).where(illnesses.c.cured)))

    def note(self, illness: Illness, past: Set[int] = frozenset()) -> bool:
        """Returns whether it is new. Several processes may watch, and each illness still has one row.

        Word of an illness can come late, from a look that began before its cure. So it comes back only if it was
        already `past` when the look began. A run ends only once.
        """
        row = {"workflow": illness.workflow, "run": illness.run or "", "trouble": illness.trouble, "fund": illness.fund}
        mine = illnesses.c.workflow == illness.workflow
        same = mine & (illnesses.c.run == row["run"]) & (illnesses.c.trouble == illness.trouble)
        with self._engine.connect() as connection:
            known = set(connection.scalars(select(illnesses.c.serial).where(same)))
        if known if illness.trouble in ENDINGS else known - past:
            return False
        with self._engine.begin() as connection:
            connection.execute(illnesses.update().where(mine, ILL, ~same).values(cured=True))
            insert = upsert(connection, illnesses).on_conflict_do_nothing().returning(illnesses.c.serial)
            return bool(connection.execute(insert, row | {"cured": False, "body": illness.model_dump_json()}).first())

    def cure(self, workflow: str) -> None:
        self.hold(each for each in self._held if each.workflow != workflow or each.trouble in HINDRANCES)
        with self._engine.begin() as connection:
            connection.execute(illnesses.update().where(illnesses.c.workflow == workflow, ILL).values(cured=True))

    def current(self, fund: str | None = None) -> list[Illness]:
        written = self.written(fund)
        known = {(each.workflow, each.trouble) for each in written}
        return [each for each in self.held(fund) if (each.workflow, each.trouble) not in known] + written

    def written(self, fund: str | None = None) -> list[Illness]:
        return self._read(fund, only_current=True)

    def ever(self, fund: str) -> list[Illness]:
        return self._read(fund, only_current=False)

    def _read(self, fund: str | None, only_current: bool) -> list[Illness]:
        query = select(illnesses.c.body).where(illnesses.c.fund == fund) if fund else select(illnesses.c.body)
        with self._engine.connect() as connection:
            bodies = connection.scalars(query.where(ILL) if only_current else query).all()
        return sorted(map(Illness.model_validate_json, bodies), key=lambda illness: illness.at)
