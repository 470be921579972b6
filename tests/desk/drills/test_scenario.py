"""Scenario files: their forms, and every kind of wrong input."""

import csv
import json
from decimal import Decimal

import pytest
import xlsxwriter

from desk.drills.live import Workflows
from desk.drills.playing import play, whatif
from desk.drills.rehearsal import Rehearsal
from desk.drills.scenario import load_scenario
from desk.errors import InputError
from tests.support import CASES

ROUND = "defaults[0].portfolios[0].rounds[0]"


def case(name="one-published-10m"):
    return json.loads((CASES / f"{name}.json").read_text())


def written(tmp_path, scenario):
    (tmp_path / "s.json").write_text(json.dumps(scenario))
    return tmp_path / "s.json"


def result(tmp_path, scenario):
    return whatif(load_scenario(written(tmp_path, scenario))).result


def put(scenario, place, value):
    """Set the value at a place such as `defaults[0].margin`. An index one past the end appends."""
    *steps, last = (int(s) if s.isdigit() else s for s in place.replace("[", ".").replace("]", "").split("."))
    holder = scenario
    for step in steps:
        holder = holder[step]
    if last == len(holder):
        holder.append(value)
    else:
        holder[last] = value
    return scenario


def default_of(member, at):
    return {"member": member, "suspended_at": at, "losses": []}


WRONG = [
    ("defaults[0].margn", 1, "defaults[0].margn: unknown key; did you mean 'margin'?"),
    ("defaults[0].member", "Q", "defaults[0].member: Q is not a member"),
    ("members[5]", {"id": "A", "required": 1}, "members[5].id: A is repeated"),
    ("members[5]", {"id": "F"}, "members[5] (F): required is missing"),
    ("members[0].required", -1, "members[0].required: -1.00 must not be negative"),
    ("fund_size", 10**9, "members[0] (A): required is given as well as the fund's size"),
    ("rulebook", "occ-2020", "rulebook: 'occ-2020' must be"),
    ("defaults[0].portfolios[1]", {"id": "P1", "nav": 1, "rounds": []}, "portfolios[1].id: portfolio P1 is repeated"),
    ("defaults[0].margin", 0.001, "defaults[0].margin: 0.001 has a fraction of a cent"),
    ("defaults[0].suspended_at", "2026-03-08T02:30", "defaults[0].suspended_at: daylight saving skips"),
    ("defaults[0].losses[0].at", "2026-11-01T01:30", "losses[0].at: daylight saving repeats"),
    ("defaults[0].losses[0].at", "2026-03-04", "losses[0].at: '2026-03-04' is not a date and time"),
    (f"{ROUND}.bids[0].percent", "25.00001", f"{ROUND}.bids[0]: the submission of A is refused: a bid's percent has"),
    (f"{ROUND}.bids[0].percent", 26, f"{ROUND}.bids[0]: the submission of A is refused: the bids total 101%"),
    (f"{ROUND}.bids[3].percent", 0, f"{ROUND}.bids[3]: the submission of B is refused: a bid's percent must be above"),
    (f"{ROUND}.bids", [{"member": "A", "percent": 1, "price": 0}] * 5, "5 bids were sent"),
    (f"{ROUND}.bids[3].member", "Q", f"{ROUND}.bids[3]: Q is not a member"),
    (f"{ROUND}.bids[3].member", "D", f"{ROUND}.bids[3]: D is not a participant"),
    ("members[1].otc_risk_margin", 0, f"{ROUND}.bids[3]: B is not a participant"),
    ("defaults[1]", default_of("B", "2026-03-02T08:00"), f"{ROUND}.bids[3]: B is not a participant"),
    (f"{ROUND}.bids", "absent.csv", f"{ROUND}.bids: "),
    (f"{ROUND}.accept_price", -50000000, f"{ROUND}.accept_price: the second-auction option does not allow"),
    (f"{ROUND}.accept_price", -75000000, "not better than the Clearing Price"),
    ("defaults[0].portfolios[0].rounds[1]", {"bids": []}, "rounds[1]: round 1 sells everything"),
    ("defaults[1]", default_of("D", "2026-05-04T08:00"), "defaults[1].member: D defaults twice"),
    ("defaults[0].losses[0].at", "2026-03-02T07:59", "losses[0].at: the loss is before the suspension"),
    ("defaults[0].losses[0].at", "2026-03-02T13:59", "losses[0].at: auctions take up to 6 hours"),
    ("defaults[0].losses[1]", {"at": "2026-03-03T15:00"}, "losses[1].at: the loss is before the one above it"),
    ("defaults[0].losses[1]", {"at": "2026-03-04T15:00", "amount": -1}, "losses[1].amount: a further loss must not"),
    ("defaults[0].recoveries", [{"at": "2026-03-03T15:59", "amount": 1}], "recoveries[0].at: the recovery is before"),
    ("terminations", [{"member": "Q", "notice_at": "2026-03-04T15:00"}], "terminations[0].member: Q is not a member"),
]


