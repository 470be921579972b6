"""A statement against the books: returns, repeats, entries by hand and saved layouts."""

from copy import deepcopy
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from desk.errors import InputError
from rulebook import instructions as i
from rulebook.bank_layouts import MOST_LAYOUTS, SaveBankLayout
from tests.desk.banking.desk import book, paid, preview, statuses, trial_on
from tests.rulebook.fund.stepped import called, form_key
from tests.support import ONE, M

HEADER = "Date,Reference,Details,Amount\n"
WIRE = f"{HEADER}2026-06-02,BK1,CALL-1-A,1000000\n"
_called = cache(called)


@pytest.fixture
def fund():
    return deepcopy(_called())


def next_day(fund):
    fund.send(i.MoveClock(to=fund.state.now.replace(day=fund.state.now.day + 1)))


@pytest.mark.parametrize(
    ("debit", "expected"),
    [
        ("BK1,,-1000000", "not-received paid-out"),
        ("BK2,CALL-1-A,-1000000", "not-received paid-out"),
        ("BK2,Returned wire,-1000000", "not-received paid-out"),
        ("BK2,Return of CALL-1-A,-999975", "doubtful unmatched"),
        ("BK2,Return of CALL-1-A,", "doubtful unmatched"),
        ("BK2,Fee for CALL-1-A,-25", "ready paid-out"),
        ("BK2,Sweep,-1000000", "ready paid-out"),
        ("BK2,Return of CALL-1-B,-1000000", "ready unmatched"),
    ],
)
def test_a_credit_that_the_file_takes_back_is_not_booked(fund, debit, expected):
    assert statuses(preview(fund, f"{WIRE}2026-06-02,{debit}\n")) == expected


def test_a_wire_that_is_sent_again_after_its_return_is_booked_once(fund):
    book(fund, f"{WIRE}2026-06-02,BK1,Reversal,-1000000\n2026-06-02,BK1,CALL-1-A,1000000\n")
    assert paid(fund) == {"A": M}


@pytest.mark.parametrize("above", [HEADER, WIRE])
def test_a_later_return_names_the_entry_to_reverse(fund, above):
    entry, later = book(fund, WIRE).items[0].entry, f"{above}2026-06-03,BK9,Return CALL-1-A,-1000000\n"
    first = preview(fund, later).items[0]
    assert (first.status, first.entry, first.needs_a_look) == ("to-reverse", entry, True)
    fund.book(i.Reverse(entry=entry, reason="Returned"))
    assert "to-reverse" not in preview(fund, later).totals


@pytest.mark.parametrize("typed", ["", "phoned through", "CALL-1-A"])
def test_a_wire_that_was_typed_in_is_not_booked_again_the_next_morning(fund, typed):
    entry = fund.send(i.RecordPayment(member="A", amount=M, reference=typed)).entry
    next_day(fund)
    (item,) = book(fund, WIRE).items
    assert item.status == "doubtful" and f"booked already, as entry {entry}" in item.warnings[0]


def test_an_equal_wire_that_arrived_after_the_first_was_booked_is_ready(fund):
    book(fund, WIRE)
    next_day(fund)
    assert statuses(book(fund, f"{HEADER}2026-06-03,BK2,CALL-1-A,1000000\n")) == "booked"


def test_a_wire_that_two_people_reversed_is_booked_again_only_if_accepted(fund):
    fund.book(i.Reverse(entry=book(fund, WIRE).items[0].entry, reason="Not ours"))
    (item,) = book(fund, WIRE).items
    assert item.status == "doubtful" and "two people reversed" in item.warnings[0]
    assert (statuses(book(fund, WIRE, accept=[2])), statuses(book(fund, WIRE))) == ("booked", "repeated")


def test_a_ready_line_can_be_left_out(fund):
    both = f"{WIRE}2026-06-02,BK2,CALL-1-B,5\n"
    with pytest.raises(InputError, match="both accepted and left out"):
        book(fund, both, accept=[2], leave=[2])
    assert (statuses(book(fund, both, leave=[2])), paid(fund)) == ("left booked", {"B": 5})


@pytest.mark.parametrize("reference", ["", "BK1", "CALL-1-A"])
def test_the_balance_proves_a_second_instalment(fund, reference):
    first = f"Reference,Details,Amount,Balance\n{reference},CALL-1-A,5,5\n"
    both = f"{first}{reference},CALL-1-A,5,10\n"
    assert [statuses(book(fund, each)) for each in (first, both, both)] == [
        "booked",
        "repeated booked",
        "repeated repeated",
    ]


def test_a_payers_reference_does_not_make_tomorrows_instalment_a_repeat(fund):
    book(fund, f"{HEADER}2026-06-02,CALL-1-A,,5\n")
    next_day(fund)
    assert statuses(book(fund, f"{HEADER}2026-06-03,CALL-1-A,,5\n")) == "booked"


def test_with_no_balance_a_second_instalment_is_a_doubt(fund):
    assert statuses(preview(fund, "Details,Amount\nCALL-1-A,5\nCALL-1-A,5\nCALL-1-A,6\n")) == "ready doubtful ready"


