"""Whose payment a statement's line is, and which call it meets."""

from collections import defaultdict
from dataclasses import dataclass

from desk.banking.lines import Line
from rulebook.banking import SettleOrder
from rulebook.fund.remittance import quoted_in, spelling
from rulebook.fund.state import Fund
from rulebook.instructions import RecordPayment
from rulebook.spelling import suggestion
from rulebook.upkeep import PayMarginCall

Payment = RecordPayment | PayMarginCall | SettleOrder


@dataclass(frozen=True)
class Match:
    """`how` says what it rests on or, with no payment, why there is none. A person must check one with a `doubt`."""

    how: str
    member: str | None = None
    payment: Payment | None = None
    doubt: str | None = None


class Matcher:
    def __init__(self, fund: Fund) -> None:
        self._ids = _unique({id_: id_ for id_ in fund.members})
        self._names = self._ids | _unique({id_: member.name for id_, member in fund.members.items()})

    def member_named(self, line: Line) -> str | None:
        """The one member that a line names, by its mark, a call or its payer."""
        named = {member for _, _, member in quoted_in(line.text, self._ids)}
        named |= {line.member, self._names.get(spelling(line.payer), "")} - {""}
        return named.pop() if len(named) == 1 else None

    def match(self, fund: Fund, line: Line) -> Match:
        """`fund` is as the earlier lines would leave it."""
        if line.member and line.member not in fund.members:
            return Match(f"{line.member} is not a member.{suggestion(line.member, fund.members)}")
        quoted = quoted_in(line.text, self._ids)
        if demanded := sorted(member for series, _, member in quoted if series == "DEMAND"):
            how = "Record it by hand: as its funds before the charge is approved, and as a recovery afterwards."
            return Match(f"It quotes the demand on {demanded[0]}. {how}")
        debts = {(member, number if series == "MARGIN" else None) for series, number, member in quoted}
        named = self._names.get(spelling(line.payer))
        if line.member and {member for member, _ in debts} - {line.member}:
            return Match(f"It is marked as from {line.member}, but quotes another member's call.")
        if len(debts) > 1:
            return Match("It quotes calls that one payment cannot meet. Record each part by hand.")
        if debts:
            member, number = debts.pop()
            if number is not None and any(c.number == number and c.member != member for c in fund.margin_calls):
                return Match(f"It quotes margin call {number} for {member}, but that call is another member's.")
            other = f"It quotes a call on {member}, but the payer is {named}." if named not in (None, member) else None
            return Match("By the reference that it quotes.", member, _payment(line, member, number), other)
        if payer := line.member or named:
            return _of_member(fund, line, payer, "By its member's id." if line.member else "By its payer's name.")
        return _by_amount(fund, line)


def _of_member(fund: Fund, line: Line, member: str, how: str) -> Match:
    """With no call quoted, the amount says whether it is margin or for the fund."""
    promised = fund.resorts.promised.get(member) or fund.resorts.released.get(member)
    if promised and line.amount != fund.owed(member):
        return Match(f"It may be the voluntary payment of {member}, which is no deposit. Record it by hand.")
    calls = {call.number: call.unpaid for call in fund.margin_calls if call.member == member and not call.closed}
    debts: dict[int | None, object] = {None: fund.owed(member)} if fund.owed(member) else {}
    debts.update(calls.items())
    fitting = [number for number, owed in debts.items() if owed == line.amount] or list(debts) or [None]
    doubt = f"It quotes no call, and {member} has several that it could be for." if len(fitting) > 1 else None
    return Match(how, member, _payment(line, member, fitting[0]), doubt)


def _by_amount(fund: Fund, line: Line) -> Match:
    debts: set[tuple[str, int | None]] = {
        (member, None) for call in fund.calls for member, owed in call.owed.items() if owed == line.amount
    }
    debts |= {(c.member, c.number) for c in fund.margin_calls if not c.closed and c.unpaid == line.amount}
    if len(debts) != 1:
        fits = f"{len(debts)} calls are" if debts else "no call is"
        return Match(f"It names no member or call, and {fits} for this amount. Record it by hand if it is a payment.")
    member, number = debts.pop()
    return Match("By its amount.", member, _payment(line, member, number), f"Only the amount says that {member} paid.")


def _payment(line: Line, member: str, margin_call: int | None) -> Payment:
    reference = line.reference or line.details  # `Repeats` may add to it
    if margin_call is None:
        return RecordPayment(member=member, amount=line.amount, reference=reference)
    return PayMarginCall(call=margin_call, amount=line.amount, reference=reference)


def _unique(texts: dict[str, str]) -> dict[str, str]:
    """Ids by the spelling of their texts, without those that share one."""
    found = defaultdict(list)
    for id_, text in texts.items():
        found[spelling(text)].append(id_)
    return {spelt: ids[0] for spelt, ids in found.items() if spelt and len(ids) == 1}
