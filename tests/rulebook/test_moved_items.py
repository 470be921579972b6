"""Patches of lists whose items move."""

import json

from hypothesis import given
from hypothesis import strategies as st

from rulebook.patches import patch_between, patched

VALUES = st.recursive(
    st.sampled_from([None, True, 0, 1, "a"]),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(["a", "is", "was"]), inner),
    max_leaves=12,
)


@given(st.lists(VALUES, max_size=5), st.lists(VALUES, max_size=5))
def test_a_patch_gives_the_new_value_with_its_keys_in_order(old, new):
    patch = json.loads(json.dumps(patch_between(old, new)))
    assert json.dumps(patched(old, patch)) == json.dumps(new)


def test_an_item_that_moves_and_changes_is_recorded_alone():
    old = [{"number": number, "paid": 0} for number in range(500)]
    new = [*old[1:7], *old[8:], {"number": 7, "paid": 5}]
    assert patch_between(old, new) == {"of": [[1, 7], [8, 500], {"was": 7, "in": {"paid": {"is": 5}}}]}
