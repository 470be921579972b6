import json
import tomllib

import pytest

from desk.cli.starting_files import template
from desk.errors import InputError
from desk.files.house import read_house
from desk.files.wording import NOTICES, _of_notice, read_wording
from desk.web.rendering import _environment
from rulebook.editions import Rules
from rulebook.fund.step import Opening
from rulebook.house import OCC
from rulebook.words import cited, say, speaking_for
from rulebook.words.citations import CITATIONS
from tests.support import ONE, PUBLISHED


@pytest.fixture
def house(tmp_path):
    def read(text):
        (tmp_path / "w.toml").write_text(text)
        (tmp_path / "house.toml").write_text('wording = "w.toml"')
        return read_house(tmp_path / "house.toml")

    return read


def test_the_template_has_every_key_and_changes_nothing_until_it_is_edited(tmp_path):
    (path := tmp_path / "w.toml").write_bytes(template("wording", "toml"))
    data = tomllib.loads(path.read_text())
    assert data.pop("notices") == NOTICES and list(data) == list(CITATIONS)
    assert (read_wording(path).citations, read_wording(path).notices) == ({}, {})
    assert [fault for kind, text in NOTICES.items() for fault in _of_notice(kind, f"Dear member: {text}")] == []


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ('"Rule 1006a" = "A"', "'Rule 1006a': Backstop has no such citation; did you mean 'Rule 1006(a)'?"),
        ('"Rule 1009" = 9', "'Rule 1009': must be text"),
        ('"Rule 1009" = " "', "must not be empty"),
        ('"Rule 1009" = "a\\nb"', "must not hold line breaks"),
        (f'"Rule 1009" = "{"x" * 101}"', "the limit is 100"),
        ('"Rule 1009" = "{amount}"', "a citation has no placeholders"),
        ('call = "Pay"', "move it below the line [notices]"),
        ('[notices]\n"Rule 1009" = "A"', "move it above the line [notices]"),
        ('[notices]\ncal = "Pay"', "no such notice; did you mean 'call'?"),
        ('[notices]\ncall = "Pay {amont:$}"', "notices.call: '{amont:$}' is not a placeholder of this notice"),
        ('[notices]\ncall = "Pay {amount.__class__}"', "is not a placeholder"),
        ('[notices]\ncall = "Pay {{ 7 * 7 }}"', "is not a placeholder"),
        ('[notices]\ncall = "Pay {amount:$"', "without its partner"),
        ('[notices]\ncall = "Pay [a [{due:@}]]"', "one pair inside another"),
        ('[notices]\ncall = "Pay {payable:$}"', "does not always have a value"),
        ('[notices]\ncall = "[Pay {payable:$}]"', "could be sent empty"),
        ("notices = 1", "a table [notices]"),
    ],
)
def test_a_fault_is_refused_with_its_place(house, text, fault):
    with pytest.raises(InputError) as refused:
        house(text)
    assert str(refused.value).startswith("house.toml: wording: w.toml: ") and fault in str(refused.value)


def test_each_part_of_a_citation_is_replaced_once(house):
    own = {"Rule 1006(b)": "Rule 1006(e)", "Rule 1006(e)": "Art. 2", "Rule 1006(h)(C)": "Art. 2", "Rule 1005": "Art. 5"}
    with speaking_for(house("\n".join(f"{json.dumps(key)} = {json.dumps(text)}" for key, text in own.items()))):
        assert cited("Rule 1006(b), (e).") == "Rule 1006(e), Art. 2."
        assert cited("Rule 1006(h)(A), (C)") == "Rule 1006(h)(A), Art. 2"
        assert cited("Rules 1005, 1006(e); Rule 1005(c)") == "Art. 5, Art. 2; Rule 1005(c)"


def test_a_houses_words_are_text_and_what_people_typed_is_left_alone(house):
    text = '"Rule 1009" = "<b>{{ 7 * 7 }} [9]"\n[notices]\nreversal = "Rule 1009: {reason}.[ Now {change:$}.]"'
    page = _environment().from_string("Rule 1009, {{ 'see Rule 1009' }}, {{ typed }}")
    with speaking_for(house(text)):
        assert say("notice.reversal", {"reason": "Rule 1009"}) == "<b>{{ 7 * 7 }} [9]: Rule 1009."
        assert page.render(typed="Rule 1009") == "{0}, see {0}, Rule 1009".format("&lt;b&gt;{{ 7 * 7 }} [9]")
    assert page.render(typed="") == "Rule 1009, see Rule 1009, "


def test_nothing_that_is_stored_or_hashed_holds_the_wording(house):
    own = house('"Rule 1009" = "Article 9"')
    worded, plain = (Opening(id="f", by=ONE, members=PUBLISHED, rules=Rules().of(each)) for each in (own, OCC))
    assert worded.rules.house.wording.citations == {"Rule 1009": "Article 9"}
    assert (worded.fingerprint, worded.model_dump_json()) == (plain.fingerprint, plain.model_dump_json())
