"""The calls, the bank against the books, and the trial balance, over one fund's ups and downs."""

from datetime import date

from desk.banking.lines import Balances, BankFile, Line
from desk.banking.reconciling import reconcile
from desk.banking.reconciling.movements import movements
from desk.reports.story import all_payments
from rulebook import banking as b
from rulebook import instructions as i
from rulebook import upkeep as u
from tests.desk.banking.books import banked, history_of, recover
from tests.support import M

DAY = date(2026, 3, 4)


def statement(*lines, closing=None):
    made = (Line(row=row, value_date=DAY, **line) for row, line in enumerate(lines, 1))
    return BankFile(format="table", lines=tuple(made), balances=(Balances(closing=closing),))


def pay(fund, member, millions, **more):
    return fund.do(i.RecordPayment(member=member, amount=millions * M, **more)).entry


def test_each_call_shows_what_each_member_was_called_for_has_paid_and_owes(records):
    fund = banked()
    pay(fund, "A", 14)
    fund.book(i.Reverse(entry=pay(fund, "Z", 3), reason="not Z's"))
    fund.move_clock("2026-03-04T10:00")
    pay(fund, "B", 6, value_date="2026-03-02")
    pay(fund, "C", 4, value_date="2026-03-03")
    pay(fund, "Y", 2)
    fund.book(i.Reverse(entry=fund.book(i.RecordLoss(default="X", amount=25 * M)), reason="too much"))
    history = history_of(fund, records)
    first, second = reconcile(history).calls
    assert [(s.member, s.called / M, s.paid / M, s.owed / M, s.standing) for s in first.shares] == [
        ("A", 10, 10, 0, "paid in time"),
        ("B", 6, 6, 0, "paid in time"),
        ("C", 4, 4, 0, "paid on the day"),
        ("Y", 2, 2, 0, "paid late"),
        ("Z", 3, 0, 3, "overdue"),
    ]
    assert [payment.late_by for payment in all_payments(history)] == [None, None, None, "1 day 1 hour"]
    assert (first.number, second.number) == (1, 2)
    assert [second.sum_of(part) / M for part in ("called", "from_surplus", "dropped", "owed")] == [25, 4, 21, 0]


def test_every_line_that_only_one_side_has_is_listed_and_the_rest_explains_the_difference(records):
    fund = banked()
    fund.move_clock("2026-03-04T10:00")
    pay(fund, "A", 10, reference="Wire 1")
    pay(fund, "B", 6, reference="typed otherwise")
    never_came = pay(fund, "C", 4, reference="w3")
    fund.book(i.Reverse(entry=pay(fund, "Y", 3, reference="w4"), reason="it was Z's"))
    right = pay(fund, "Z", 3, reference="w4")
    undone = fund.book(i.Reverse(entry=pay(fund, "Y", 2, reference="w5"), reason="thought wrong"))
    paid, rejected, waiting = recover(fund)
    fund.book(b.ReleaseOrders(orders=(paid, rejected, waiting)))
    fund.book(b.ReturnOrder(order=rejected, reason="rejected"))
    fund.do(u.IssueMarginCall(member="A", amount=7))
    fund.do(u.PayMarginCall(call=1, amount=7, reference="w6"))
    history = history_of(fund, records)
    lines = statement(
        {"amount": 10 * M, "reference": "WIRE1"},
        {"amount": 6 * M, "reference": "w2"},
        {"amount": 3 * M, "reference": "w4"},
        {"amount": 2 * M, "reference": "w5"},
        {"amount": 25 * M / 10, "reference": "estate 1"},
        {"amount": -M, "end_to_end": paid},
        {"amount": 7, "reference": "w6"},
        {"amount": -M, "end_to_end": paid, "details": "paid twice"},
        {"amount": -25, "details": "Fee"},
        {"amount": 4 * M, "reference": "w3", "status": "pending"},
        closing=260 * M - 35 * M + 215 * M / 10 - 18,
    )
    found = reconcile(history, lines)
    bank = found.bank
    assert [match.by for match in bank.matched] == ["reference", "amount", *["reference"] * 3, "order", "reference"]
    assert bank.matched[2].movements[0].entry == right
    assert [line.row for line in bank.bank_only] == [8, 9] and [line.row for line in bank.not_money] == [10]
    assert [(each.entry, each.amount / M) for each in bank.books_only] == [(never_came, 4), (undone, -2)]
    assert bank.bank_total - bank.books_total == bank.closing - bank.books_closing == -M - 25 - 2 * M
    assert [each.order for each in found.outstanding][:3] == [paid, f"{rejected}R1", waiting]
    assert not found.agrees and found.trial_balance.agrees
    held = -history.fund.accounts["cash"] - history.fund.accounts["margin-bank"]
    assert sum(each.amount for each in movements(history)) == held


def test_a_file_that_the_bank_books_as_one_line_matches_its_orders(records):
    fund = banked()
    file = fund.book(b.ReleaseOrders(orders=recover(fund)))
    bank = reconcile(history_of(fund, records), statement({"amount": -2 * M, "batch": f"FILE-{file}-ab12"})).bank
    assert bank.agrees and len(bank.matched[0].movements) == 3


def test_the_trial_balance_names_an_account_that_the_journal_does_not_explain(records):
    history = history_of(banked(), records)
    trial = reconcile(history).trial_balance
    assert trial.agrees and (trial.total.debit, trial.total.credit) == (225 * M, 225 * M)
    history.fund = history.fund.but(accounts=history.fund.accounts | {"deposit:A": 1})
    assert reconcile(history).trial_balance.differing == ["deposit:A"]
