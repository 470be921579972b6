"""The lines of a statement that answer the house's own orders: a payment that went out or came back, or a debit."""

from contextlib import suppress

from desk.banking.items import Item
from desk.banking.lines import Line
from desk.banking.matching import Match
from desk.queries.trial import Trial
from rulebook.banking import SettleOrder
from rulebook.facts import RuleError
from rulebook.fund import orders
from rulebook.fund.books import Books
from rulebook.fund.orders import FileDetail, Order
from rulebook.fund.remittance import spelling
from rulebook.instructions import RecordPayment
from rulebook.messages import derived_key
from rulebook.procedure.of_fund import FundState


def quoted_by(line: Line) -> list[str]:
    """The orders that a line names or, if it names none, the files."""
    return orders.quoted_in(f"{line.end_to_end} / {line.details} / {line.reference} / {line.batch}")


class OrderLines:
    """Text that only looks like an order's id names none, so it never keeps a member's payment from being booked."""

    def __init__(self, trial: Trial, by: str) -> None:
        self._trial, self._by = trial, by
        self._files: dict[str, FileDetail | None] = {}

    def payment_in(self, line: Line) -> str | None:
        """The payment out, or the file of them, that a line in the fund's currency names."""
        for name in quoted_by(line) if line.amount and not line.currency else ():
            if name.startswith("FILE") and (file := self._file(name)) and not file.debit:
                return name
            if name.startswith("PAY") and self._orders(name):
                return name
        return None

    def item(self, item: Item, name: str) -> Item:
        line, named, item = item.line, self._orders(name), item.but(order=name)
        item = item.but(member=named[0].party) if len(named) == 1 and "/" not in named[0].party else item
        if line.status in ("pending", "void"):
            if line.status == "void" and line.amount < 0 and any(order.status == "sent" for order in named):
                return item.but(status="came-back", text=f"The bank did not pay {name}. Record it as returned.")
            return item.but(status="paid-out", text="The bank has not posted it, so no money has moved.")
        if all(order.status == "returned" for order in named):
            return item.but(status="repeated", text=f"{name} is on record as returned.", entry=named[0].ended_by)
        if line.amount > 0:
            return item.but(status="came-back", text=f"It brings back {name}, and is no payment. Record the return.")
        if all(order.status in ("settled", "returned") for order in named):
            return self._settled_already(item, next(order for order in named if order.status == "settled"))
        return self._settling(item, name)

    def collection(self, line: Line) -> Match | None:
        """The payment that a credit is, if one of the house's direct debits brought it."""
        for name in quoted_by(line):
            if name.startswith("PAY") or (file := self._file(name)) is None or not file.debit:
                continue
            for transfer in file.transfers:
                if transfer.order == name or len(file.transfers) == 1:
                    payment = RecordPayment(member=transfer.party, amount=line.amount, debit=transfer.order)
                    return Match("By the direct debit that it quotes.", transfer.party, payment)
            if name.startswith("FILE"):
                return Match(f"It is for the debits of {name} together. Record each from the list of payment orders.")
        return None

    def _settling(self, item: Item, name: str) -> Item:
        line = item.line
        day = line.value_date or line.posted_on
        settling = SettleOrder(order=name, amount=-line.amount, reference=item.reference, value_date=day)
        tried, item = self._trial.attempt(self._by, derived_key(settling), settling), item.but(payment=settling)
        if tried.receipt.status != "accepted":
            return item.answered(tried.receipt).but(receipt=None)
        unclear = () if line.status == "posted" else ("The file does not show that the bank has posted it.",)
        if not (doubts := (*(line.doubts or unclear), *tried.receipt.warnings)):
            self._trial.keep(tried)
        return item.but(status="doubtful" if doubts else "ready", text=tried.receipt.text, warnings=doubts)

    def _settled_already(self, item: Item, order: Order) -> Item:
        entry = self._trial.entry(order.ended_by or 0)
        assert entry
        number = None if self._trial.has_made(entry.number) else entry.number
        if spelling(entry.detail.get("reference", "")) in ("", spelling(item.reference)):
            return item.but(status="repeated", text=f"{item.order} is settled already.", entry=number)
        return item.but(
            text=f"{item.order} was settled by {entry.detail['reference']}, and this line has another reference. "
            "Ask the bank whether it has paid twice."
        )

    def _orders(self, name: str) -> list[Order]:
        assert isinstance(self._trial.state, FundState)
        file = self._file(name) if name.startswith("FILE") else None
        with suppress(RuleError):
            books = Books(self._trial.state.fund, "", self._by, self._trial)
            return orders.find(books, [each.order for each in file.transfers] if file else [name])
        return []

    def _file(self, name: str) -> FileDetail | None:
        """Of a file's id or a debit's, which holds its file's number."""
        if (number := name.split("-")[1]) not in self._files:
            entry = self._trial.entry(int(number)) if int(number) else None
            self._files[number] = (
                FileDetail.model_validate(entry.detail) if entry and entry.kind == orders.FILE else None
            )
        return self._files[number]
