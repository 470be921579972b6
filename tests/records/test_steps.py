from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from sqlalchemy.exc import IntegrityError

from records.conflict import Conflict
from records.step import Position, Step, Stored
from records.steps import Saved
from rulebook.facts import fact
from rulebook.procedure.arrivals import Child, Memo, Retirement
from rulebook.procedure.base import State
from rulebook.revisions import NEWEST
from tests.records.batches import AT, batch, contents, counts

FUND, CHILD = "f/fund", "f/default/D"


def write(records, number, workflow=FUND, run="run", **parts):
    position = Position(run=run, event=number, item=0, at=AT)
    kind = "Fund" if workflow == FUND else "Default"
    step = Step(
        fund="f", workflow=workflow, kind=kind, number=number, revision=NEWEST, position=position, change={}, **parts
    )
    return records.write_step(step, State(real=AT + timedelta(seconds=number)), Stored(f"head {number}", b"\0"), run)


def memo(microseconds=0, **more):
    return Memo(to=CHILD, at=AT + timedelta(microseconds=microseconds), content=Retirement(retired_at=AT), **more)


def unheard(records, microseconds=10**6, most=10):
    return [id_ for id_, _ in records.steps.unheard(CHILD, AT + timedelta(microseconds=microseconds), most)]


def test_a_step_is_written_once_though_many_attempts_race(records):
    assert records.steps.saved(FUND) == Saved()
    for number in (1, 2):
        with ThreadPoolExecutor(6) as threads:
            written = list(threads.map(lambda n: write(records, n, output=batch(n).output), [number] * 6))
        assert written.count(True) == 1
    assert not write(records, 1, keys={"late": "x"})
    assert counts(records)[:3] == [2, 2, 2]
    standing = records.steps.saved(FUND)
    assert (standing.step, standing.position.event) == (2, 2)
    assert State.model_validate_json(standing.state).real == AT + timedelta(seconds=2)
    assert (records.steps.stored(FUND, 1), records.steps.stored(FUND, 3)) == (Stored("head 1", b"\0"), None)
    assert records.steps.keys(FUND, ["late"]) == {}


def test_a_step_that_leaves_a_gap_or_fails_halfway_writes_nothing(records):
    write(records, 1, output=batch(1).output)
    before = contents(records.engine)
    with pytest.raises(Conflict, match="lack step 2 of f/fund"):
        write(records, 3)
    with pytest.raises(IntegrityError):
        write(records, 2, output=batch(2, entry=1).output, keys={"k": "x"}, memos=[memo()])
    assert contents(records.engine) == before


def test_keys_are_each_workflows_own_and_can_be_freed_and_used_again(records):
    write(records, 1, keys={"kept": "a", "freed": "b", "reused": "c"})
    write(records, 1, CHILD, keys={"freed": "theirs"})
    write(records, 2, keys={"freed": None, "reused": "d", "never used": None})
    wanted = ["kept", "freed", "reused", "never used"]
    assert records.steps.keys(FUND, wanted) == {"kept": "a", "reused": "d"}
    assert records.steps.keys(CHILD, wanted) == {"freed": "theirs"}


def test_memos_wait_in_the_order_of_their_causes_until_they_are_heard(records):
    write(records, 1, memos=[memo(2), memo(1), memo(2), memo(3)])
    first, second, third, fourth = ((FUND, 1, item) for item in (1, 0, 2, 3))
    assert unheard(records) == [first, second, third, fourth]
    assert unheard(records, microseconds=2) == [first, second, third]
    assert unheard(records, most=1) == [first]
    write(records, 1, CHILD, heard=[first, second])
    assert unheard(records) == [third, fourth]


def test_a_memo_is_not_heard_again_when_its_senders_step_is_caught_up_after_its_receivers(records):
    write(records, 1, CHILD, heard=[(FUND, 1, 0)])
    write(records, 1, memos=[memo(), memo()])
    assert unheard(records) == [(FUND, 1, 1)]


def test_a_child_is_expected_from_the_step_that_starts_it_until_it_has_finished(records):
    child = Child(kind="Default", id=CHILD, title=fact("workflow.default", member="D"), member="D")
    write(records, 1, memos=[memo(starts=child)])

    def expected():
        return [(each.id, each.parent, each.member, each.step, each.closed) for each in records.steps.expected("f")]

    assert expected() == [(FUND, None, None, 1, False), (CHILD, FUND, "D", 0, False)]
    write(records, 1, CHILD, run="its own", closed=True)
    assert expected()[1] == (CHILD, FUND, "D", 1, True)
    records.steps.finish(CHILD)
    records.steps.expect("f", [("Default", CHILD, "D")])
    assert expected() == [(FUND, None, None, 1, False)]
    assert (records.steps.funds(), records.steps.expected("other")) == ({"f"}, [])


def test_a_steps_copy_is_kept_until_a_whole_history_holds_it(records):
    write(records, 1, run="first")
    write(records, 2, run="second")
    runs = {run.run: run for run in records.archive.unfinished("f")}
    assert (runs["first"].closing, runs["second"].closing) == (True, False)
    records.archive.store(runs["first"], b"history", 9, True, [], whole=True)
    records.archive.store(runs["second"], b"terminated", 9, True, [])
    assert records.steps.kept("f") == [(FUND, 2, "second")]
