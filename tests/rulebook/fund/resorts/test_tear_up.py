from rulebook import instructions as i
from rulebook import last_resorts as r
from rulebook.fund.losses import ChargeDetail
from tests.rulebook.fund.resorts.support import Crisis, reverse
from tests.rulebook.procedure.tree import account
from tests.support import M, parse_time

PUT = [("PUT", -100, 100, 1000)]
HELD = [("A", None, "PUT", 60, 60), ("B", None, "PUT", 30), ("B", "clients", "PUT", 50), ("C", None, "PUT", -40)]


def booked(fund):
    return ChargeDetail.model_validate(fund.journal[-1].detail).tear_up


def volunteer(member, *rows, default="X"):
    contracts = [{"series": series, "account": account, "contracts": count} for series, account, count in rows]
    return r.Volunteer(default=default, member=member, contracts=contracts)


def test_a_members_own_list_replaces_the_files_and_gives_no_more_than_it_holds():
    fund = Crisis()
    torn = fund.tear_up(PUT, HELD, forced=False)
    assert "no tear-up of X is open" in fund.refusal(volunteer("B", ("PUT", None, 1)))
    fund.do(r.AnnounceTearUp(default="X", series=torn.series, until=parse_time("2026-06-02T18:00")))
    assert "CALL is not in the tear-up" in fund.refusal(volunteer("B", ("CALL", None, 1)))
    fund.do(volunteer("A"))
    fund.do(volunteer("B", ("PUT", "clients", 500), ("PUT", "unknown", 5)))
    fund.do(volunteer("C", ("PUT", None, 40)))
    assert fund.do(volunteer("C", ("PUT", None, 40))).entry is None
    fund.move_to("2026-06-02T18:00")
    assert "the time for that ended" in fund.refusal(volunteer("A", ("PUT", None, 1)))
    before, done = fund.state, fund.do(torn)
    assert (booked(fund).ending.contracts, booked(fund).ending.left_open) == ({"B": 50}, {"PUT": 50})
    assert "It left open 50 contracts: 50 in PUT" in fund.told(None, "left-open")[0]
    fund.do(reverse(done))
    assert (fund.state.accounts, fund.state.cases, fund.state.resorts) == (
        before.accounts,
        before.cases,
        before.resorts,
    )


def test_contracts_against_another_defaulter_are_left_open_and_approvers_hear_of_the_bar():
    fund = Crisis(open_loss=0)
    fund.suspend("A")
    fund.move_to("2026-08-01T09:00")
    done = fund.do(fund.tear_up(PUT, HELD))
    assert (booked(fund).ending.left_open, booked(fund).withheld) == ({"PUT": 20}, {"B": {"": 3 * M, "clients": 5 * M}})
    assert any("because the cooling-off period of X has ended" in warning for warning in done.warnings)


def test_in_a_restricted_account_no_more_than_its_shortfall_is_withheld_and_the_rest_is_an_order_to_pay():
    fund = Crisis(open_loss=0)
    fund.suspend("Y", accounts=(account("pensions", collateral=7),))
    fund.do(fund.tear_up(PUT, HELD[:1] + HELD[2:], account="pensions").but(default="Y"))
    assert (booked(fund).withheld, fund.state.open_loss("Y")) == (
        {"A": {"": 1_800_000}, "B": {"clients": 1_200_000}},
        40 * M,
    )
    assert fund.journal[-1].pays == {"A": 4_200_000, "B": 2_800_000}


def test_what_cannot_be_torn_up_is_refused():
    fund = Crisis()
    assert "a gain of $1,000.00" in fund.refusal(fund.tear_up([("CALL", 1, 100, 10)], [("A", None, "CALL", -1)]))
    assert "Q is not a member" in fund.refusal(fund.tear_up(PUT, [("Q", None, "PUT", 1)]))
    torn = fund.tear_up(PUT, HELD)
    assert "no such table" in fund.refusal(torn.but(holdings=torn.series))
    fund.send(i.RecordLoss(default="X", amount=1))
    assert "charge-" in fund.refusal(torn)
