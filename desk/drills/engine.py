"""The engine that a scenario is played on: the real workflows, or the pure rules."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from rulebook.fund.state import Fund, PeriodRecord
from rulebook.fund.step import Opening
from rulebook.journal import Entry
from rulebook.messages import Instruction, Receipt
from rulebook.procedure.auction import AuctionView
from rulebook.procedure.rounds import Round


@dataclass(frozen=True)
class Order:
    """An instruction with its sender and its business key."""

    instruction: Instruction
    by: str
    key: str


@dataclass(frozen=True)
class Outturn:
    """Everything that a result is made from."""

    fund: Fund
    journal: Sequence[Entry]
    auctions: Sequence[AuctionView]
    rounds: Sequence[Round]
    periods: Sequence[PeriodRecord]


class Engine(Protocol):
    async def open(self, opening: Opening) -> None: ...

    async def send(self, orders: Sequence[Order]) -> list[Receipt]:
        """Send them all at once."""

    async def store(self, files: Sequence[bytes]) -> None:
        """Keep tables that an instruction will name by their hashes."""

    async def fund(self) -> Fund: ...

    async def closed_round(self, default: str, portfolio: str, number: int) -> Round:
        """A round, once its bidding has closed and it has heard of every suspension so far."""

    async def await_conclusion(self, default: str) -> None:
        """Return once the fund knows that the default's auctions are over."""

    async def await_offers_heard(self, default: str) -> None:
        """Return once the default's workflow has told the fund that it knows of every porting offer."""

    async def outturn(self) -> Outturn: ...
