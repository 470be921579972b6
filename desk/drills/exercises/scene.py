"""An exercise as it stands, read once from the records."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from random import Random

from desk.errors import InputError
from desk.queries.status import current_fund, time_of
from records.exercises import Event, Exercise, Exercises, Invitation
from records.store import Records
from rulebook.approval import Proposal
from rulebook.fund.state import Fund
from rulebook.messages import Receipt
from rulebook.model import digest
from rulebook.procedure.auction import AuctionView
from rulebook.procedure.default import Default

SIMULATED = "Simulated "
"""How the name of every simulated sender begins. It marks their acts wherever a sender is shown."""


def is_simulated(sender: str) -> bool:
    return sender.startswith(SIMULATED)


def round_of(receipt: Receipt) -> tuple[object, ...]:
    """The default, portfolio and round that some bids were for."""
    return tuple(receipt.instruction[name] for name in ("default", "portfolio", "round"))


def dice(seed: int, *about: object) -> Random:
    """Each choice has dice of its own, so that it does not depend on which choices were made before it."""
    return Random(digest([seed, *about]))


def first_sign_ins(people: Iterable[Invitation]) -> dict[str, datetime]:
    """By member."""
    came = [(person.signed_in, person.holder.member) for person in people if person.signed_in and person.holder.member]
    return {member: at for at, member in sorted(came, reverse=True)}


@dataclass(frozen=True)
class Scene:
    """`signed_in` holds the members that have a person in now, each with the drill time at which the first came.

    `invited` is everyone who was ever invited. The record of the past is read from that alone.
    """

    exercise: Exercise
    fund: Fund
    now: datetime
    defaults: list[Default]
    auctions: list[AuctionView]
    receipts: list[Receipt]
    events: list[Event]
    signed_in: dict[str, datetime]
    invited: tuple[Invitation, ...] = ()

    def __post_init__(self) -> None:
        # Every simulated act is worked out from a scene, so this one check keeps them all out of a live fund.
        if not self.fund.clock.is_drill:
            raise InputError(f"Fund {self.fund.id} is live. Simulated people act only in a drill.")

    @classmethod
    def read(cls, records: Records, exercise: Exercise) -> "Scene":
        id_, store = exercise.fund, Exercises(records.engine)
        fund, standing = current_fund(records, id_), store.invitations(id_)
        invited = (*standing, *store.withdrawn(id_))  # in this order, one that is being withdrawn is not missed
        defaults = [default for default in records.defaults(id_) if default.phase != "withdrawn"]
        receipts, auctions = records.receipts(id_), records.auctions(id_)  # the order that sealing needs
        events, signed_in = store.events(id_), first_sign_ins(standing)
        return cls(exercise, fund, time_of(fund), defaults, auctions, receipts, events, signed_in, invited)

    @cached_property
    def answered(self) -> frozenset[str]:
        """The keys that have a receipt. A simulated person who was refused does not try again."""
        return frozenset(receipt.key for receipt in self.receipts)

    @property
    def proposals(self) -> list[Proposal]:
        return [*self.fund.proposals.values(), *(auction.proposal for auction in self.auctions if auction.proposal)]

    def simulates(self, member: str) -> bool:
        return member not in self.signed_in and self.fund.members[member].status != "suspended"

    def is_kept_from_paying(self, member: str, due: datetime) -> bool:
        return any(event.non_payer == member and event.at <= due for event in self.events)
