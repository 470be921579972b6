"""Booking a loss down the waterfall, with its calls and notices (Rule 1006(b) to (e), (g))."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal

from rulebook.approval import Figures, Lines, figures
from rulebook.facts import RuleError, Words, fact
from rulebook.fund import calls, costs, elections, periods
from rulebook.fund.books import Books, accounts
from rulebook.fund.resort_state import TearUpDetail
from rulebook.fund.state import Call, Case, Fund
from rulebook.house import OwnFunds, unless
from rulebook.instructions import RecordLoss, RecordOtherLoss
from rulebook.model import Frozen, Instant
from rulebook.money import ZERO, ByMember, Money, added, apportion, nonzero, total
from rulebook.occ.accounts import Met
from rulebook.occ.waterfall import LAYERS, Basis, Charge, allocate_loss

_RULES = {
    "close-out": "Rule 1006(b)",
    "cross-guaranty-payment": "Rule 1006(g)",
    "cross-guaranty-refund": "Rule 1006, Interpretation .04",
    "receipt-failed": "Rule 1006, Interpretation .03",
    "bank-failure": "Rule 1006(c)",
    "tear-up": "Rule 1006(a), Rule 1111",
}


class Cause(Frozen):
    """What a loss came from, so that it can be explained and reversed."""

    nature: str
    amount: Money
    reason: Words = ""
    borrowing: str | None = None
    account: str | None = unless(None)


class ChargeDetail(Frozen):
    """The loss is the cause's amount, plus `earlier_costs` (less auction proceeds), plus `negative_balance`.

    The restricted `accounts` that had costs add their shortfalls. An amount that is `restricted` is among those costs,
    and is not added by itself.
    """

    cause: Cause
    day: date
    earlier_costs: Money = ZERO
    negative_balance: Money = ZERO
    basis: Basis
    charge: Charge
    due: Instant | None = None
    call: int | None = None
    absorbed_calls: tuple[Call, ...] = ()
    accounts: tuple[Met, ...] = unless(())
    restricted: bool = unless(False)
    tear_up: TearUpDetail | None = unless(None)


def record_loss(books: Books, loss: RecordLoss) -> Figures:
    case = books.fund.default(loss.default)
    check(books.fund, case, loss)
    if loss.nature == "cross-guaranty-refund":
        books.put_case(case.but(cross_guaranty_received=case.cross_guaranty_received - loss.amount))
    source = f"expected:{case.id}" if loss.nature == "receipt-failed" else "cash"
    books.move(
        _RULES[loss.nature],
        loss.nature,
        loss.amount,
        debit=costs.charge_to(books, case.id, loss.account, loss.amount),
        credit=source,
    )
    cause = Cause(nature=loss.nature, amount=loss.amount, reason=books.grounds or loss.reason, account=loss.account)
    if loss.nature != "close-out" and not case.losses:
        return defer(books, case.id, cause)
    return charge(books, case.id, cause, loss.expected_receipt)


def check(fund: Fund, case: Case, loss: RecordLoss) -> None:
    first = loss.nature == "close-out" and not case.losses
    if loss.account and loss.nature != "close-out":
        raise RuleError("account-needs-close-out")
    if first and case.stage != "concluded":
        raise RuleError("loss-too-early", default=case.id)
    if first and case.reselling:
        raise RuleError("loss-awaits-resale", portfolios=case.reselling)
    if not first and loss.amount < 0:
        raise RuleError("later-loss-negative")
    if loss.expected_receipt and not first and not case.losses:
        raise RuleError("expected-too-early")
    if loss.nature == "receipt-failed" and loss.amount > (expected := -fund.account("expected", case.id)):
        raise RuleError("more-than-expected", expected=expected or ZERO, default=case.id)
    if loss.nature == "cross-guaranty-refund" and loss.amount > case.cross_guaranty_received:
        raise RuleError("more-than-received", received=case.cross_guaranty_received, default=case.id)


def record_other_loss(books: Books, loss: RecordOtherLoss) -> Figures:
    open_other_case(books, loss.case)
    house = elections.terms(loss.house) | elections.elect(books, loss.case, loss.house) if loss.house else {}
    books.move(_RULES[loss.nature], loss.nature, loss.amount, debit=f"loss:{loss.case}", credit="cash")
    reason = fact(f"why.{loss.nature}", reason=loss.reason)
    shown = charge(books, loss.case, Cause(nature=loss.nature, amount=loss.amount, reason=reason))
    lines: Lines = {"for": reason, **house}
    return shown.but(lines=(*figures(reason, lines).lines, *shown.lines))


def open_other_case(books: Books, id_: str) -> None:
    if id_ in books.fund.members:
        raise RuleError("loss-name-taken", name=id_)
    books.put_case(books.fund.cases.get(id_, Case(id=id_, clause=None, stage="concluded")))


def defer(books: Books, case: str, cause: Cause) -> Figures:
    """A cost that comes before a default's first loss is charged with it."""
    nature = fact(f"move.{cause.nature}")
    books.book("cost", fact("entry.cost", default=case, reason=cause.reason or nature), case, cause)
    return figures(fact("title.add-cost", amount=cause.amount, default=case), {"nature": nature})


