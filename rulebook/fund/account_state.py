"""What the fund knows of a defaulter's accounts, its hedges and its porting window."""

from decimal import Decimal
from typing import Literal

from rulebook.house import unless
from rulebook.model import Frozen, Instant
from rulebook.money import ZERO, Money
from rulebook.occ.accounts import AccountTerms
from rulebook.occ.book_sources import Snapshot, Trade

Answer = Literal["offered", "accepted", "declined", "lapsed", "withdrawn"]
OPEN: tuple[Answer, ...] = ("offered", "accepted")


class Account(AccountTerms):
    """`collateral` stays as it was reported, and the journal says what is left of it.

    `costs` are net of gains, and `bookings` counts them. `recovered` is the part of its later gains that went against
    its `shortfall`, and `gained` the rest. `offers` are members' answers, and `offer` numbers the latest offer.
    `marked` is its NAV when the book was last marked, and `ported_at` the file of the marks at which it was ported.
    """

    costs: Money = unless(ZERO)
    bookings: int = unless(0)
    shortfall: Money = unless(ZERO)
    recovered: Money = unless(ZERO)
    gained: Money = unless(ZERO)
    returned: Money = unless(ZERO)
    offers: dict[str, Answer] = unless({})
    offer: int = unless(0)
    ported_to: str | None = unless(None)
    marked: Money | None = unless(None)
    ported_at: str | None = unless(None)

    @property
    def marked_nav(self) -> Decimal:
        """It is current for an account that can be ported, since such an account has no hedge and no sale."""
        return self.nav if self.marked is None else self.marked

    @property
    def in_deficit(self) -> bool:
        return self.collateral + self.marked_nav < 0

    @property
    def terms(self) -> AccountTerms:
        return AccountTerms.model_construct(**{name: getattr(self, name) for name in AccountTerms.model_fields})

    @property
    def is_untouched(self) -> bool:
        """It has positions, and no cost and no porting. Before there was one book, any other was closed out."""
        return bool(self.nav or self.positions) and not (self.bookings or self.ported_to)

    @property
    def receivers(self) -> list[str]:
        """The members whose offer of it is open."""
        return [member for member, answer in self.offers.items() if answer in OPEN] if not self.ported_to else []


class Hedge(Frozen):
    """It goes by the number of its journal entry."""

    entry: int
    account: str | None = None
    positions: str | None = None
    nav: Money = ZERO
    advice: int | None = None


class BookState(Frozen):
    """What the fund keeps of the open book, besides the accounts' snapshots and the hedges.

    `entry` is the last that marked it. `firm` is the snapshot of a default that has no accounts. `emptied` has the
    entry at which each account was found to hold nothing. `discount` is the percentage that the alert allows for.
    """

    entry: int = 0
    marks: str | None = None
    marks_as_of: Instant | None = None
    snapshot_as_of: Instant | None = None
    firm: Snapshot | None = None
    included: tuple[str, ...] = ()
    removals: tuple[Trade, ...] = ()
    emptied: dict[str, int] = {}
    discount: Decimal = Decimal(10)
    reaches_members: bool = False


class Window(Frozen):
    """`offers` counts the offers made. The default's workflow has `heard` of those up to that number."""

    ends_at: Instant
    warnings: tuple[Instant, ...] = ()
    over: bool = False
    offers: int = 0
    heard: int = 0


class OnOffer(Frozen):
    """A default tells the fund which accounts and hedges its auctions hold, and how many offers it has heard of.

    With `reopens`, an auction has opened since it said that they were over. Once it is `final`, no more will.
    """

    default: str
    accounts: tuple[str, ...] = ()
    hedges: tuple[int, ...] = ()
    heard: int = 0
    reopens: bool = unless(False)
    final: bool = unless(False)


def held_in(default: str, account: str) -> str:
    """The journal's name for what is left of a restricted account's collateral."""
    return f"restricted:{_escaped(default)}/{account}"


def costs_in(default: str, account: AccountTerms | None) -> str:
    """The journal's name for an account's costs that no loss has met yet. The firm's accounts share one."""
    return f"restricted-costs:{_escaped(default)}/{account.id}" if account and account.restricted else f"loss:{default}"


def collateral_in(default: str, account: AccountTerms) -> str:
    return held_in(default, account.id) if account.restricted else f"margin:{default}"


def _escaped(member: str) -> str:
    return member.replace("%", "%25").replace("/", "%2F")
