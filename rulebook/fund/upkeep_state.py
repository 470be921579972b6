"""The part of a fund's state that concerns its size, the form of its deposits, and margin calls."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from rulebook.bank_layouts import SaveBankLayout
from rulebook.house import unless
from rulebook.model import Frozen, Instant
from rulebook.money import ZERO, ByMember, Money, total
from rulebook.occ.sizing.size import TemporaryIncrease
from rulebook.upkeep import CallNature, SetPayTo


class Increase(Frozen):
    """A temporary increase that is in force, with each member's share of it."""

    number: int
    terms: TemporaryIncrease
    shares: ByMember
    review: Literal["awaited", "overdue", "held"] = "awaited"


class Admission(Frozen):
    """`initial` is None for a futures-only affiliate that pays none."""

    on: date
    initial: Money | None
    last_day: date
    affiliate_of: str | None = None
    expired: bool = False


class Amendment(Frozen):
    """A rule change. Its `rises` are called at once, but join the required contributions only once it is in force."""

    notice: Instant
    effective: date
    rises: ByMember
    in_force: bool = False


class Assets(Frozen):
    """What a member's deposit counts for, apart from its dollars."""

    securities: Money = ZERO
    foreign: Money = ZERO
    valued_on: date

    @property
    def total(self) -> Decimal:
        return self.securities + self.foreign


class Upkeep(Frozen):
    """`size` and `cash` leave out temporary increases. Until the first instruction that needs it, `size` is None."""

    size: Money | None = None
    sized_on: date | None = None
    last_month: Money = ZERO
    variable: ByMember = {}
    cash: ByMember = {}
    affiliates: tuple[str, ...] = ()
    increases: tuple[Increase, ...] = ()
    amendment: Amendment | None = None
    admissions: dict[str, Admission] = {}
    assets: dict[str, Assets] = {}
    interest_through: date | None = None
    bank_layouts: tuple[SaveBankLayout, ...] = unless(())
    facilities: Money | None = unless(None)
    pay_to: SetPayTo | None = Field(None, exclude_if=lambda pay_to: pay_to is None)

    def raised(self, of: str, member: str | None = None) -> Decimal:
        """The temporary increases of the size or of the cash, or a member's share of them."""
        these = [each for each in self.increases if each.terms.of == of]
        return total(each.terms.amount if member is None else each.shares.get(member, ZERO) for each in these)

    def coming(self, member: str) -> Decimal:
        amendment = self.amendment
        return amendment.rises.get(member, ZERO) if amendment and not amendment.in_force else ZERO

    def not_cash(self, member: str) -> Decimal:
        return self.assets[member].total if member in self.assets else ZERO

    def cash_required(self, member: str, requirement: Decimal) -> Decimal:
        return min(requirement + self.coming(member), self.cash.get(member, ZERO) + self.raised("cash", member))

    def least_balance(self, member: str, requirement: Decimal) -> Decimal:
        """The balance that meets both the requirement and its cash part, given the member's other assets."""
        if self.size is None:
            return requirement
        cash = self.cash_required(member, requirement)
        return max(requirement + self.coming(member), cash + self.not_cash(member) if cash else ZERO)


class MarginCall(Frozen):
    """`missed` says that its deadline passed unmet. `reopened` counts the reversals that have undone its closing.

    `paid_late` is what came after its deadline, or is not shown to have come before.
    """

    number: int
    member: str
    nature: CallNature
    amount: Money
    by: str
    at: Instant
    due: Instant
    reason: str = ""
    paid: Money = ZERO
    missed: bool = False
    closed: Literal["met", "met late", "cancelled", "suspended"] | None = None
    reopened: int = 0
    paid_late: Money = unless(ZERO)

    @property
    def unpaid(self) -> Decimal:
        return max(ZERO, self.amount - self.paid)

    @property
    def standing(self) -> str:
        return self.closed or ("missed" if self.missed else "open")
