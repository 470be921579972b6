import json

import pytest

from desk.drills.playing import whatif
from desk.drills.scenario import load_scenario
from desk.errors import InputError
from desk.files import csv_bytes
from tests.support import CASES

TOOLS, TORN = "last-three-tools", "last-tear-up"
TEAR_UP = "defaults", 0, "losses", 1, "tear_up"


def changed(name, path, value):
    data = holder = json.loads((CASES / f"{name}.json").read_text())
    for key in path[:-1]:
        holder = holder[key]
    was, holder[path[-1]] = holder.get(path[-1]) if isinstance(holder, dict) else None, value
    return data, was


def played(data, tmp_path):
    (tmp_path / "s.json").write_text(json.dumps(data))
    return whatif(load_scenario(tmp_path / "s.json")).result.model_dump(mode="json")


@pytest.mark.parametrize(
    ("name", "path", "value", "said"),
    [
        (TOOLS, ("last_resorts", 0, "voluntary"), {"X": 1}, "last_resorts[0].voluntary: X is suspended"),
        (TOOLS, ("last_resorts", 0, "voluntary"), {"Q": 1}, "last_resorts[0].voluntary: Q is not a member"),
        (TOOLS, ("last_resorts", 0, "house"), 1, "exactly one of"),
        (TOOLS, ("last_resorts", 3, "house"), "0.001", "a fraction of a cent"),
        (TOOLS, ("last_resorts", 3, "at"), "2026-06-01T09:00", "last_resorts[3].at: it is before"),
        (TOOLS, ("house",), {}, "last_resorts[1].gains: the house may not haircut"),
        (TOOLS, ("house", "gains_haircut", "most_days"), 1, "last_resorts[2]: gains were haircut on 2026-06-04"),
        (TOOLS, ("last_resorts", 2, "at"), "2026-06-04T19:00", "at most one haircut a day"),
        (TOOLS, ("last_resorts", 1, "gains", 2, "member"), "A", "gains[2]: A is repeated"),
        (TORN, (*TEAR_UP, "holdings", 0, "volunteered"), 701, "holdings[0]: volunteered: 701 contracts are more"),
        (TORN, (*TEAR_UP, "holdings", 4, "volunteered"), -1, "holdings[4]: volunteered: must not be negative"),
        (TORN, (*TEAR_UP, "holdings", 1, "member"), "Q", "holdings[1]: member: Q is not a member"),
        (TORN, (*TEAR_UP, "holdings", 1, "member"), "A", "holdings[1]: A with PUT is repeated"),
        (TORN, (*TEAR_UP, "series", 1, "id"), "PUT", "series[1]: PUT is repeated"),
        (TORN, (*TEAR_UP, "series", 0, "multiplier"), 0, "series[0].multiplier"),
        (TORN, (*TEAR_UP, "series", 0, "price"), 0, "losses[1]: the tear-up makes this further loss a gain"),
    ],
)
def test_wrong_input_is_named_by_its_place(name, path, value, said, tmp_path):
    with pytest.raises(InputError) as refusal:
        played(changed(name, path, value)[0], tmp_path)
    assert said in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "path", "headers"),
    [
        (TOOLS, ("last_resorts", 1, "gains"), ("member", "account", "amount")),
        (TORN, (*TEAR_UP, "holdings"), ("member", "account", "series", "quantity", "volunteered")),
    ],
)
def test_a_table_can_be_a_file_whose_bad_row_is_named(name, path, headers, tmp_path):
    data, rows = changed(name, path, "table.csv")
    text = csv_bytes(headers, ([row.get(header) for header in headers] for row in rows)).replace(b"'", b"")
    (tmp_path / "table.csv").write_bytes(text)
    assert played(data, tmp_path) == json.loads((CASES / f"{name}.expected.json").read_text())
    (tmp_path / "table.csv").write_bytes(text.replace(b"\nC,", b"\nQ,"))
    with pytest.raises(InputError, match=r"table.csv, row \d.*Q is not a member"):
        played(data, tmp_path)
