"""Amounts by member and then by account, for the rules that never net a member's accounts with each other."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal

from rulebook.money import ByMember, added, apportion, apportion_units, nonzero, total

ByAccount = dict[str, ByMember]
UNNAMED = ""
"""The key of an account that has no name. It sorts first, and so wins a tie."""
_OWN_NAMES = {UNNAMED, "firm", "house"}


def is_own(account: str) -> bool:
    """Whether an account is the member's own. Any other is taken to be its customers'."""
    return account.casefold() in _OWN_NAMES


def gathered(rows: Iterable[tuple[str, str, Decimal]]) -> ByAccount:
    """From each member, account and amount. The result is in the order of the ids, and has no zeros."""
    found: ByAccount = {}
    for member, account, amount in sorted(rows):
        if amount:
            found.setdefault(member, {})[account] = amount
    return found


def rows_of(amounts: ByAccount) -> Iterator[tuple[str, str, Decimal]]:
    return ((member, account, amount) for member, own in amounts.items() for account, amount in own.items())


def in_unnamed(amounts: Mapping[str, Decimal]) -> ByAccount:
    return gathered((member, UNNAMED, amount) for member, amount in amounts.items())


def by_member(amounts: ByAccount) -> ByMember:
    return nonzero({member: total(own.values()) for member, own in amounts.items()})


def in_all(amounts: ByAccount) -> Decimal:
    return total(amount for _, _, amount in rows_of(amounts))


def above_zero(amounts: ByAccount, sign: int = 1) -> ByAccount:
    """The positive amounts or, with `sign=-1`, the sizes of the negative ones."""
    return gathered((member, account, sign * each) for member, account, each in rows_of(amounts) if sign * each > 0)


def joined(first: ByAccount, second: ByAccount, sign: int = 1) -> ByAccount:
    both = ((member, added(first.get(member, {}), second.get(member, {}), sign)) for member in sorted(first | second))
    return {member: own for member, own in both if own}


def among_accounts(amount: Decimal, weights: ByAccount) -> ByAccount:
    """Apportion among all the accounts at once. A tie goes to the smaller member, and then to the smaller account."""
    cents = {(member, account): int(weight * 100) for member, account, weight in rows_of(weights)}
    parts = apportion_units(int(amount * 100), cents)
    return gathered((member, account, Decimal(part).scaleb(-2)) for (member, account), part in parts.items())


def among_members(amount: Decimal, weights: ByAccount) -> ByAccount:
    """Apportion among the members, and then each member's part among its accounts."""
    return {member: apportion(part, weights[member]) for member, part in apportion(amount, by_member(weights)).items()}
