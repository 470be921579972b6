"""Instructions about the bank: whose account is which, and the orders that go to it.

These are public messages: add fields with defaults, change none.
"""

from datetime import date
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from rulebook.instructions import Direct, Proposable, Reference, ValueDate, each_once, hint
from rulebook.model import Frozen, Id, Key, Reason
from rulebook.money import PositiveAmount

MOST_IN_A_FILE = 1000
OrderOrFile = Annotated[Id, hint("An order, such as PAY-7-1, or all that is still open in a file, such as FILE-9.")]


class BankAccount(Frozen):
    """It has an IBAN, or else a number together with its bank's routing number or BIC."""

    name: Annotated[Key, Field(max_length=140), hint("The account's holder, as the bank knows it.")]
    iban: Annotated[Id | None, hint("The IBAN, if the account has one.")] = None
    number: Annotated[Id | None, hint("The account's number, if it has no IBAN.")] = None
    aba: Annotated[Id | None, hint("The bank's ABA routing number.")] = None
    bic: Annotated[Id | None, hint("The bank's BIC.")] = None
    town: Annotated[Id | None, hint("The holder's town, which many banks need.")] = None
    country: Annotated[Id | None, hint("The holder's country, as two letters.")] = None


class SetBankDetails(Proposable, BankAccount, repeatable=True, needs="treasury"):
    """Propose the bank account of a member or another payee.

    The house pays to that account, and debits it for an overdue call. The member is told of every change.
    """

    noun = "bank-details"
    kind: Literal["set-bank-details"] = "set-bank-details"
    payee: Annotated[Key, hint("A member's id, or DEFAULTER/ACCOUNT for a restricted account's surplus.")]
    mandate: Annotated[Id | None, hint("The reference of its mandate for direct debits, if the bank needs one.")] = None
    mandate_signed: Annotated[date | None, hint("The day on which that mandate was signed.")] = None

    @property
    def about(self) -> str:
        return self.payee


class SetHouseBank(Proposable, BankAccount, repeatable=True, needs="treasury"):
    """Propose the house's own account for payment files.

    Orders are paid from that account, and overdue calls are collected into it.
    """

    noun = "house-bank"
    kind: Literal["set-house-bank"] = "set-house-bank"
    creditor_id: Annotated[Id | None, hint("The house's id for direct debits, if the bank needs one.")] = None

    @property
    def about(self) -> str:
        return "account"


class ReleaseOrders(Proposable, repeatable=False, needs="treasury"):
    """Propose a payment file for orders that are due."""

    noun = "payment-file"
    kind: Literal["release-orders"] = "release-orders"
    orders: Annotated[tuple[Id, ...], Field(min_length=1, max_length=MOST_IN_A_FILE), AfterValidator(each_once)]

    @property
    def about(self) -> str:
        return "orders"


class ReleaseDebits(Proposable, repeatable=True, needs="treasury"):
    """Propose a file of direct debits for overdue calls.

    Each member is debited for all that it has overdue (Rule 1005(c)).
    """

    noun = "debit-file"
    kind: Literal["release-debits"] = "release-debits"
    members: Annotated[
        tuple[Id, ...],
        Field(max_length=MOST_IN_A_FILE),
        AfterValidator(each_once),
        hint("By default, every member that can be debited."),
    ] = ()

    @property
    def about(self) -> str:
        return "debits"


class SettleOrder(Direct, repeatable=False, needs="treasury"):
    """Record that the bank has carried out an order.

    A bank statement does this for each line that quotes an order. Use it too for an order that was paid without a file.
    """

    books = "order-settled"
    kind: Literal["settle-order"] = "settle-order"
    order: OrderOrFile
    amount: Annotated[PositiveAmount, hint("What the bank shows. It must be the order's amount.")]
    reference: Reference = ""
    value_date: ValueDate = None


class ReturnOrder(Proposable, repeatable=False, needs="treasury"):
    """Propose that an order came back from the bank unpaid.

    Use this when the bank has rejected, cancelled or returned it. What is still owed falls due again as a new order.
    """

    noun = "order-return"
    kind: Literal["return-order"] = "return-order"
    order: OrderOrFile
    reason: Reason
    reference: Reference = ""

    @property
    def about(self) -> str:
        return self.order
