"""Which function carries out each of the fund's instructions."""

from collections.abc import Callable
from typing import Any

from rulebook import banking as b
from rulebook import closeout as c
from rulebook import estate as e
from rulebook import granting as g
from rulebook import instructions as i
from rulebook import own_funds as o
from rulebook import settling as s
from rulebook import upkeep as u
from rulebook.approval import Figures, figures
from rulebook.bank_layouts import SaveBankLayout
from rulebook.face_value import USED_BY, at_face_value
from rulebook.facts import RuleError, fact
from rulebook.fund import (
    authorities,
    bank_details,
    bank_layouts,
    borrowings,
    calls,
    controls,
    costs,
    defaults,
    deposits,
    estates,
    increases,
    losses,
    margin_calls,
    marks,
    membership,
    order_ends,
    own_funds,
    payment_files,
    porting,
    recoveries,
    reminders,
    remittance,
    resizing,
    resorts,
    reversals,
    settlements,
    signers,
    surpluses,
    sweeps,
    terminations,
)
from rulebook.fund.books import Books
from rulebook.fund.doubts import doubts_about
from rulebook.fund.resorts import open_loss
from rulebook.fund.state import Fund
from rulebook.messages import Instruction, case_of
from rulebook.publishing import PublishSweep
from rulebook.revisions import Revision
from rulebook.signers import ChangeSigners


def change_calendar(books: Books, change: i.ChangeCalendar) -> Figures:
    rules, day = books.fund.rules, {change.day}
    closed, open_ = set(rules.calendar.closed) - day, set(rules.calendar.open) - day
    (open_ if change.business_day else closed).add(change.day)
    calendar = rules.calendar.but(closed=tuple(sorted(closed)), open=tuple(sorted(open_)))
    books.change(rules=rules.but(calendar=calendar))
    return figures(fact("title.open-day" if change.business_day else "title.close-day", day=change.day))


HANDLERS: dict[type, Callable[[Books, Any], Figures]] = {
    i.ReportDefault: defaults.suspend,
    i.RecordMargin: defaults.record_margin,
    i.ElectHouseMoney: defaults.elect_house_money,
    i.RecordLoss: losses.record_loss,
    i.RecordOtherLoss: losses.record_other_loss,
    i.RecordPayment: calls.record_payment,
    i.RecordRecovery: recoveries.record_recovery,
    i.ReleaseHeld: recoveries.release_held,
    i.GiveNotice: terminations.give_notice,
    i.RecordPositions: terminations.record_positions,
    i.Refund: terminations.refund,
    i.Borrow: borrowings.borrow,
    i.Repay: borrowings.repay,
    i.ChargeBorrowing: borrowings.charge_borrowing,
    i.Reverse: reversals.reverse,
    i.ChangeCalendar: change_calendar,
    g.SetPermissions: controls.set_permissions,
    g.RequireSecondPerson: controls.require_second_person,
    ChangeSigners: signers.change,
    o.SetOwnFunds: own_funds.set_own_funds,
    o.RefillOwnFunds: own_funds.refill,
    c.RecordAccounts: marks.record_accounts,
    c.RecordMarks: marks.record_marks,
    c.OfferAccounts: porting.offer,
    c.AnswerOffer: porting.answer,
    c.WithdrawOffer: porting.withdraw,
    c.PortAccounts: porting.port,
    c.ExtendPorting: porting.extend,
    c.RecordCost: costs.record_cost,
    c.RecordHedge: costs.record_cost,
    c.ReturnSurplus: surpluses.return_surplus,
    e.ReturnEstate: estates.return_estate,
    e.RecordTold: authorities.record_told,
    e.RecordLei: authorities.record_lei,
    s.ConfirmSettlement: settlements.confirm,
    s.RecordSettlement: settlements.record,
    s.DeclareFailure: settlements.declare_failure,
    u.Resize: resizing.resize,
    u.RaiseTemporarily: increases.raise_temporarily,
    u.ReviewIncrease: increases.review,
    u.Adjust: resizing.adjust,
    u.Admit: membership.admit,
    u.LeaveBeforeChange: membership.leave,
    u.Revalue: deposits.revalue,
    u.CreditInterest: deposits.credit_interest,
    u.WithdrawSurplus: deposits.withdraw,
    u.IssueMarginCall: margin_calls.issue,
    u.PayMarginCall: margin_calls.pay,
    u.CancelMarginCall: margin_calls.cancel,
    u.SetPayTo: remittance.set_pay_to,
    b.SetBankDetails: bank_details.set_details,
    b.SetHouseBank: bank_details.set_house_bank,
    b.ReleaseOrders: payment_files.release_orders,
    b.ReleaseDebits: payment_files.release_debits,
    b.SettleOrder: order_ends.settle,
    b.ReturnOrder: order_ends.return_,
    PublishSweep: sweeps.publish,
    **resorts.HANDLERS,
    SaveBankLayout: bank_layouts.save,
}


def carry_out(books: Books, instruction: Instruction) -> Figures:
    if handler := HANDLERS.get(type(instruction)):
        before = books.fund
        shown = reminders.after(books, before, handler(books, instruction))
        shown = open_loss.after(books, before, instruction, shown)
        return _with_doubts(books, before, instruction, shown)
    # It was meant for a default or an auction that is not running. The fund records the refusal in its place.
    case = books.fund.default(case_of(instruction) or "")
    if isinstance(instruction, i.SubmitBids | i.AmendAuction | i.ProposeOutcome):
        held = any(stake.portfolio == instruction.portfolio for stake in case.stakes)
        raise RuleError("auction-over" if held else "no-such-auction", portfolio=instruction.portfolio, default=case.id)
    raise RuleError("consultation-over", default=case.id)


def _with_doubts(books: Books, before: Fund, instruction: Instruction, shown: Figures) -> Figures:
    """The sender reads them in the receipt, and an approver above the figures."""
    if before.revision < Revision.SLIPS_ARE_CAUGHT:
        return shown
    doubts = doubts_about(before, books.past, instruction)
    doubts += at_face_value(books.fund.rules, *USED_BY.get(instruction.kind, ()))
    books.warnings += doubts
    return shown.but(lines=(*((fact("label.warning"), doubt) for doubt in doubts), *shown.lines))