def charge(
    books: Books,
    id_: str,
    cause: Cause,
    expected_receipt: Decimal = ZERO,
    finish: Callable[[ChargeDetail], ChargeDetail] | None = None,
) -> Figures:
    """Charge all that stands on a case's loss account, to which the cause's amount has been debited.

    `finish` can move more money in the same entry, once the waterfall has been worked, and add to the working.
    """
    # The order of the steps below matters. `case` stays as it was before this charge, and the entry's number is read
    # early because the case, the period and the notices all cite it.
    case, entry = books.fund.cases[id_], books.next_entry
    restricted = cause.account is not None and case.accounts[cause.account].restricted
    earlier = -books.fund.account("loss", id_) - (ZERO if restricted else cause.amount)
    met = costs.meet(books, id_)
    # A defaulter that was charged for an earlier default and never paid has a negative balance. That joins its loss
    # before the basis is taken, so that the waterfall covers it.
    negative = max(ZERO, -books.fund.balance(id_))
    books.move("Rule 1006(b)", "negative-balance", negative, debit=f"loss:{id_}", credit=f"deposit:{id_}")
    basis = _basis(books.fund, case, expected_receipt)
    if basis.is_stepped:
        basis = basis.but(drawn=_drawn(books, case))
    result = allocate_loss(basis, books.begun)
    _post_layers(books, id_, result)
    # The loss was worked out from the defaulter's unpaid balance, so its calls are dropped. They are kept in the entry,
    # so that a reversal can bring them back.
    absorbed = calls.meet(books, id_, books.fund.owed(id_))
    books.put_case(with_charge(books.fund.cases[id_], result).but(losses=(*case.losses, entry)))
    reason = _reason(case, cause)
    _notify(books, case, result, basis, reason, entry)
    periods.count_charge(books, case, result, entry)
    due = calls.usual_deadline(books)
    # Issue the calls after counting the charge in the period. A shortfall leaves out what the cap holds back, and the
    # cap knows of this charge only once it is counted.
    payable = calls.issue(books, fact("why.charge", reason=reason), id_, result.calls, due, result.assessments)
    detail = ChargeDetail(
        cause=cause,
        day=books.today,
        earlier_costs=earlier,
        negative_balance=negative,
        basis=basis,
        charge=result,
        due=due if result.calls else None,
        call=books.fund.counts["call"] if payable else None,
        absorbed_calls=absorbed,
        accounts=met,
        restricted=restricted,
    )
    books.book("charge", fact("entry.charge", reason=reason), id_, finish(detail) if finish else detail)
    return _figures(case, detail, books.fund)


def with_charge(case: Case, result: Charge, sign: int = 1) -> Case:
    """The case with a charge counted in it or, with `sign=-1`, taken out."""
    by_portfolio = result.priority_by_portfolio
    return case.but(
        stakes=tuple(s.but(charged=added(s.charged, by_portfolio.get(s.portfolio, {}), sign)) for s in case.stakes),
        house_paid=case.house_paid + sign * result.house,
        claims=case.claims.plus(result.proportionate, result.borne_by_house, result.priority, sign),
    )


