from pydantic import BaseModel

from rulebook.fund.state import Member


def test_a_changed_copy_is_all_that_pydantic_s_own_would_be():
    member = Member(required=1)
    ours, theirs = member.but(name="A"), member.model_copy(update={"name": "A"})
    for slot in BaseModel.__slots__:
        assert getattr(ours, slot) == getattr(theirs, slot)
    assert (member.name, member.model_fields_set) == ("", {"required"})
