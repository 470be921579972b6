"""Bids for a client that is a suspended member. X's auction has two rounds, and the first fails."""

import json

import pytest

from desk.drills.playing import whatif
from desk.drills.scenario import load_scenario
from desk.errors import InputError


def second_round(tmp_path, client, y_suspended):
    bids = [
        {"member": "A", "percent": 40, "price": -50, "on_behalf_of": client},
        {"member": "A", "percent": 30, "price": -60},
        {"member": "B", "percent": 100, "price": -70},
    ]
    portfolio = {"id": "P", "nav": -50, "rounds": [{"bids": []}, {"bids": bids}]}
    scenario = {
        "members": [{"id": id_, "name": f"{id_} Ltd", "required": 9, "otc_risk_margin": 1} for id_ in "ABXY"],
        "defaults": [
            {"member": "X", "suspended_at": "2026-03-02T08:00", "portfolios": [portfolio], "losses": []},
            {"member": "Y", "suspended_at": f"2026-03-02T{y_suspended}", "losses": []},
        ],
    }
    (path := tmp_path / "s.json").write_text(json.dumps(scenario))
    return whatif(load_scenario(path)).result.defaults[0].portfolios[0].rounds[1].allocations


@pytest.mark.parametrize(
    ("client", "y_suspended"), [("X", "20:00"), ("x ltd", "20:00"), ("Y", "07:00"), ("Y", "08:00")]
)
def test_a_client_that_was_suspended_when_the_auction_opened_is_wrong_input(tmp_path, client, y_suspended):
    with pytest.raises(InputError, match=rf"s.json: defaults\[0\].portfolios\[0\].rounds\[1\].bids\[0\]: .*{client}"):
        second_round(tmp_path, client, y_suspended)


@pytest.mark.parametrize(("y_suspended", "won"), [("08:05", 30), ("08:15", 30), ("20:00", 70)])
def test_a_client_that_is_suspended_during_the_auction_loses_only_its_own_bids(tmp_path, y_suspended, won):
    assert second_round(tmp_path, "Y", y_suspended) == {"A": won, "B": 100 - won}