def _basis(fund: Fund, case: Case, expected_receipt: Decimal) -> Basis:
    may_open = fund.period is None and periods.is_trigger(fund, case) and not case.barred
    return Basis(
        loss=-fund.account("loss", case.id),
        margin=fund.account("margin", case.id),
        own_balance=fund.balance(case.id),
        expected_receipt=expected_receipt,
        house=elections.unspent(case),
        stakes=case.stakes,
        # Rule 1004 adjustments do not change a member's share of a charge, so they are kept out of the weights.
        weights={id_: member.required for id_, member in fund.active.items()},
        adjustments=nonzero({id_: member.adjustment for id_, member in fund.active.items()}),
        cap=fund.period.cap if fund.period else periods.fresh_cap(fund) if may_open else None,
        may_open=may_open,
        barred=case.barred,
        own_funds=fund.own_funds_left if case.clause else fund.house.own_funds and OwnFunds(),
    )


def _drawn(books: Books, case: Case) -> ByMember:
    """Members' charges in the running period or, with none running, for this default. A recovery lowers neither."""
    if period := books.fund.period:
        return period.cap.charged
    booked, drawn = {entry.number: entry for entry in books.entries}, ByMember()
    for number in case.losses:
        if (entry := booked.get(number) or books.past.entry(number)) is None:
            raise LookupError(f"the journal lacks entry {number}")
        drawn = added(drawn, ChargeDetail.model_validate(entry.detail).charge.on_members)
    return nonzero(drawn)


def _post_layers(books: Books, id_: str, result: Charge) -> None:
    loss = f"loss:{id_}"
    books.move("Rule 1006(b)", "gain", max(ZERO, -result.loss), debit=loss, credit=f"margin:{id_}")
    for layer in LAYERS:
        borne = layer.of(result)
        debit = accounts(layer.account, borne) if isinstance(borne, dict) else {layer.account.format(case=id_): borne}
        books.spread(layer.rule, layer.label, debit=debit, credit=loss)
    # This is a second check, made on the accounts themselves, that the layers total the loss to the cent.
    if books.fund.account("loss", id_):
        raise ArithmeticError(f"the layers do not total the loss of {result.loss}")


def _reason(case: Case, cause: Cause) -> Words:
    if case.clause is None:
        return cause.reason
    return fact("why.default", default=case.id, clause=case.clause, reason=cause.reason or case.reason or None)


def _notify(books: Books, case: Case, result: Charge, basis: Basis, reason: Words, entry: int) -> None:
    """Rule 1006(d) and (e)."""
    if result.on_members:
        books.tell(
            "charge",
            case.id,
            {
                m: {"priority": result.priority.get(m), "proportionate": result.proportionate.get(m)}
                for m in basis.weights
            },
            reason=reason,
            entry=entry,
            all_priority=total(result.priority.values()) or None,
            all_proportionate=total(result.proportionate.values()) or None,
        )
    if result.house and case.election and case.election.source == "current-earnings" and any(basis.weights.values()):
        shares = {member: {"share": share} for member, share in apportion(result.house, basis.weights).items()}
        books.tell("fee-refund", case.id, shares, amount=result.house, reason=reason)


def _figures(case: Case, detail: ChargeDetail, after: Fund) -> Figures:
    result = detail.charge
    lines: Lines = {
        "amount-entered": detail.cause.amount,
        "loss-account": detail.cause.account,
        "earlier-costs": detail.earlier_costs or None,
        "shortfalls": total(each.shortfall for each in detail.accounts) if detail.accounts else None,
        "negative-balance": detail.negative_balance or None,
        "loss": result.loss,
    }
    lines |= {fact("label.borne-by", layer=layer.name): layer.total(result) or None for layer in LAYERS}
    if case.barred:
        lines["cooling-off"] = fact("period-bars")
    elif result.capped and result.on_members and after.period:
        effect = "period-opens" if result.opens_period else "period-counts"
        lines["cooling-off"] = fact(effect, last_day=after.period.last_day)
    lines |= costs.loss_lines(case, detail.accounts, after.revision)
    title = "title.gain" if result.loss < 0 else "title.further-loss" if case.losses else "title.loss"
    return figures(
        fact(title, amount=abs(result.loss), case=case.id),
        lines,
        priority=result.priority,
        proportionate=result.proportionate,
        call=result.calls,
    )
