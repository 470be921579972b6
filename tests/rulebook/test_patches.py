import json

from hypothesis import example, given
from hypothesis import strategies as st

from rulebook.patches import patch_between, patched

# Few keys and values, so that two of these often share parts. Some keys are a patch's own words.
KEYS = st.sampled_from(["a", "b", "c", "is", "in", "put", "0"])
VALUES = st.recursive(
    st.sampled_from([None, True, False, 0, 1, 1.0, "", "1", "a"]),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(KEYS, inner, max_size=4),
    max_leaves=12,
)


@st.composite
def changed(draw, value):
    """The same value, with some parts changed, dropped, added or moved."""
    if not isinstance(value, dict | list):
        return draw(st.just(value) | VALUES)
    pairs = value.items() if isinstance(value, dict) else [("", item) for item in value]
    parts = [(key, draw(changed(item))) for key, item in pairs if draw(st.integers(0, 4))]
    for added in draw(st.lists(st.tuples(KEYS, VALUES), max_size=1)):
        parts.insert(draw(st.integers(0, len(parts))), added)
    parts = draw(st.sampled_from([parts, sorted(parts, key=lambda part: part[0]), parts[::-1]]))
    return dict(parts) if isinstance(value, dict) else [item for _, item in parts]


@given(VALUES.flatmap(lambda old: st.tuples(st.just(old), changed(old) | VALUES)))
@example(({"a": [1]}, {"a": [True]}))
@example(([{"a": 1, "b": 2}], [{"b": 2, "a": 1}]))
@example(({"b": 1}, {"a": None, "b": 1}))
@example(([1, 1], [1, 1, 1]))
def test_a_patch_that_has_passed_through_json_gives_the_new_text_and_leaves_the_old(pair):
    old, new = pair
    before = json.dumps(old)
    patch = json.loads(json.dumps(patch_between(old, new)))
    assert json.dumps(patched(old, patch)) == json.dumps(new)
    assert json.dumps(old) == before


def test_a_patch_holds_only_what_changed():
    old = {"members": {f"M{n:04}": {"paid": "0"} for n in range(0, 2000, 2)}, "calls": list(range(1000))}
    members = old["members"] | {"M0001": {"paid": "0"}, "M0002": {"paid": "5"}}
    new = {"members": dict(sorted(members.items())), "calls": [*range(500), *range(501, 1000)]}
    assert patch_between(old, new) == {
        "in": {
            "members": {"in": {"M0001": {"is": {"paid": "0"}}, "M0002": {"in": {"paid": {"is": "5"}}}}, "sort": 1},
            "calls": {"of": [[0, 500], [501, 1000]]},
        }
    }
