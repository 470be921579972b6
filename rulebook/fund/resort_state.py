"""What the fund knows of the last resorts, and the working that a tear-up adds to its charge."""

from datetime import date

from rulebook.by_account import ByAccount, above_zero, joined
from rulebook.model import Frozen, Instant
from rulebook.money import ZERO, ByMember, Money
from rulebook.occ.tear_up import Ending

LAST_RESORTS = "Last resorts (a Reading)"
"""What the journal cites for them, since the filings have no such rule."""


class Invitation(Frozen):
    """It lasts until the offers are answered, or no loss is open. It is `over` once its deadline has passed."""

    until: Instant
    offers: ByMember = {}
    over: bool = False


class Announcement(Frozen):
    """A coming tear-up. `volunteers` has the journal entry of each member's latest list, which can be long."""

    series: str
    until: Instant
    volunteers: dict[str, int] = {}
    over: bool = False


class Resorts(Frozen):
    """`promised` is what is unpaid of the accepted offers. Once no loss is open it is `released`, and not awaited.

    `haircuts` has the day of each haircut, by its journal entry. `clearings` are the entries after which no loss was
    open, so that the haircuts before them no longer count toward the house's limit. `announcements` are by default.
    """

    invitation: Invitation | None = None
    promised: ByMember = {}
    released: ByMember = {}
    haircuts: dict[int, date] = {}
    clearings: tuple[int, ...] = ()
    announcements: dict[str, Announcement] = {}


class TearUpDetail(Frozen):
    """Its cost is part of the charge's amount. `series` and `holdings` are the hashes of its files.

    `withheld` is the least of what the charge left uncovered, the cost and any restricted account's `shortfall`. It is
    apportioned by the positive amounts owed. The `announcement` is the one that the tear-up ended.
    `taken_out` is the hash of the positions that left the default's book.
    """

    series: str
    holdings: str
    forced: bool
    ending: Ending
    shortfall: Money | None = None
    withheld: ByAccount = {}
    announcement: Announcement | None = None
    taken_out: str | None = None

    @property
    def paid(self) -> ByAccount:
        """What the house pays to each account."""
        return joined(above_zero(self.ending.owed), self.withheld, -1)

    @property
    def collected(self) -> ByAccount:
        """What each account pays to the house."""
        return above_zero(self.ending.owed, -1)


class Part(Frozen):
    """What one use of a tool met of one loss, of which `open` was open before."""

    case: str
    open: Money
    members: ByAccount = {}
    house: Money = ZERO
