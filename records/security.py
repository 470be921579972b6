"""The security log: who came in, who was refused, and who was given what. It never holds a secret.

Strangers can cause refusals, so only the newest events of each kind are kept, and no kind can push another out. What a
fund's step decided is not copied here. It is read from the receipts and the proposals, which stay for ever.
"""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime

from pydantic import Field
from sqlalchemy import Connection, Engine, or_, select

from records.schema import receipts, security_log
from rulebook.approval import ProposalRecord
from rulebook.facts import Fact, fact
from rulebook.instructions import Proposable
from rulebook.messages import Receipt
from rulebook.model import Frozen, Instant
from rulebook.words import WORDING

MOST_OF_A_KIND = 20_000
REFUSALS = frozenset(
    {
        "not-permitted",
        "over-limit",
        "needs-no-limit",
        "look-alike",
        "own-proposal",
        "signers.proposer-in-doubt",
        "signers.own-removal",
        *(kind for kind in WORDING if kind.startswith("unsigned.")),
    }
)
"""The refusals by a fund's step that are about who sent an instruction."""


class Event(Frozen):
    """`name` is whoever acted, where that is known, and `address` is where a request came from."""

    at: Instant = Field(default_factory=lambda: datetime.now(UTC))
    kind: str
    text: str
    name: str | None = None
    fund: str | None = None
    address: str | None = None

    @property
    def line(self) -> dict[str, object]:
        """The fields of its line in a process's log."""
        return self.model_dump(mode="json", exclude_none=True)


def write(connection: Connection, event: Event, *, told: bool = False) -> None:
    """`told` says that this process has put it in its own log. If not, a worker will."""
    connection.execute(security_log.insert().values(kind=event.kind, told=told, body=event.model_dump_json()))
    serial, alike = security_log.c.serial, security_log.c.kind == event.kind
    too_old = select(serial).where(alike).order_by(serial.desc()).offset(MOST_OF_A_KIND).limit(1).scalar_subquery()
    connection.execute(security_log.delete().where(alike, serial <= too_old))


def of_steps(fund: str, answers: Iterable[Receipt], proposals: Iterable[ProposalRecord]) -> Iterator[Event]:
    for answer in answers:
        if answer.status == "refused" and isinstance(answer.answer, Fact) and answer.answer.fact in REFUSALS:
            text = f"The fund refused {answer.kind}: {answer.text}."
            yield Event(at=answer.at, kind="instruction-refused", text=text, name=answer.by, fund=fund)
    for record in proposals:
        proposal = record.proposal
        if isinstance(change := proposal.instruction, Proposable) and change.needs == "administer":
            lines = (line for line in record.figures.lines if line[0] != fact("label.warning"))
            shown = [f"{label}: {str(value).removesuffix('.')}." for label, value in lines]
            text = " ".join([f"{record.figures.title}.", *shown, f"{proposal.by} proposed it as {proposal.id}."])
            at, name = record.decided_at or proposal.at, record.decided_by or proposal.by
            yield Event(at=at, kind=f"{change.noun}-{record.status}", text=text, name=name, fund=fund)


class SecurityLog:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def add(self, event: Event, *, told: bool = False) -> None:
        with self._engine.begin() as connection:
            write(connection, event, told=told)

    def events(self) -> list[Event]:
        with self._engine.connect() as connection:
            bodies = connection.scalars(select(security_log.c.body).order_by(security_log.c.serial)).all()
        return list(map(Event.model_validate_json, bodies))

    def refusals(self, fund: str) -> list[Receipt]:
        """The receipts that may be one of `REFUSALS`."""
        named = or_(*(receipts.c.body.contains(f'"{kind}"') for kind in REFUSALS))
        query = select(receipts.c.body).where(receipts.c.fund == fund, receipts.c.status == "refused", named)
        with self._engine.connect() as connection:
            return list(map(Receipt.model_validate_json, connection.scalars(query.order_by(receipts.c.serial))))

    def take_untold(self) -> list[Event]:
        """Each is given to one caller only."""
        untold = security_log.c.told == False  # noqa: E712
        with self._engine.connect() as connection:
            if connection.scalar(select(security_log.c.serial).where(untold).limit(1)) is None:
                return []
        taking = security_log.update().where(untold).values(told=True)
        with self._engine.begin() as connection:
            rows = connection.execute(taking.returning(security_log.c.serial, security_log.c.body)).all()
        return [Event.model_validate_json(body) for _, body in sorted(map(tuple, rows))]
