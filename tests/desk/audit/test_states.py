from desk.audit.states import reusing
from rulebook.model import Frozen
from rulebook.money import Money
from rulebook.patches import patch_between, patched


class Part(Frozen):
    amount: Money


class Whole(Frozen):
    named: dict[str, Part]
    listed: tuple[Part, ...]


def test_only_what_a_patch_changed_is_read_again():
    one, two, three = ({"amount": f"{n}.00"} for n in (1, 2, 3))
    old = {"named": {"A": one, "B": two}, "listed": [one, two]}
    wanted = {"named": {"A": one, "B": three}, "listed": [two, three]}
    new, before = patched(old, patch_between(old, wanted)), Whole.model_validate(old)
    after = Whole.model_validate(reusing(new, old, before))
    assert after == Whole.model_validate(wanted)
    assert after.named["A"] is before.named["A"]
    assert after.listed[0] is before.listed[1]
