"""Credits that the same file takes back."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal

from desk.banking.lines import A_CALL, Line

_LESS_CHARGES = Decimal("0.9")
"""A bank may keep its charges out of a payment that it sends back, but not more than a tenth."""


class Returns:
    """`members` says whom each row names, if anyone."""

    def __init__(self, lines: Sequence[Line], members: Mapping[int, str | None]) -> None:
        self._members = members
        self.taken_by: dict[int, int] = {}
        """The row of the debit that takes back each credit's row."""
        self.doubts: dict[int, str] = {}
        """For credits that may have been taken back."""
        credits = [line for line in lines if line.amount > 0 and line.status in ("posted", "unknown")]
        by_amount = defaultdict(list)
        for credit in credits:
            by_amount[credit.amount, credit.currency].append(credit)
        # A line that is marked as a reversal, or whose direction is unclear, may be a debit written with no sign.
        takers = [line for line in lines if line.status != "void" and (line.amount < 0 or line.reversal or line.doubts)]
        for taker in sorted(takers, key=lambda line: not line.reversal):
            if not self._pair(taker, by_amount[abs(taker.amount), taker.currency]) and taker.amount <= 0:
                self._doubt_part_returns(taker, credits)

    def _pair(self, taker: Line, equal: Sequence[Line]) -> bool:
        certain = taker.amount < 0 and taker.status == "posted" and not taker.doubts
        open_ = (credit for credit in equal if credit.row not in self.taken_by and (certain or not credit.doubts))
        links = [(credit, self._link(taker, credit)) for credit in open_]
        if not (best := max((link for _, link in links), default=0)):
            return False
        fitting = [credit for credit, link in links if link == best]
        above = [credit for credit in reversed(fitting) if credit.row < taker.row]
        rivals = above or fitting
        if certain and (best > 1 or taker.reversal):
            self.taken_by[rivals.pop(0).row] = taker.row
            if best == 3:
                return True
        for credit in rivals:
            self.doubts.setdefault(credit.row, f"Row {taker.row} has the same amount, and may take it back.")
        return True

    def _link(self, taker: Line, credit: Line) -> int:
        """3 if they share a reference, 2 if a call, 1 if a party or a reversal's mark is all, and otherwise 0."""
        if credit.row == taker.row or (credit.posted_on and taker.posted_on and credit.posted_on > taker.posted_on):
            return 0
        member, other = self._members.get(taker.row), self._members.get(credit.row)
        if member and other and member != other:
            return 0
        if any(own and own in (credit.reference, credit.end_to_end) for own in (taker.reference, taker.end_to_end)):
            return 3
        if len(credit.reference) > 5 and credit.reference in taker.details:
            return 3
        if member and member == other:
            return 2 if taker.reversal or A_CALL.search(taker.text) else 1
        return int(taker.reversal or bool(taker.payer and taker.payer == credit.payer))

    def _doubt_part_returns(self, debit: Line, credits: Sequence[Line]) -> None:
        for credit in credits:
            nearly = credit.amount * _LESS_CHARGES <= -debit.amount <= credit.amount / _LESS_CHARGES
            if (nearly or debit.reversal) and self._link(debit, credit) > (0 if nearly and debit.reversal else 1):
                self.doubts.setdefault(credit.row, f"Row {debit.row} may take it back, in part or less charges.")
