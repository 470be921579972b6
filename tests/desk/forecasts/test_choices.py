from decimal import Decimal

import pytest
from typer.testing import CliRunner

from desk.cli.main import app
from desk.errors import InputError
from desk.forecasts import choices
from desk.forecasts.choices import awaiting_decision, consequences
from records.store import Records
from rulebook.occ.accounts import AccountTerms
from tests.desk.forecasts.support import Rehearsed
from tests.support import M

OUTLYING = {"A": [("50", -70), ("30", -80)], "B": [("10", -90)], "C": [("9.2", -95)], "E": [("32.2", -200)]}


def closed(made=OUTLYING, portfolios=("P1",), accounts=()):
    fund = Rehearsed.bidding(portfolios, made, accounts=accounts)
    assert awaiting_decision(fund.today(), "D", "P1") is None
    fund.move_clock("2026-03-02T09:00")
    return fund


def foreseen(fund, *given):
    today = fund.today()
    return consequences(today, awaiting_decision(today, "D", "P1"), *given)


@pytest.mark.parametrize("number", range(4))
def test_each_choice_is_what_is_booked_once_it_is_taken_and_the_rest_closed_out(number):
    accounts = (AccountTerms(id="P1", type="customer", collateral=9 * M),) if number % 2 else ()
    choice = foreseen(fund := closed(accounts=accounts), Decimal("-123456789.01"), 7 * M).choices[number]
    fund.decide(accept_price=choice.accept_price, close_out_cost=-choice.remainder if number else None)
    assert choice.charge == fund.lose("D", 7 * M).charge
    assert choice.charge.priority


def test_at_its_break_even_price_a_choice_loses_what_the_clearing_price_does():
    plain, first, *_ = foreseen(fund := closed()).choices
    # 80% at −80m is −64m, which leaves −136m of the −200m for the last 20%.
    assert (first.accept_price, first.break_even_remainder, first.break_even) == (-80 * M, -136 * M, -680 * M)
    for number, choice in enumerate(foreseen(fund).choices[1:], 1):
        assert choice.charge.loss < plain.charge.loss == foreseen(fund, choice.break_even).choices[number].charge.loss


def test_a_round_that_fails_has_no_break_even_and_other_portfolios_close_at_their_nav():
    found = foreseen(closed({"A": [("90", -50)]}, ("P1", "P2")))
    assert [(c.sells, c.break_even, c.charge.loss) for c in found.choices] == [
        ("0%", None, 85 * M),
        ("90%", None, 85 * M),
    ]
    assert "What is unsold of portfolio P2 is taken to close out at its NAV." in found.assumptions


def test_of_too_many_choices_the_nearest_and_the_chosen_are_worked_out(monkeypatch):
    monkeypatch.setattr(choices, "MOST_STAKES", 5)
    fund = closed()
    assert [bool(c.waterfall) for c in foreseen(fund, None, 0, -80 * M).choices] == [True, True, False, True]
    with pytest.raises(InputError, match=r"does not allow a price of −\$70,000,000.00"):
        foreseen(fund, None, 0, -70 * M)


def test_the_auction_command_shows_who_would_pay(tmp_path):
    closed().write(records := Records(tmp_path / "records.db"))
    records.close()
    arguments = ["auction", "D", "--remainder", "-680,000,000", "--home", str(tmp_path)]
    rows = [line.split() for line in CliRunner().invoke(app, arguments, catch_exceptions=False).stdout.splitlines()]
    assert ["−$80,000,000.00", "80%", "−$680,000,000.00", "$200,000,000.00", "$65,000,000.00"] in [r[:5] for r in rows]


def test_the_wildest_bid_leaves_the_other_choices_to_be_seen():
    wildest = Decimal("-999999999999999999.99") / M
    found = foreseen(closed({"A": [("90", -50)], "B": [("10", wildest)]}, ("P1", "P2")), -60 * M)
    assert [c.charge and c.charge.loss for c in found.choices] == [None, 86 * M]
    assert found.bearers == ["Defaulter", "Priority charges"]
