"""Wrong accounts in a scenario."""

import json

import pytest

from desk.drills.playing import whatif
from desk.drills.scenario import load_scenario
from desk.errors import InputError

AT = "2026-03-02T08:00"
CLIENTS = {"id": "c", "type": "customer", "collateral": 5}
PORTED = CLIENTS | {"ported_to": "A"}


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ({"accounts": [CLIENTS, CLIENTS]}, r"accounts\[1\].id: account c is repeated"),
        ({"accounts": [CLIENTS | {"type": "client"}]}, r"accounts\[0\].type"),
        ({"accounts": [PORTED | {"type": "firm"}]}, r"accounts\[0\].ported_to: Account c is a firm account"),
        ({"accounts": [PORTED | {"nav": "-5.01"}]}, r"accounts\[0\].ported_to: Account c is in deficit"),
        ({"accounts": [PORTED | {"ported_to": "Q"}]}, r"accounts\[0\].ported_to: Q is not a member"),
        ({"accounts": [PORTED | {"ported_to": "X"}]}, r"accounts\[0\].ported_to: X is suspended"),
        ({"accounts": [PORTED | {"ported_to": "Y"}]}, r"accounts\[0\].ported_to: Y is suspended"),
        ({"costs": [{"amount": 0, "reason": "x", "account": "c"}]}, r"costs\[0\].account: X has no account c"),
        ({"accounts": [PORTED], "losses": [{"at": AT, "account": "c"}]}, r"losses\[0\].account: account c is ported"),
        (
            {"accounts": [PORTED], "portfolios": [{"id": "P", "nav": 1, "rounds": [], "account": "c"}]},
            r"portfolios\[0\].account: account c is ported",
        ),
    ],
)
def test_it_is_refused_with_its_place_and_cause(tmp_path, keys, problem):
    defaults = [{"member": member, "suspended_at": AT, "losses": []} for member in "XY"]
    scenario = {"members": [{"id": id_, "required": 9} for id_ in "AXY"], "defaults": [defaults[0] | keys, defaults[1]]}
    (path := tmp_path / "wrong.json").write_text(json.dumps(scenario))
    with pytest.raises(InputError, match=r"wrong.json: defaults\[0\]." + problem):
        whatif(load_scenario(path))
