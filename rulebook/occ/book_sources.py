"""What a defaulter's open book is worked from. Files go by their SHA-256, so no workflow holds a position."""

from fractions import Fraction
from typing import Annotated, Literal

from pydantic import StringConstraints

from rulebook.house import unless
from rulebook.model import Frozen, Id
from rulebook.money import ZERO, Money
from rulebook.occ.positions import Returned

File = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{64}$")]
FIRM = ""
"""Stands for an account's id where positions are the firm's, and are in no one account."""


class Snapshot(Frozen):
    """An account as the clearing system last gave it. `nav` is at the file's own marks, or is all that is known."""

    account: str
    positions: File | None = None
    nav: Money = ZERO
    restricted: bool = False
    ported: bool = False


class Trade(Frozen):
    """A journal entry that changed an account's contracts. A hedge adds its `positions`, and any other takes them out.

    One that takes out no file takes out all that the account then held.
    """

    entry: int
    way: Literal["hedge", "torn-up", "closed-out"]
    account: Id | None = unless(None)
    positions: File | None = unless(None)
    nav: Money = unless(ZERO)

    @property
    def name(self) -> str:
        return f"{self.way}/{self.entry}"


def hedge_name(entry: int) -> str:
    return Trade(entry=entry, way="hedge").name


class Offer(Frozen):
    """A portfolio that is at auction, or of which some is gone. `rounds` are the fills of its approved rounds.

    `unsold` is the share that no winner holds. `proceeds` are net of what closing out the rest cost.

    Once a winner has failed, a round may offer only what was `returned`. The rounds in `stops` left a remainder that no
    later round offered, and those in `rests_closed` had it closed out. `resale` is what failures have so far
    added to the proceeds, since the fund last booked them.
    """

    id: Id
    account: Id | None = None
    positions: File | None = None
    nav: Money = ZERO
    hedges: tuple[int, ...] = ()
    rounds: tuple[dict[str, Fraction], ...] = ()
    unsold: Fraction = Fraction(1)
    proceeds: Money = ZERO
    stage: Literal["running", "ended", "closed-out"] = "running"
    returned: tuple[Returned, ...] = unless(())
    stops: tuple[int, ...] = unless(())
    rests_closed: tuple[int, ...] = unless(())
    resale: Money = unless(ZERO)

    @property
    def name(self) -> str:
        return f"offered/{self.id}"


class Sources(Frozen):
    """`included` names the changes that the snapshots show already. `marks` is the file of the latest marks."""

    snapshots: tuple[Snapshot, ...] = ()
    trades: tuple[Trade, ...] = ()
    offers: tuple[Offer, ...] = ()
    included: tuple[str, ...] = ()
    marks: File | None = None

    @property
    def files(self) -> set[str]:
        parts: list[Snapshot | Trade | Offer] = [*self.snapshots, *self.trades, *self.offers]
        return set(filter(None, [self.marks, *(part.positions for part in parts)]))


class Marking(Frozen):
    """The book once it is marked, and the NAV of each account that still holds anything.

    It `follows` the book whose digest this is, so it cannot undo what was loaded while someone read its preview.
    """

    follows: str
    sources: Sources
    navs: dict[str, Money]


class Remarked(Frozen):
    """A portfolio's file at the book's marks, and the NAV of the whole contracts that one of its rounds offers."""

    positions: File
    round: int
    nav: Money


class RestNav(Frozen):
    """The NAV of the whole contracts that a round leaves, if its fills are those with this digest."""

    fills: str
    nav: Money