@pytest.mark.parametrize(("place", "value", "message"), WRONG)
def test_wrong_input_is_refused_with_its_file_its_place_and_its_cause(tmp_path, place, value, message):
    with pytest.raises(InputError) as caught:
        result(tmp_path, put(case(), place, value))
    assert caught.value.problems[0].startswith("s.json: ")
    assert message in caught.value.problems[0]


def test_a_member_cannot_default_after_it_is_gone(tmp_path):
    scenario = put(case("many-termination-and-recovery"), "defaults[1].member", "B")
    with pytest.raises(InputError, match=r"defaults\[1\]\.member: B has left the fund"):
        result(tmp_path, scenario)


def test_a_loss_six_hours_after_the_suspension_is_in_time(tmp_path):
    charge = result(tmp_path, put(case(), "defaults[0].losses[0].at", "2026-03-02T14:00")).defaults[0].charges[0]
    assert charge.loss == 75_000_000


def test_where_no_round_was_held_nobody_is_at_risk(tmp_path):
    (portfolio,) = result(tmp_path, put(case(), "defaults[0].portfolios[0].rounds", [])).defaults[0].portfolios
    assert (portfolio.rounds, portfolio.at_risk) == ([], {})


def test_json_numbers_are_read_exactly(tmp_path):
    path = written(tmp_path, put(case("one-nasdaq-2018"), "defaults[0].losses[0].amount", "HERE"))
    path.write_text(path.read_text().replace('"HERE"', "12345678901234567.89"))
    assert whatif(load_scenario(path)).result.defaults[0].charges[0].loss == Decimal("12345678901234567.89")


@pytest.mark.parametrize("at", ["2026-03-02T08:05", "2026-03-02T08:10", "2026-03-02T08:15"])
@pytest.mark.exhaustive
async def test_a_bidder_suspended_in_mid_auction_is_met_alike_by_a_drill_and_a_whatif(tmp_path, gateway, at):
    scenario = load_scenario(
        written(tmp_path, put(case("one-failed-round"), "defaults[1]", default_of("C", at.replace("03-02", "10-08"))))
    )
    fund = f"mid-{at[-2:]}"
    drilled = await play(scenario, Workflows(gateway, fund), fund)
    assert drilled.result == (await play(scenario, Rehearsal(), fund)).result
    assert "C" not in drilled.result.defaults[0].charges[0].calls


def save_csv(path, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([rows[0].keys(), *(row.values() for row in rows)])


def save_xlsx(path, rows):
    with xlsxwriter.Workbook(path) as book:
        sheet, percentage = book.add_worksheet(), book.add_format({"num_format": "0.0%"})
        sheet.write_row(0, 0, list(rows[0]))
        for number, row in enumerate(rows, 1):
            for column, (name, value) in enumerate(row.items()):
                cell = (float(value) / 100, percentage) if name == "percent" else (value,)
                sheet.write(number, column, *cell)


@pytest.mark.parametrize(("extension", "save"), [("csv", save_csv), ("xlsx", save_xlsx)])
def test_the_published_example_gives_the_same_result_from_tables_as_from_json(tmp_path, extension, save):
    scenario = case()
    save(tmp_path / f"members.{extension}", scenario["members"])
    save(tmp_path / f"bids.{extension}", scenario["defaults"][0]["portfolios"][0]["rounds"][0]["bids"])
    put(put(scenario, "members", f"members.{extension}"), f"{ROUND}.bids", f"bids.{extension}")
    assert result(tmp_path, scenario) == result(tmp_path, case())


def test_a_refused_bid_from_a_table_is_named_by_its_row(tmp_path):
    (tmp_path / "bids.csv").write_text("member,percent,price\nA,100,-1\nD,10,-2\n")
    with pytest.raises(InputError, match=r"bids\.csv, row 3.*D is not a participant"):
        result(tmp_path, put(case(), f"{ROUND}.bids", "bids.csv"))


def test_a_bid_that_has_lost_its_sign_is_taken_with_a_warning(tmp_path):
    assert whatif(load_scenario(written(tmp_path, case()))).warnings == []
    (warning,) = whatif(load_scenario(written(tmp_path, put(case(), f"{ROUND}.bids[3].price", 45_000_000)))).warnings
    assert f"{ROUND}.bids[3]: B is warned" in warning
    assert "you would PAY $45,000,000" in warning
