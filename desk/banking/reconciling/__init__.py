"""The three checks of a reconciliation: who has paid each call, the bank against the books, and a trial balance."""

from desk.banking.lines import BankFile
from desk.banking.reconciling.bank import Comparison, compare
from desk.banking.reconciling.calls import CallAccount, call_accounts
from desk.banking.reconciling.movements import Movement, movements
from desk.banking.reconciling.trial_balance import TrialBalance, trial_balance
from desk.explain.history import History
from rulebook.fund.upkeep_state import MarginCall
from rulebook.model import Frozen


class Reconciliation(Frozen):
    """`outstanding` is what the books have, and the bank is yet to see. With no statement, `bank` is None."""

    calls: list[CallAccount]
    margin_calls: list[MarginCall]
    outstanding: list[Movement]
    bank: Comparison | None
    trial_balance: TrialBalance

    @property
    def agrees(self) -> bool:
        return self.trial_balance.agrees and (self.bank is None or self.bank.agrees)


def reconcile(history: History, statement: BankFile | None = None) -> Reconciliation:
    booked = movements(history)
    return Reconciliation(
        calls=call_accounts(history),
        margin_calls=sorted(history.fund.margin_calls, key=lambda call: -call.number),
        outstanding=[each for each in booked if each.day is None],
        bank=statement and compare(history.fund, booked, statement),
        trial_balance=trial_balance(history),
    )