def test_a_row_that_quotes_a_call_and_has_no_amount_is_shown(fund):
    (item,) = preview(fund, f"{HEADER}2026-06-02,BK1,CALL-1-A,\n2026-06-02,BK2,Fee waived,0\n").items
    assert (item.status, item.needs_a_look) == ("unmatched", True) and "gives no amount" in item.text


def test_a_saved_layout_reads_a_table_in_any_language(fund):
    text = "Сумма;Знак;Итог;Текст\n5,00;приход;да;CALL-1-A\n6,00;расход;да;CALL-1-B\n7,00;приход;нет;CALL-1-C\n"
    with pytest.raises(InputError, match="backstop bank-layout"):
        preview(fund, text)
    columns = {"amount_column": "Сумма", "direction_column": "Знак", "status_column": "Итог", "details_column": "Текст"}
    words = {"in_words": "Приход", "out_words": "Расход; сбор", "posted_words": "да", "pending_words": "нет"}
    fund.book(SaveBankLayout(name="Main", encoding="cp1251", **columns, **words))
    fund.book(SaveBankLayout(name="No header", amount_column="2", details_column="3"))
    assert statuses(preview(fund, text.encode("cp1251"))) == "ready paid-out not-received"
    assert [item.line.row for item in preview(fund, "x,5,CALL-1-A\nx,-6,Fee\n").items] == [1, 2]
    assert statuses(preview(fund, WIRE)) == "ready"


def test_a_fund_keeps_only_so_many_layouts(fund):
    for number in range(MOST_LAYOUTS):
        fund.book(SaveBankLayout(name=str(number), amount_column="Sum"))
    more = SaveBankLayout(name="More", amount_column="Sum")
    assert "at most 10" in fund.send(more).text
    fund.book(SaveBankLayout(name="0", remove=True))
    fund.book(more)


def written(wires, first, last, form):
    """The lines from `first` to `last` of the account's history, as one of the bank's files."""
    rows, balance = [], 0
    for number, (member, amount, day) in enumerate(wires):
        balance += amount
        if first <= number <= last:
            text = f"{'Return of ' * (amount < 0)}CALL-1-{member}"
            reference = {"references": f"BK{number}", "other references": f"IMAD{number}"}.get(form, "")
            date = "" if form == "bare" else f"2026-06-{day:02}"
            rows.append(f"{date},{reference},{text},{amount},{balance if 'balances' in form else ''}")
    return "\n".join(["Date,Reference,Details,Amount,Balance", *rows[:: -1 if "newest" in form else 1]])


_PLACE = st.integers(0, 7)
_FORMS = st.sampled_from(["references", "other references", "balances", "newest first with balances", "dates", "bare"])
_ARRIVAL = st.tuples(st.just("arrives"), st.sampled_from("AAB"), st.sampled_from([5, 5, 7]))
_EVENTS = st.one_of(
    _ARRIVAL,
    st.tuples(st.just("statement"), _PLACE, _PLACE, _FORMS),
    st.tuples(st.just("statement"), st.just(0), st.just(9), _FORMS),
    st.tuples(st.just("typed"), _PLACE, st.sampled_from(["", "BK{}", "phoned {}", "CALL-1-A"])),
    st.tuples(st.sampled_from(["reversed", "returned", "night"]), _PLACE),
)


@settings(max_examples=60, deadline=None)
@given(st.lists(_ARRIVAL, min_size=1, max_size=2), st.lists(_EVENTS, min_size=4, max_size=14))
def test_no_mix_of_statements_typing_and_reversals_books_more_than_the_bank_received(opening, events):
    """Nobody accepts a doubt. In the end, a whole statement names each entry that a return has undone."""
    fund, wires, nights = deepcopy(_called()), [], 0
    for kind, *about in [*opening, *events]:
        credits = [(number, *wire) for number, wire in enumerate(wires) if wire[1] > 0]
        standing = [e for e in fund.journal if e.kind == "payment" and e.number not in fund.state.reversed]
        if kind == "arrives":
            wires.append((*about, 2 + nights))
        elif kind == "night" and nights < 6:
            nights += 1
            next_day(fund)
        elif kind == "statement":
            book(fund, written(wires, *sorted(about[:2]), about[2]))
        elif kind == "typed":
            number, member, amount, _ = credits[about[0] % len(credits)]
            payment = i.RecordPayment(member=member, amount=amount, reference=about[1].format(number))
            if not trial_on(fund).attempt(ONE, form_key(), payment).receipt.warnings:  # The desk warns first.
                fund.send(payment, form_key())
        elif kind == "reversed" and standing:
            fund.book(i.Reverse(entry=standing[about[0] % len(standing)].number, reason="A slip"))
        elif kind == "returned":
            _, member, amount, _ = credits[about[0] % len(credits)]
            if sum(each // amount for who, each, _ in wires if (who, abs(each)) == (member, amount)) > 0:
                wires.append((member, -amount, 2 + nights))
        for member, amount in paid(fund).items():
            assert amount <= sum(each for who, each, _ in wires if who == member and each > 0)
    while named := [
        item.entry for item in book(fund, written(wires, 0, 99, "references")).items if item.status == "to-reverse"
    ]:
        fund.book(i.Reverse(entry=named[0], reason="Returned"))
    for member, amount in paid(fund).items():
        assert amount <= sum(each for who, each, _ in wires if who == member)
