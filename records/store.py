"""The records, as the rest of Backstop reads and writes them."""

import hashlib
import heapq
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, TypeVar, cast

from sqlalchemy import ColumnElement, Row, Select, Table, bindparam, func, select

from records import schema
from records.archive import Archive
from records.batch import Batch, auction_key
from records.database import open_database, put
from records.illnesses import Illnesses
from records.proof import checksum
from records.sealing import Seals
from records.step import Step, Stored
from records.steps import Steps, shown_of, write_step
from records.wordings import Wordings
from records.writing import write_batch
from rulebook.approval import Figures, ProposalRecord
from rulebook.facts import fact
from rulebook.fund.state import Fund, PeriodRecord
from rulebook.house import OCC, House
from rulebook.journal import Entry
from rulebook.messages import Receipt
from rulebook.model import Frozen
from rulebook.notices import Notice
from rulebook.procedure.addresses import Kind
from rulebook.procedure.auction import AuctionView
from rulebook.procedure.base import State
from rulebook.procedure.default import Default
from rulebook.procedure.rounds import Round

T = TypeVar("T", bound=Frozen)
_KEPT = 8
"""How many documents are kept parsed."""
_FOR_MESSAGES = schema.receipts.c.message.in_(bindparam("among"))
_NUMBERED = schema.journal.c.number.in_(bindparam("among"))
_TO_OPERATORS = schema.notices.c.member.is_(None)
_COPIED_FROM: dict[str, Kind] = {"fund": "Fund", "default": "Default", "auction": "Auction"}
"""The documents that are copies of part of a workflow's state."""


