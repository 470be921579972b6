"""A case of the sweep as a scenario file, which `whatif` and `drill` play to the same figures."""

import json

from rulebook.editions import EDITIONS, Rules
from rulebook.house import OCC
from rulebook.stress.cases import Pair, Stress

_SUSPENDED_AT, _LOSS_AT = "2026-03-02T08:00", "2026-03-02T16:00"
_LONGEST_TITLE = 2000


def scenario_file(stress: Stress, pair: Pair) -> bytes:
    rules = stress.rules
    house = {} if rules.house == OCC else {"house": rules.house.model_dump(mode="json", exclude_defaults=True)}
    scenario = {
        "title": f"Groups {pair.first} and {pair.second} fail in {pair.scenario}"[:_LONGEST_TITLE],
        "rulebook": rules.edition,
        **house,
        "members": [member.model_dump(mode="json", exclude_defaults=True) for member in stress.members],
        "defaults": [
            {"member": member, "suspended_at": _SUSPENDED_AT, "losses": [{"at": _LOSS_AT, "amount": str(loss)}]}
            for member, loss in stress.losses(pair).items()
        ],
    }
    return json.dumps(scenario, indent=2).encode() + b"\n"


def cap_warning(rules: Rules) -> str | None:
    """The cap is the one parameter on which a case's figures depend, and a scenario file holds no parameters."""
    if (cap := rules.cooling_off.cap_percent) == EDITIONS[rules.edition].cooling_off.cap_percent:
        return None
    return f"Play the scenario with --parameters that set cooling_off.cap_percent to {cap}, as this sweep has it."
