"""A statement's line, and what becomes of it."""

from typing import Literal

from desk.banking.lines import Line
from desk.banking.matching import Payment
from records.access import Pending
from rulebook.messages import Receipt
from rulebook.model import Frozen
from rulebook.upkeep import PayMarginCall

Standing = Literal[
    "ready",
    "doubtful",
    "repeated",
    "unmatched",
    "refused",
    "paid-out",
    "booked",
    "pending",
    "failed",
    "not-received",
    "to-reverse",
    "left",
    "came-back",
    "proposed",
]
STANDINGS: dict[Standing, str] = {
    "to-reverse": "Booked, but not kept by the bank",
    "came-back": "Orders that came back",
    "booked": "Booked",
    "ready": "Ready to book",
    "doubtful": "To be checked",
    "unmatched": "Not matched",
    "refused": "Refused",
    "failed": "Failed",
    "pending": "Awaiting a worker",
    "proposed": "Awaiting a second person",
    "left": "Left out",
    "not-received": "Not received",
    "repeated": "Already booked",
    "paid-out": "Money out",
}


class Item(Frozen):
    """A `doubtful` one is booked only if its row is accepted. `reference` is what its wire is known by in the books."""

    line: Line
    status: Standing
    text: str
    member: str | None = None
    payment: Payment | None = None
    warnings: tuple[str, ...] = ()
    receipt: str | None = None
    entry: int | None = None
    reference: str = ""
    order: str | None = None

    @property
    def meets(self) -> str:
        if self.order:
            return "A payment order"
        if isinstance(self.payment, PayMarginCall):
            return f"Margin call {self.payment.call}"
        return "The fund" if self.payment else ""

    @property
    def foreign_amount(self) -> str:
        return self.line.currency and f"{self.line.amount:,} {self.line.currency}"

    @property
    def needs_a_look(self) -> bool:
        return self.status not in ("booked", "repeated", "paid-out", "left") or (
            self.status == "repeated" and bool(self.warnings)
        )

    def answered(self, receipt: Receipt | Pending) -> "Item":
        if isinstance(receipt, Pending):
            return self.but(status="pending", text=receipt.text, receipt=receipt.id)
        taken: Standing = "proposed" if receipt.proposal else "booked"
        return self.but(
            status=taken if receipt.status == "accepted" else receipt.status,
            text=f"The fund refuses it: {receipt.text}." if receipt.status == "refused" else receipt.text,
            warnings=receipt.warnings,
            receipt=receipt.id,
            entry=receipt.entry,
        )
