from decimal import Decimal

from pydantic_core import to_jsonable_python

from rulebook.approval import figures
from rulebook.facts import Fact, bare, fact, in_words, with_words
from rulebook.words import WORDING


def test_a_stored_fact_keeps_its_words_and_its_code_when_its_template_changes(monkeypatch):
    shown = figures(fact("title.refund", amount=Decimal("5.00"), member="A"), {"refund": Decimal("5.00")})
    stored, code = with_words(to_jsonable_python(shown)), shown.fingerprint
    monkeypatch.setitem(WORDING, "title.refund", "Give {member} its {amount:$} back")
    assert (in_words(stored)["title"], in_words(shown)["title"]) == ("Refund $5.00 to A", "Give A its $5.00 back")
    assert shown.fingerprint == type(shown).model_validate(stored).fingerprint == code
    assert bare(stored) == to_jsonable_python(shown)
    assert Fact.model_validate(stored["title"]) == shown.title


def test_another_amount_gives_another_code():
    one, other = (figures(fact("title.refund", amount=Decimal(amount), member="A")) for amount in ("5.00", "5.01"))
    assert one.fingerprint != other.fingerprint


def test_members_called_fact_and_values_are_no_fact():
    for by_member in ({"fact": "1.00", "values": "2.00"}, {"fact": {"cap": "1.00"}, "values": {"cap": "2.00"}}):
        assert in_words(by_member) == by_member
