"""The difference between two JSON values, so that a step records only what it changed.

A patch is one of these:

    {"is": VALUE}                                   a new value
    {"in": {KEY: PATCH}, "drop": [KEY], "sort": 1}  changes to an object; new keys go last, unless all are then sorted
    {"in": {KEY: PATCH}, "order": [KEY]}            the same, where the keys come in another order
    {"at": {INDEX: PATCH}}                          changes to the items of a list
    {"of": [[N, M] or {"was": N} | PATCH]}          a list, made of stretches of the old one and of changed or new items

The order of an object's keys is kept, because it decides the order of notices and of a report's rows.
"""

from typing import Any

from pydantic_core import to_json

Patch = dict[str, Any]


def patch_between(old: Any, new: Any) -> Patch:
    if type(old) is dict and type(new) is dict:
        return _of_objects(old, new)
    if type(old) is list and type(new) is list:
        return _of_lists(old, new)
    return {"is": new}


def patched(old: Any, patch: Patch) -> Any:
    """`old` is left as it is."""
    if "is" in patch:
        return patch["is"]
    if "of" in patch:
        return [item for part in patch["of"] for item in _items(old, part)]
    if "at" in patch:
        return [patched(item, patch["at"][str(n)]) if str(n) in patch["at"] else item for n, item in enumerate(old)]
    new = old | {key: patched(old.get(key), change) for key, change in patch["in"].items()}
    for key in patch.get("drop", ()):
        del new[key]
    if "order" in patch:
        return {key: new[key] for key in patch["order"]}
    return dict(sorted(new.items())) if patch.get("sort") else new


def _items(old: list[Any], part: list[int] | Patch) -> list[Any]:
    if isinstance(part, list):
        return old[part[0] : part[1]]
    return [patched(old[part["was"]] if "was" in part else None, part)]


def _of_objects(old: dict[str, Any], new: dict[str, Any]) -> Patch:
    patch: Patch = {}
    if (keys := list(new)) != list(old):
        if keys != [key for key in old | new if key in new]:
            patch |= {"sort": 1} if keys == sorted(keys) else {"order": keys}
        if dropped := [key for key in old if key not in new]:
            patch["drop"] = dropped
    changed = (key for key in keys if key not in old or _differ(old[key], new[key]))
    return {"in": {key: patch_between(old.get(key), new[key]) for key in changed}} | patch


def _of_lists(old: list[Any], new: list[Any]) -> Patch:
    """Items are followed when they move, so that a change to one of 500 calls records that one alone."""
    old_names, new_names = list(map(_name, old)), list(map(_name, new))
    if old_names == new_names:
        return {"at": {str(n): patch_between(old[n], new[n]) for n in range(len(old)) if _differ(old[n], new[n])}}
    places = {name: n for n, name in enumerate(old_names)}
    parts: list[Any] = []
    for name, item in zip(new_names, new, strict=True):
        if (was := places.get(name)) is None:
            parts.append({"is": item})
        elif _differ(old[was], item):
            parts.append({"was": was} | patch_between(old[was], item))
        elif parts and isinstance(parts[-1], list) and parts[-1][1] == was:
            parts[-1][1] += 1
        else:
            parts.append([was, was + 1])
    return {"of": parts}


def _name(item: Any) -> str:
    """An object goes by its first value, which is its number or its member. A wrong guess only lengthens the patch."""
    first = next(iter(item.values()), None) if type(item) is dict else item
    return "" if type(first) in (dict, list) else repr(first)


def _differ(old: Any, new: Any) -> bool:
    """Python's own comparison overlooks the order of keys, and takes 1 for true."""
    return old is not new and (bool(old != new) or (type(old) is not str and to_json(old) != to_json(new)))
