from datetime import date
from decimal import Decimal

import pytest

from desk.errors import InputError
from desk.parameters import load_rules
from rulebook.editions import EDITIONS, Rules


def load(folder, text, edition=None, name="p.json"):
    (folder / name).write_text(text)
    return load_rules(edition, folder / name)


def test_with_no_file_the_edition_is_unchanged():
    assert load_rules(None, None) == EDITIONS["occ-2019"]
    assert load_rules("occ-2018", None) == EDITIONS["occ-2018"]


def test_a_file_changes_only_what_it_names(tmp_path):
    rules, edition = load(tmp_path, '{"cooling_off": {"days": 10}}', "occ-2018"), EDITIONS["occ-2018"]
    assert rules == edition.but(cooling_off=edition.cooling_off.but(days=10))


def test_a_toml_file_may_name_its_edition_and_is_read_exactly(tmp_path):
    text = 'edition = "occ-2018"\n[auction]\nbid_size_factor = 1.1\n[calendar]\nclosed = [2026-12-24]\n'
    rules = load(tmp_path, text, name="p.toml")
    assert rules.cooling_off == EDITIONS["occ-2018"].cooling_off
    assert (rules.auction.bid_size_factor, rules.calendar.closed) == (Decimal("1.1"), (date(2026, 12, 24),))
    assert Rules.model_validate_json(rules.model_dump_json()) == rules


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"sizing": {"fixed_amont": 1}}', r"p\.json: sizing\.fixed_amont: unknown key; did you mean 'fixed_amount'"),
        ('{"sizing": {"fixed_amount": 0.001}}', r"sizing\.fixed_amount: .*fraction of a cent"),
        ('{"sizing": {"weights": [70, 15, 16]}}', "sizing: weights must total 100"),
        ('{"sizing": {"maturity_years": [5, 1, 10]}}', "must rise"),
        ('{"sizing": {"stock_loan_divisor": 0}}', r"sizing\.stock_loan_divisor: "),
        ('{"sizing": {"resize_threshold_percent": 101}}', r"sizing\.resize_threshold_percent: "),
        ('{"sizing": {"due_time": "09:00Z"}}', "no offset"),
        ('{"sizing": 5}', "sizing: must be a set of keys"),
        ('{"edition": ["occ-2018"]}', "edition: there is no edition"),
        ("[1]", r"p\.json: must be a set of keys"),
        ("{", r"p\.json"),
    ],
)
def test_a_wrong_file_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text)


def test_a_file_for_another_edition_is_refused(tmp_path):
    with pytest.raises(InputError, match="is for 'occ-2018'"):
        load(tmp_path, '{"edition": "occ-2018"}', "occ-2019")


def test_an_unknown_edition_is_refused_with_the_choices():
    with pytest.raises(InputError, match=r"--edition: .*occ-2018 or occ-2019"):
        load_rules("occ-2020", None)
