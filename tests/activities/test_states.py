import pytest
from pydantic import Field
from pydantic_core import from_json, to_json

from activities import states
from activities.states import Read, States
from rulebook.house import unless
from rulebook.model import Frozen
from rulebook.money import Money
from rulebook.patches import patch_between


class Part(Frozen):
    amount: Money


class Whole(Frozen):
    named: dict[str, Part]
    listed: tuple[Part, ...]


ONE, TWO, THREE = (Part(amount=n) for n in (1, 2, 3))
OLD = Whole(named={"A": ONE, "B": TWO}, listed=(ONE, TWO))
NEW = Whole(named={"A": ONE, "B": THREE}, listed=(TWO, THREE))


def step(kept, workflow, old, new):
    before, text = kept.read(workflow, Whole, old.model_dump_json()), new.model_dump_json()
    kept.note(workflow, before, patch_between(before.json, from_json(text)), text)
    return before.state


def test_only_what_a_step_changed_is_read_again():
    before = step(kept := States(), "w", OLD, NEW)
    after = kept.read("w", Whole, NEW.model_dump_json())
    assert after == Read(NEW.model_dump(mode="json"), NEW)
    assert after.state.named["A"] is before.named["A"]
    assert after.state.listed[0] is before.listed[1]


def test_what_a_step_made_is_validated_as_if_it_came_from_the_records():
    unrounded = OLD.but(named={"A": ONE.but(amount=ONE.amount.normalize())})
    step(kept := States(), "w", OLD, unrounded)
    assert str(kept.read("w", Whole, unrounded.model_dump_json()).state.named["A"].amount) == "1.00"


def test_the_records_win_when_another_worker_or_a_restore_has_changed_them():
    step(kept := States(), "w", OLD, NEW)
    assert kept.read("w", Whole, OLD.model_dump_json()).state == OLD


def test_the_oldest_states_are_forgotten_beyond_the_limit(monkeypatch):
    monkeypatch.setattr(states, "MOST_KEPT", 2 * len(text := NEW.model_dump_json()))
    kept = States()
    before = {workflow: step(kept, workflow, OLD, NEW) for workflow in "abcb"}
    reused = [w for w, old in before.items() if kept.read(w, Whole, text).state.named["A"] is old.named["A"]]
    assert reused == ["b", "c"]


class Outer(Frozen):
    count: int = unless(0)
    whole: Whole = Field(alias="all")
    spare: Part = unless(ONE)
    last: Part | None = None


OUTER = Outer(whole=OLD, spare=TWO, last=ONE)


def after_own_step(state):
    return Read().after({"is": state.model_dump(mode="json")}, type(state))


@pytest.mark.parametrize("changes", [{}, {"count": 1}, {"whole": NEW}, {"spare": ONE}, {"last": None}, {"last": TWO}])
def test_a_state_is_written_as_if_all_of_it_were_new(changes):
    before = after_own_step(OUTER)
    later = before.state.but(**changes)
    assert to_json(before.json_of(later)).decode() == later.model_dump_json()


def test_only_what_a_step_changed_is_written_again():
    before = after_own_step(OUTER)
    json = before.json_of(before.state.but(whole=before.state.whole.but(listed=())))
    assert json["all"]["named"] is before.json["all"]["named"]


def test_a_state_in_an_earlier_form_is_written_in_todays():
    before = States().read("w", Whole, '{"named": {"A": {"amount": "1"}}, "listed": []}')
    assert before.json_of(before.state)["named"] == {"A": {"amount": "1.00"}}
