"""Every account's debits and credits, added up afresh from the journal."""

from collections import defaultdict
from decimal import Decimal

from desk.explain.history import History
from rulebook.model import Frozen
from rulebook.money import ZERO, Money, nonzero, total

_KINDS = {
    "cash": "Cash",
    "collateral": "Collateral other than cash",
    "deposit": "Members' fund balances",
    "margin": "Defaulters' margin and other funds",
    "restricted": "Restricted accounts' collateral",
    "restricted-costs": "Restricted accounts' costs",
    "loss": "Costs not yet charged",
    "uncovered": "Losses that nobody has borne",
    "expected": "Receipts counted on",
    "recovery": "Recoveries to be shared",
    "payable": "Members' shares of recoveries",
    "estate": "Left for defaulters' estates",
    "borrowed": "Owed to lenders",
    "withheld": "Interest withheld",
    "own-funds": "The house's committed funds",
    "house": "The house's own money",
    "margin-bank": "Margin at the bank",
    "margin-paid": "Margin paid by members",
}


class Balance(Frozen):
    """`debits` and `credits` are all that was ever booked. What is left of them is the `debit` or the `credit`."""

    name: str
    debits: Money
    credits: Money
    debit: Money
    credit: Money


class TrialBalance(Frozen):
    """`differing` are the accounts whose balance in the fund's state is not the journal's."""

    accounts: list[Balance]
    kinds: list[Balance]
    total: Balance
    differing: list[str]

    @property
    def agrees(self) -> bool:
        return self.total.debit == self.total.credit and not self.differing


def trial_balance(history: History) -> TrialBalance:
    debits, credits = defaultdict[str, Decimal](lambda: ZERO), defaultdict[str, Decimal](lambda: ZERO)
    for movement in (movement for entry in history.journal for movement in entry.movements):
        for sums, side in ((debits, movement.debit), (credits, movement.credit)):
            for name, amount in side.items():
                sums[name] += amount
    left = {name: credits[name] - debits[name] for name in sorted(debits | credits)}
    accounts = [
        Balance(name=name, debits=debits[name], credits=credits[name], debit=max(ZERO, -net), credit=max(ZERO, net))
        for name, net in left.items()
    ]
    by_kind = defaultdict(list)
    for account in accounts:
        by_kind[account.name.partition(":")[0]].append(account)
    return TrialBalance(
        accounts=accounts,
        kinds=[_summed(_KINDS.get(kind, kind.replace("-", " ").capitalize()), own) for kind, own in by_kind.items()],
        total=_summed("Total", accounts),
        differing=sorted({name for name, _ in nonzero(left).items() ^ nonzero(history.fund.accounts).items()}),
    )


def _summed(name: str, accounts: list[Balance]) -> Balance:
    parts = ("debits", "credits", "debit", "credit")
    return Balance(name=name, **{part: total(getattr(each, part) for each in accounts) for part in parts})
