"""Releasing orders to the bank in a file: payments out, or direct debits for overdue calls (Rule 1005(c))."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

from rulebook.approval import Figures, Lines, figures
from rulebook.banking import MOST_IN_A_FILE, ReleaseDebits, ReleaseOrders
from rulebook.facts import Fact, RuleError, fact
from rulebook.fund import orders, remittance
from rulebook.fund.bank_details import in_full, in_short, member_behind
from rulebook.fund.bank_state import Debit, Details
from rulebook.fund.books import Books
from rulebook.fund.orders import FileDetail, Transfer
from rulebook.fund.state import Fund
from rulebook.money import ByMember, total

RECENTLY = timedelta(days=7)
"""Approvers are warned of bank details that changed this lately, since that is how payments are stolen."""


def release_orders(books: Books, instruction: ReleaseOrders) -> Figures:
    transfers = []
    for order in orders.find(books, instruction.orders):
        orders.check_status(order, "due")
        account = _account_of(books.fund, order.party)
        text = f"{order.id} {books.fund.id}"
        transfers.append(Transfer(order=order.id, party=order.party, amount=order.amount, account=account, text=text))
    return _release(books, transfers, debit=False)


def release_debits(books: Books, instruction: ReleaseDebits) -> Figures:
    fund, owed = books.fund, overdue(books.fund)
    for member in instruction.members:
        fund.member(member)
        if why := why_no_debit(fund, member):
            raise RuleError.because(why)
    if not (members := instruction.members):
        members = tuple(member for member in owed if not why_no_debit(fund, member))[:MOST_IN_A_FILE]
        if not members:
            raise RuleError("nothing-to-debit")
        if left := sorted(owed.keys() - set(members)):
            books.warnings.append(fact("not-debited", members=left))
    transfers, debits = [], {}
    for place, member in enumerate(members, 1):
        id_, amount, account = f"DEBIT-{books.next_entry}-{place}", owed[member], _account_of(fund, member)
        first = next(call for call in fund.calls if member in call.owed)
        text = f"{id_} {remittance.reference('CALL', first.number, member)}"
        transfers.append(Transfer(order=id_, party=member, amount=amount, account=account, text=text))
        debits[member] = Debit(order=id_, amount=amount, paid_before=fund.members[member].paid)
    books.change(banking=fund.banking.but(debits=fund.banking.debits | debits))
    return _release(books, transfers, debit=True)


def overdue(fund: Fund) -> ByMember:
    late = {member for call in fund.calls if call.missed for member in call.owed}
    return {member: fund.overdue(member) for member in sorted(late)}


def why_no_debit(fund: Fund, member: str) -> Fact | None:
    if not fund.overdue(member):
        return fact("nothing-overdue", member=member)
    if fund.members[member].status == "suspended":
        return fact("no-debit-of-defaulter", member=member)
    if debit := fund.banking.debits.get(member):
        return fact("debit-at-the-bank", member=member, order=debit.order)
    return None if member in fund.banking.payees else fact("no-bank-details", payee=member)


def _account_of(fund: Fund, party: str) -> Details:
    if party not in fund.banking.payees:
        raise RuleError("no-bank-details", payee=party)
    return fund.banking.payees[party]


def _release(books: Books, transfers: Sequence[Transfer], *, debit: bool) -> Figures:
    fund, count, amount = books.fund, len(transfers), total(each.amount for each in transfers)
    if (house := fund.banking.house) is None:
        raise RuleError("no-house-bank")
    day = fund.rules.calendar.business_day_from(books.today)
    sums = {"count": count, "amount": amount, "debit": debit or None}
    cause = fact("entry.payment-file", file=orders.file_id(books.next_entry), **sums)
    books.book(orders.FILE, cause, detail=FileDetail(debit=debit, house=house, day=day, transfers=tuple(transfers)))
    by_party: dict[str, list[Transfer]] = {}
    for transfer in transfers:
        by_party.setdefault(transfer.party, []).append(transfer)
    amounts = {party: total(each.amount for each in own) for party, own in by_party.items()}
    told = {
        party: {"amount": amounts[party], "account": in_short(own[0].account), "orders": [t.order for t in own]}
        for party, own in by_party.items()
        if party in fund.members
    }
    books.tell("debit-sent" if debit else "order-sent", None, told)
    books.warnings += _doubts(fund, list(by_party), debit)
    # Every account is among the figures, so that a change of bank details voids an approval of the old ones.
    lines: Lines = {fact("label.warning-number", number=n): doubt for n, doubt in enumerate(books.warnings, 1)}
    lines["house-account"] = in_full(house)
    for party, own in by_party.items():
        ids = None if debit else [each.order for each in own]  # a debit's id is not known until it is approved
        label = fact("label.transfer", party=party, orders=ids, account=in_full(own[0].account))
        lines[label] = amounts[party]
    return figures(fact("title.payment-file", **sums), lines)


def _doubts(fund: Fund, parties: Sequence[str], debit: bool) -> Iterator[Fact]:
    details = {party: fund.banking.payees[party] for party in parties}
    if changed := [party for party, own in details.items() if own.replaced and fund.now - own.since < RECENTLY]:
        yield fact("details-changed-lately", payees=changed, days=RECENTLY.days)
    if debit:
        return
    cases = {party: fund.cases.get(member_behind(fund, party)) for party in parties}
    if old := [p for p, case in cases.items() if case and case.suspended_at and details[p].since <= case.suspended_at]:
        yield fact("details-predate-default", payees=old)
    if mixed := [p for p in parties if fund.upkeep.not_cash(p) and fund.members[p].status != "active"]:
        yield fact("deposit-not-all-cash", payees=mixed)