class Records:
    """Lists come oldest first. A filter that is None filters nothing."""

    def __init__(self, where: str | Path, *, throwaway: bool = False) -> None:
        self.engine = open_database(where, throwaway=throwaway)
        self.archive, self.steps = Archive(self.engine), Steps(self.engine)
        self.illnesses, self.seals = Illnesses(self.engine), Seals(self.engine)
        self.wordings = Wordings(self.engine)
        self._houses: dict[str, House] = {}
        self.has_worker = False
        """Whether this process has written a batch."""
        self.watchers: set[Callable[[Sequence[Receipt]], object]] = set()
        """Called, in the writer's thread, with the receipts of each batch that this process has committed."""

    def close(self) -> None:
        self.engine.dispose()

    @cached_property
    def id(self) -> str:
        """Chosen when the database is created, and kept by its backups."""
        with self.engine.connect() as connection:
            return str(connection.scalar(select(schema.settings.c.value).where(schema.settings.c.name == "id")))

    def write(self, batch: Batch, run: str) -> None:
        with self.engine.begin() as connection:
            write_batch(connection, batch, run)
        self._written(batch.output.receipts)

    def write_step(self, step: Step, state: State, stored: Stored, run: str, text: str | None = None) -> bool:
        """Returns False, and writes nothing, if that step was taken already. `text` is the state as JSON."""
        with self.engine.begin() as connection:
            taken = write_step(connection, step, state, text or state.model_dump_json(), stored, run)
        self._written(step.output.receipts if taken else ())
        return taken

    def _written(self, receipts: Sequence[Receipt]) -> None:
        self.has_worker = True
        for watcher in list(self.watchers):
            watcher(receipts)

    def fund_ids(self) -> list[str]:
        table = schema.documents
        with self.engine.connect() as connection:
            return list(connection.scalars(select(table.c.id).where(table.c.kind == "fund").order_by(table.c.serial)))

    def listed_fund_ids(self) -> list[str]:
        """Without the drills that are retired, which are the only funds whose own workflow closes."""
        table = schema.workflows
        with self.engine.connect() as connection:
            retired = set(connection.scalars(select(table.c.fund).where(table.c.kind == "Fund", table.c.closed)))
        return [id_ for id_ in self.fund_ids() if id_ not in retired]

    def fund(self, fund: str) -> Fund | None:
        return _last(self._read(Fund, schema.documents, fund=fund, kind="fund"))

    def house(self, fund: str) -> House:
        """The house to speak for, which is OCC where there is no such fund.

        It is read once, so it comes without its own funds, which can change. Its wording is kept up to date.
        """
        wording = self.wordings.of(fund, afresh=fund not in self._houses)
        if fund not in self._houses and (found := self.fund(fund)):
            self._houses[fund] = found.house.but(own_funds=None)
        house = self._houses.get(fund, OCC)
        return house if wording is None else house.but(wording=wording)

    def periods(self, fund: str) -> list[PeriodRecord]:
        """Those that are over. The running one is in the fund."""
        return self._read(PeriodRecord, schema.documents, fund=fund, kind="period")

    def proposals(self, fund: str) -> list[ProposalRecord]:
        return self._read(ProposalRecord, schema.documents, fund=fund, kind="proposal")

    def proposal(self, fund: str, id_: str) -> ProposalRecord | None:
        return _last(self._read(ProposalRecord, schema.documents, fund=fund, kind="proposal", id=id_))

    def defaults(self, fund: str) -> list[Default]:
        return self._read(Default, schema.documents, fund=fund, kind="default")

    def default(self, fund: str, member: str) -> Default | None:
        """The latest, where an earlier report was withdrawn."""
        return _last(self._read(Default, schema.documents, fund=fund, kind="default", case_id=member))

    def auctions(self, fund: str, default: str | None = None) -> list[AuctionView]:
        found = self._read(AuctionView, schema.documents, fund=fund, kind="auction", case_id=default)
        return sorted(found, key=lambda auction: (auction.default, auction.portfolio.id))

    def auction(self, fund: str, default: str, portfolio: str) -> AuctionView | None:
        id_ = auction_key(default, portfolio)
        return _last(self._read(AuctionView, schema.documents, fund=fund, kind="auction", id=id_))

    def rounds(self, fund: str, default: str | None = None, portfolio: str | None = None) -> list[Round]:
        """Rounds whose bidding has closed, with their bids. One that was reopened or cancelled has no clearing."""
        found = self._read(Round, schema.documents, fund=fund, kind="round", case_id=default)
        return [held for held in found if held.clearing and portfolio in (None, held.portfolio.id)]

    def journal(self, fund: str, *, kind: str | None = None, case: str | None = None) -> list[Entry]:
        return self._read(Entry, schema.journal, fund=fund, kind=kind, case_id=case)

    def entries(self, fund: str, numbers: Collection[int]) -> list[Entry]:
        return self._read(Entry, schema.journal, _NUMBERED, among=numbers, fund=fund)

    def notices(self, fund: str, *, member: str | None = None, case: str | None = None) -> list[Notice]:
        return self._read(Notice, schema.notices, fund=fund, member=member, case_id=case)

    def alerts(self, fund: str) -> list[Notice]:
        """The notices to operators, with word of each workflow that has been ill."""
        told = self._read(Notice, schema.notices, _TO_OPERATORS, fund=fund)
        ill = [illness.alert for illness in self.illnesses.ever(fund)]
        return list(heapq.merge(told, ill, key=lambda alert: alert.at))

    def receipts(
        self,
        fund: str,
        *,
        member: str | None = None,
        case: str | None = None,
        key: str | None = None,
        status: str | None = None,
    ) -> list[Receipt]:
        """These hold sealed bids. Whoever shows them must keep those from all but the bidder until the close."""
        return self._read(Receipt, schema.receipts, fund=fund, member=member, case_id=case, key=key, status=status)

    def receipts_for(self, messages: Collection[str]) -> list[Receipt]:
        return self._read(Receipt, schema.receipts, _FOR_MESSAGES, among=messages)

    def count_failed(self, fund: str) -> int:
        """How many instructions a bug has stopped."""
        with self.engine.connect() as connection:
            return connection.scalar(select(func.count()).where(schema.receipts.c.fund == fund, schema.FAILED)) or 0

    def put_file(self, data: bytes) -> str:
        """Keep a file that is too large for a workflow's history. Returns its SHA-256."""
        return self.put_files([data])[0]

    def put_files(self, files: Iterable[bytes]) -> list[str]:
        """In one transaction, since a defaulter can have thousands of accounts."""
        if rows := [{"sha256": hashlib.sha256(data).hexdigest(), "data": data} for data in files]:
            with self.engine.begin() as connection:
                put(connection, schema.files, rows)
        return [str(row["sha256"]) for row in rows]

    def file(self, sha256: str) -> bytes | None:
        with self.engine.connect() as connection:
            data: bytes | None = connection.scalar(select(schema.files.c.data).where(schema.files.c.sha256 == sha256))
        return data

    def intact_file(self, sha256: str) -> bytes | None:
        """One that was edited in the records is not the file that was named."""
        data = self.file(sha256)
        return data if data is not None and hashlib.sha256(data).hexdigest() == sha256 else None

    def _read(
        self, model: type[T], table: Table, *conditions: ColumnElement[bool], among: Iterable[object] = (), **equal: Any
    ) -> list[T]:
        equal = {name: value for name, value in equal.items() if value is not None}
        with self.engine.connect() as connection:
            rows = connection.execute(_bodies(table, conditions, *equal), equal | {"among": list(among)}).all()
        if table is not schema.documents:
            return [model.model_validate_json(row.body) for row in rows]
        parse = _parsed if len(rows) <= _KEPT else _parsed.__wrapped__
        return [cast(T, parse(model, row.body, row.checksum) or self._in_place_of(model, row)) for row in rows]

    def _in_place_of(self, model: type[Frozen], edited: Row[Any]) -> Frozen:
        """What readers see of a document that was edited, until `backstop resume` has written it again."""
        kind = _COPIED_FROM.get(edited.kind)
        for state in self.steps.intact_states(edited.fund, kind) if kind else ():
            for _, id_, _, true in shown_of(edited.fund, state).documents():
                if id_ == edited.id:
                    return true
        found = model.model_validate_json(edited.body)
        if isinstance(found, ProposalRecord):
            nothing = Figures(title=fact("figures-edited"))
            proposal = found.proposal.but(title=nothing.title, fingerprint=nothing.fingerprint)
            return found.but(proposal=proposal, figures=nothing)
        return found


@lru_cache(maxsize=128)
def _bodies(table: Table, conditions: tuple[ColumnElement[bool], ...], *columns: str) -> Select[Any]:
    """Building a query takes longer than running it."""
    filters = [table.c[name] == bindparam(name) for name in columns]
    return (
        select(table if table is schema.documents else table.c.body)
        .where(*conditions, *filters)
        .order_by(*table.primary_key)
    )


@lru_cache(maxsize=_KEPT)
def _parsed(model: type[Frozen], body: str, written_as: str | None) -> Frozen | None:
    """None if the document was edited.

    A fund is read far more often than it changes. The text is always fetched afresh, so nothing here is stale.
    """
    if checksum(body) != written_as:
        return None
    found = model.model_validate_json(body)
    return found.as_shown() if isinstance(found, ProposalRecord) else found


def _last(found: list[T]) -> T | None:
    return found[-1] if found else None
