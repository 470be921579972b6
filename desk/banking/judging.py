"""What booking each line of a statement would do. Only money that is shown to be received, and new, is ready."""

from collections.abc import Iterator, Sequence

from desk.banking import winners
from desk.banking.items import Item
from desk.banking.lines import Line
from desk.banking.matching import Match, Matcher
from desk.banking.order_lines import OrderLines
from desk.banking.repeats import Repeats
from desk.banking.returns import Returns
from desk.queries.trial import Trial
from rulebook.fund import settlements, winner_claims, wires
from rulebook.fund.state import Fund
from rulebook.journal import Entry
from rulebook.messages import Receipt, derived_key
from rulebook.procedure.of_fund import FundState
from rulebook.words import currency

_NOT_POSTED = {
    "pending": "The bank has not posted it. Book it from the statement on which it is posted.",
    "void": "The bank declined, cancelled or returned it.",
}
_OF_REPEATS = ("same-reference", "same-amount-today", "same-amount-lately")
"""The fund's warnings that `Repeats` replaces, since a statement can show that two like payments are both real."""


class Judge:
    def __init__(self, trial: Trial, lines: Sequence[Line], by: str) -> None:
        self._trial, self._by, self._matcher = trial, by, Matcher(_fund(trial))
        members = {line.row: self._matcher.member_named(line) for line in lines}
        self._orders = OrderLines(trial, by)
        self._paid_out = {line.row: name for line in lines if (name := self._orders.payment_in(line))}
        self._won = {owed.reference: owed for owed in settlements.obligations(_fund(trial))}
        self._claimed = {claim.reference: claim.member for claim in winner_claims.claims(_fund(trial))}
        others = [line for line in lines if line.row not in self._paid_out]
        self._returns = Returns(others, members)
        self._takes_back = {debit: credit for credit, debit in self._returns.taken_by.items()}
        credits = [line for line in others if line.amount > 0 and not line.currency and not self._why_not_kept(line)]
        self._repeats = Repeats(trial, _fund(trial), lines, credits, members)

    def item(self, line: Line) -> Item:
        """A ready line is kept in the trial, so call this once for each line, in order."""
        item = Item(line=line, status="unmatched", text="", reference=self._repeats.references[line.row])
        if order := self._paid_out.get(line.row):
            return self._orders.item(item, order)
        if line.amount < 0:
            return self._debit(item)
        if why := self._why_not_kept(line):
            # A pending credit is left alone, since a person may rightly have typed it in on the bank's word.
            if line.status != "pending" and (entry := self._repeats.to_reverse(line)):
                return _to_reverse(item, why, entry)
            return item.but(status="not-received", text=why)
        if not line.amount:
            return item.but(text="It quotes a call, but gives no amount. Ask the bank whether the money came.")
        if line.currency:
            text = (
                f"It is in {line.currency}, and the fund is in {currency()}. Record by hand what it was changed into."
            )
            return item.but(status="refused", text=text)
        if won := winners.quoted_by(line, self._won):
            return winners.paid_in(item, self._won[won])
        if claim := winners.quoted_by(line, self._claimed):
            text = f"It pays the claim on {self._claimed[claim]} as a failed winner. Record it as a recovery, once."
            return item.but(text=text)
        return self._credit(item)

    def _why_not_kept(self, credit: Line) -> str | None:
        debit = self._returns.taken_by.get(credit.row)
        return f"Row {debit} takes it back." if debit else _NOT_POSTED.get(credit.status)

    def _debit(self, item: Item) -> Item:
        line, out = item.line, item.but(status="paid-out", text="It went out, and quotes no payment order.")
        if line.status in _NOT_POSTED:
            return out.but(text="The bank has not posted it, so no money has gone out.")
        if credit := self._takes_back.get(line.row):
            return out.but(text=f"It takes back row {credit}.")
        if not line.currency and (entry := self._repeats.undone_by(line)):
            if entry.number in _fund(self._trial).reversed:
                return out.but(text=f"It takes back {wires.described(entry)}, which has been reversed.")
            return _to_reverse(item, "It sends a payment back.", entry)
        if line.reversal:
            return item.but(
                text="It takes back a credit, but none in this file or in the books has its amount. "
                "If that credit is on an earlier statement, leave it out when you book that one."
            )
        return out.but(warnings=line.doubts)

    def _credit(self, item: Item) -> Item:
        line, trial = item.line, self._trial
        match = self._orders.collection(line) or self._matcher.match(_fund(trial), line)
        dates = {"value_date": line.value_date or line.posted_on, "received_at": line.value_time}
        if payment := match.payment and match.payment.but(reference=item.reference, **dates):
            item = item.but(member=match.member, payment=payment)
        if line.row in self._repeats.copies:
            return item.but(status="repeated", text="It repeats a line above.")
        if entry := self._repeats.entry_of(line):
            known = item if not match.doubt else item.but(member=None, payment=None)  # It is not guessed at again.
            warnings = tuple(filter(None, [self._returns.doubts.get(line.row)]))
            text = f"It is {wires.described(entry)}."
            return known.but(status="repeated", text=text, entry=entry.number, warnings=warnings)
        if payment is None:
            return item.but(text=match.how, warnings=tuple(self._doubts(line, match, None)))
        tried = trial.attempt(self._by, derived_key(payment), payment)
        receipt = tried.receipt
        if receipt.status != "accepted":
            made_here = receipt.entry is not None and trial.has_made(receipt.entry)
            answered = item.answered(receipt).but(receipt=None)
            return answered.but(text="It repeats a line above.", entry=None) if made_here else answered
        if not (doubts := tuple(self._doubts(line, match, receipt))):
            trial.keep(tried)
        return item.but(status="doubtful" if doubts else "ready", text=f"{match.how} {receipt.text}", warnings=doubts)

    def _doubts(self, line: Line, match: Match, receipt: Receipt | None) -> Iterator[str]:
        yield from line.doubts
        if line.status != "posted" and not line.doubts:
            yield "The file does not show that the bank has posted it."
        if line.reversal:
            yield "It is marked as a reversal or a return, so it may not be a member's payment."
        yield from filter(None, (self._returns.doubts.get(line.row), match.doubt))
        if receipt and not line.text:
            yield "It has no reference, so it cannot be told from a payment that was typed in."
        yield from self._repeats.doubts(line, match.member)
        cautions = receipt.cautions if receipt else ()
        yield from (str(each) for each in cautions if getattr(each, "fact", None) not in _OF_REPEATS)


def _fund(trial: Trial) -> Fund:
    assert isinstance(trial.state, FundState)
    return trial.state.fund


def _to_reverse(item: Item, why: str, entry: Entry) -> Item:
    text = f"{why} The books still hold {wires.described(entry)}. If that is the same wire, reverse the entry."
    return item.but(status="to-reverse", text=text, entry=entry.number)
