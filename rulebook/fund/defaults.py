"""A default up to its first loss: the report, the suspension, the defaulter's funds and the auctions' results."""

from rulebook.approval import Figures, Lines, figures
from rulebook.facts import RuleError, fact
from rulebook.fund import accounts, borrowings, costs, elections, margin_calls, porting, settlements, wires
from rulebook.fund.books import Books
from rulebook.fund.state import Case
from rulebook.house import unless
from rulebook.instructions import ElectHouseMoney, RecordMargin, ReportDefault
from rulebook.model import Frozen
from rulebook.money import ZERO, Money
from rulebook.occ.priority import Stake
from rulebook.revisions import Revision


class Sale(Frozen):
    """What the fund needs to know of a finished auction."""

    stake: Stake
    proceeds: Money
    close_out_cost: Money = ZERO
    account: str | None = unless(None)


class Conclusion(Frozen):
    """The message by which a default tells the fund that its auctions, if it held any, are over."""

    default: str
    sales: tuple[Sale, ...] = ()


def open_case(books: Books, report: ReportDefault) -> None:
    # A member can be reported again after a report is rejected. The number tells the attempts apart.
    attempt = books.fund.counts.get(f"withdrawn:{report.member}", 0) + 1
    books.put_case(Case(id=report.member, clause=report.clause, stage="reported", attempt=attempt))


def withdraw_case(books: Books, member: str) -> None:
    books.count(f"withdrawn:{member}")
    books.change(cases={id_: case for id_, case in books.fund.cases.items() if id_ != member})


def suspend(books: Books, report: ReportDefault) -> Figures:
    id_, member = report.member, books.fund.member(report.member)
    if member.status != "active":
        raise RuleError("cannot-default", member=id_, status=member.status)
    reason = books.grounds or report.reason
    books.put_case(
        books.fund.cases[id_].but(
            stage="suspended",
            reason=reason,
            suspended_at=books.now,
            consultation_minutes=report.consultation_minutes,
        )
    )
    # Send the notice before changing the status. `tell_all` reaches only active members, and the defaulter must be told
    # too.
    books.tell_all("suspension", id_, clause=report.clause)
    books.change_member(id_, status="suspended")
    margin_calls.close_on_suspension(books, id_)
    porting.lapse_offers_to(books, id_, "suspended")
    books.change(terminations=tuple(notice for notice in books.fund.terminations if notice.member != id_))
    if report.margin:
        _take_margin(books, RecordMargin(default=id_, amount=report.margin))
    lines: Lines = {"clause": fact("clause", clause=report.clause), "reason": reason or fact("none-given")}
    lines |= {"margin": report.margin, "fund-balance": books.fund.balance(id_)}
    lines |= settlements.name_unsettled(books, id_)
    if report.accounts:
        lines |= accounts.take(books, books.fund.cases[id_], report.accounts)
    return figures(fact("title.suspend", member=id_, name=member.name or None), lines)


def record_margin(books: Books, margin: RecordMargin) -> Figures:
    # Once others have borne part of the loss, new money must repay them, which only a recovery does.
    if books.fund.default(margin.default).claims.total:
        raise RuleError("margin-after-charge", default=margin.default)
    _take_margin(books, margin)
    held = books.fund.account("margin", margin.default)
    return figures(fact("margin-booked", default=margin.default, held=held))


def _take_margin(books: Books, margin: RecordMargin) -> None:
    books.move("Rule 1006(b)", "defaulter-funds", margin.amount, debit="cash", credit=f"margin:{margin.default}")
    cause = margin.reason or fact("entry.margin", default=margin.default)
    books.book("margin", wires.with_reference(cause, margin.reference), margin.default)


def elect_house_money(books: Books, instruction: ElectHouseMoney) -> Figures:
    """Rule 1006(e). A new election replaces the last."""
    fund, id_, election = books.fund, instruction.default, instruction.election
    no_defaulter = id_ not in fund.members and (id_ in fund.borrowings or id_ in fund.cases)
    if no_defaulter and fund.revision >= Revision.ANY_BORROWING_CHARGED_EARLY:
        return borrowings.elect_for_other_loss(books, id_, election)
    case = fund.default(id_)
    if election.amount < case.house_paid:
        raise RuleError("house-paid-more", paid=case.house_paid, default=case.id)
    earnings = elections.elect(books, id_, election)
    return figures(
        fact("title.elect", amount=election.amount, default=case.id),
        {"source": fact(f"source.{election.source}"), "stockholders": election.stockholder_approval, **earnings},
    )


def conclude(books: Books, conclusion: Conclusion) -> None:
    """Book the auctions against the default's coming loss."""
    case = books.fund.cases.get(conclusion.default)
    # A conclusion that arrives a second time must not book the proceeds again.
    if case is None or case.stage != "suspended":
        return
    # An account that went to auction after the others brings a second conclusion, which lists the first sales too.
    sales = [sale for sale in conclusion.sales if all(s.portfolio != sale.stake.portfolio for s in case.stakes)]
    books.put_case(case.but(stage="concluded", stakes=(*case.stakes, *(sale.stake for sale in sales))))
    for sale in sales:
        loss = costs.count(books, case.id, sale.account, sale.close_out_cost - sale.proceeds)
        proceeds = fact("move.proceeds", portfolio=sale.stake.portfolio)
        rest = fact("move.rest-closed-out", portfolio=sale.stake.portfolio)
        books.move("Rule 1106(e)(2)", proceeds, sale.proceeds, debit="cash", credit=loss)
        books.move("Rule 1106", rest, sale.close_out_cost, debit=loss, credit="cash")
    if books.unbooked:
        books.book("auction", fact("entry.auctions", default=case.id), case.id)
