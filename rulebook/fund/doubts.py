"""What the rules allow, but is more likely a slip than meant. A doubt is a warning, and never stops an instruction."""

from collections.abc import Collection, Iterator
from decimal import Decimal

from rulebook import instructions as i
from rulebook import upkeep as u
from rulebook.closeout import RecordHedge
from rulebook.facts import Fact, fact
from rulebook.fund import wires
from rulebook.fund.costs import CostDetail, counted_for
from rulebook.fund.state import Case, Fund
from rulebook.messages import Instruction
from rulebook.past import Past
from rulebook.revisions import Revision
from rulebook.spelling import meant

_TIMES = (10, 100, 1000)
"""A zero too many, a lost decimal point, and a wrong unit."""
_LIKE_THE_COST = Decimal("0.9"), Decimal("1.25")
"""An amount in this range of the auctions' cost may be that cost, rounded or with the expenses added."""


def doubts_about(fund: Fund, past: Past, instruction: Instruction) -> list[Fact]:
    """`fund` is as it stood before the instruction, which has been carried out on a draft and so is valid."""
    wire = wires.told_by(fund, instruction)
    return [*(wires.near_repeats(fund, past, wire) if wire else ()), *_of_its_kind(fund, past, instruction)]


def _of_its_kind(fund: Fund, past: Past, instruction: Instruction) -> Iterator[Fact]:
    match instruction:
        case i.RecordPayment(member=member, amount=amount) if amount != (owed := fund.owed(member)):
            yield from _too_much(member, amount, owed)
            yield from _owed_elsewhere(fund, member, amount, None)
        case u.PayMarginCall(call=number, amount=amount):
            call = next(call for call in fund.margin_calls if call.number == number)
            if amount != call.unpaid:
                yield from _too_much(call.member, amount, call.unpaid)
                yield from _owed_elsewhere(fund, call.member, amount, number)
        case u.IssueMarginCall(member=member, amount=amount):
            twins = [c.number for c in fund.margin_calls if (c.member, c.amount) == (member, amount) and not c.closed]
            if twins:
                yield fact("same-margin-call", member=member, amount=amount, number=twins[0])
        case i.RecordMargin(default=default, amount=amount):
            held = fund.account("margin", default) + fund.balance(default)
            if 0 < held * _TIMES[0] <= amount:
                yield fact("dwarfs-its-funds", amount=amount, default=default, held=held)
        case i.RecordRecovery(case=case, amount=amount) if 0 < fund.cases[case].claims.total * 2 <= amount:
            yield fact("dwarfs-the-claims", amount=amount, case=case, claims=fund.cases[case].claims.total)
        case i.RecordLoss(default=default, amount=amount, account=account) if amount:
            yield from _counted_already(fund, past, fund.cases[default], amount, account)
        case RecordHedge() if fund.revision >= Revision.ONE_BOOK:
            yield from _about_hedge(fund, past, instruction)
        case i.RecordOtherLoss(case=case, amount=amount) if case in fund.cases:
            yield from _counted_already(fund, past, fund.cases[case], amount)
        case i.RecordOtherLoss(case=case):
            yield from _like_another(case, [*fund.cases, *fund.members])
        case i.Borrow(borrowing=name):
            yield from _like_another(name, fund.borrowings)
        case u.Admit(member=member):
            yield from _like_another(member, fund.members)


def _about_hedge(fund: Fund, past: Past, trade: RecordHedge) -> Iterator[Fact]:
    """A trade costs about what it is worth, unless it costs nothing, as a future does."""
    earlier = [hedge for hedge in reversed(fund.cases[trade.default].hedges) if hedge.account == trade.account]
    last = past.entry(earlier[0].entry) if earlier else None
    if twin := next((hedge for hedge in earlier if trade.positions and hedge.positions == trade.positions), None):
        yield fact("same-hedge", entry=twin.entry)
    elif last and trade.amount and CostDetail.model_validate(last.detail).amount == trade.amount:
        yield fact("same-hedge-cost", entry=last.number)
    if trade.amount and trade.nav and not Decimal("0.5") <= trade.amount / trade.nav <= 2:
        yield fact("hedge-cost-unlike-value", amount=trade.amount, nav=trade.nav)


def _like_another(typed: str, known: Collection[str]) -> Iterator[Fact]:
    if typed not in known and (like := meant(typed, known)):
        yield fact("like-another-name", typed=typed, like=like)


def _too_much(member: str, amount: Decimal, owed: Decimal) -> Iterator[Fact]:
    if amount > owed:
        times = next((times for times in _TIMES if amount == owed * times), None)
        yield fact("more-than-owed", member=member, amount=amount, owed=owed or None, over=amount - owed, times=times)


def _owed_elsewhere(fund: Fund, member: str, amount: Decimal, margin_call: int | None) -> Iterator[Fact]:
    """An amount that is exactly some other debt was probably meant for it."""
    if any(call.owed.get(member) == amount for call in fund.calls):
        if margin_call is not None:
            yield fact("fits-a-call", members=[member])
        return
    fitting = (c for c in fund.margin_calls if not c.closed and c.unpaid == amount and c.number != margin_call)
    if other := min(fitting, key=lambda call: call.member != member, default=None):
        yield fact("fits-a-margin-call", member=other.member, number=other.number)
    elif others := sorted({id_ for call in fund.calls for id_, owed in call.owed.items() if owed == amount}):
        yield fact("fits-a-call", members=others[:3])


def _counted_already(fund: Fund, past: Past, case: Case, amount: Decimal, account: str | None = None) -> Iterator[Fact]:
    if case.losses:
        last = past.entry(case.losses[-1])
        if last and amount in (Decimal(last.detail["cause"]["amount"]), Decimal(last.detail["charge"]["loss"])):
            yield fact("same-loss", amount=amount, entry=last.number, case=case.id)
    elif counted := counted_for(fund, case.id, account):
        least, most = (abs(counted) * factor for factor in _LIKE_THE_COST)
        if least <= abs(amount) <= most:
            yield fact("cost-counted-already", amount=amount, counted=counted, total=counted + amount)
