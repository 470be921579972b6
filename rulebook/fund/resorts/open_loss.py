"""An open loss as a state: what operators hear of it, and what is to be done next.

Many kinds of instruction can open a loss or clear one, so the fund is compared before and after each one.
"""

from collections.abc import Iterator
from decimal import Decimal

from rulebook import instructions as i
from rulebook import last_resorts as r
from rulebook.approval import Figures
from rulebook.facts import Fact, fact
from rulebook.fund import periods
from rulebook.fund.books import Books
from rulebook.fund.resorts import TOOLS, haircut, voluntary
from rulebook.fund.state import Case, Fund
from rulebook.messages import Instruction
from rulebook.money import ZERO, total
from rulebook.revisions import Revision


def tools_of(fund: Fund) -> list[str]:
    """Those that this house may use, apart from a tear-up, which any house may."""
    return [name for name, tool in TOOLS.items() if tool.is_allowed(fund.house)]


def next_step(fund: Fund) -> Fact:
    """What the open losses are waiting for."""
    resorts, instructions = fund.resorts, (r.AcceptOffers, *(tool.instruction for tool in TOOLS.values()))
    for proposal in fund.proposals.values():
        if isinstance(proposal.instruction, instructions):
            return fact("awaiting.approval", proposal=proposal.id, proposer=proposal.by)
    if invitation := resorts.invitation:
        return fact("awaiting.answer-to-offers") if invitation.over else fact("awaiting.offers", by=invitation.until)
    if resorts.promised:
        return fact("awaiting.voluntary-payments", members=list(resorts.promised))
    return fact("awaiting.last-resort", tools=[fact(f"tool.{name}") for name in tools_of(fund)])


def below_size(fund: Fund) -> Decimal:
    """How far the balances of the members in good standing are below their required contributions, in all.

    A negative balance is a debt, and prefunds nothing.
    """
    return max(ZERO, total(each.requirement - max(ZERO, fund.balance(id_)) for id_, each in fund.active.items()))


def would_close(fund: Fund, case: Case) -> bool:
    """Whether nothing but an open loss could keep this default open."""
    in_period = fund.period and any(other.id == case.id for other in periods.defaults_of(fund, fund.period))
    return bool(case.clause and case.losses and not in_period)


def take_up(books: Books) -> None:
    """A fund of an earlier revision may have open losses. A default that had closed with one stays closed."""
    for id_ in books.fund.open_losses:
        if would_close(books.fund, case := books.fund.cases[id_]):
            books.put_case(case.but(closed="for-good"))
        _alert(books, id_)


def after(books: Books, before: Fund, instruction: Instruction, shown: Figures) -> Figures:
    """The instruction's figures, with any warning that its approver must read."""
    fund = books.fund
    if fund.revision < Revision.OPEN_LOSS_IS_A_STATE:
        return shown
    if before.cases is not fund.cases:
        _compare(books, before)
    voluntary.tidy(books)
    books.warnings += (cautions := list(_cautions(books, before, instruction)))
    return shown.but(lines=(*((fact("label.warning"), each) for each in cautions), *shown.lines))


def _compare(books: Books, before: Fund) -> None:
    fund, was, now = books.fund, before.open_losses, books.fund.open_losses
    for id_, amount in now.items():
        if amount > was.get(id_, ZERO):
            _alert(books, id_)
            old = before.cases.get(id_)
            if old and id_ not in was and not old.closed and would_close(before, old):
                books.put_case(fund.cases[id_].but(closed="once"))
    for id_ in sorted(was.keys() - now.keys()):
        books.alert("open-loss-met", id_)
    if was and not now and haircut.days_used(fund):
        books.change(resorts=fund.resorts.but(clearings=(*fund.resorts.clearings, fund.counts["entry"])))
    if (short := below_size(fund)) > below_size(before) and any(entry.kind == "charge" for entry in books.entries):
        held_back = total(map(fund.period.cap.held_back, fund.active)) if fund.period else ZERO
        size = total(member.requirement for member in fund.active.values())
        books.alert("below-size", short=short, size=size, held_back=held_back or None)


def _alert(books: Books, id_: str) -> None:
    tools = [fact(f"tool.{name}") for name in tools_of(books.fund)]
    books.alert("open-loss", id_, amount=books.fund.open_loss(id_), tools=tools)


def _cautions(books: Books, before: Fund, instruction: Instruction) -> Iterator[Fact]:
    fund = books.fund
    match instruction:
        case i.ElectHouseMoney(default=id_) if fund.cases[id_].losses:
            yield fact("election-is-for-later", case=id_, open=fund.open_loss(id_) or None)
        case i.RecordOtherLoss(nature="tear-up"):
            yield fact("compensation-ends-nothing")
        case i.RecordPayment(member=member, amount=amount) if amount > before.owed(member):
            if member in fund.resorts.promised:
                yield fact("deposit-is-not-voluntary", member=member, promised=fund.resorts.promised[member])
            elif open_ := total(fund.open_losses.values()):
                yield fact("deposit-meets-no-loss", open=open_)
        case i.RecordRecovery(case=id_) | i.ReleaseHeld(member=id_, to="default") if fund.open_losses:
            old, new = before.cases[id_].claims, fund.cases[id_].claims
            if old.total - old.house > new.total - new.house:
                yield fact("paid-out-while-open", open=total(fund.open_losses.values()), cases=list(fund.open_losses))
