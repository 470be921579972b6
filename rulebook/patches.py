"""The difference between two JSON values, so that a step records only what it changed.

A patch is one of these:

    {"is": VALUE}                                   a new value
    {"in": {KEY: PATCH}, "drop": [KEY], "sort": 1}  changes to an object; new keys go last, unless all are then sorted
    {"at": {INDEX: PATCH}}                          changes to the items of a list
    {"from": N, "to": M, "put": [ITEM]}             a stretch of a list, replaced

The order of an object's keys is kept, because it decides the order of notices and of a report's rows.
"""

from typing import Any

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
    if "put" in patch:
        return [*old[: patch["from"]], *patch["put"], *old[patch["to"] :]]
    if "at" in patch:
        return [patched(item, patch["at"][str(n)]) if str(n) in patch["at"] else item for n, item in enumerate(old)]
    new = old | {key: patched(old.get(key), change) for key, change in patch["in"].items()}
    for key in patch.get("drop", ()):
        del new[key]
    return dict(sorted(new.items())) if patch.get("sort") else new


def _of_objects(old: dict[str, Any], new: dict[str, Any]) -> Patch:
    patch: Patch = {}
    if (keys := list(new)) != list(old):
        if keys != [key for key in old | new if key in new]:
            if keys != sorted(keys):
                return {"is": new}
            patch["sort"] = 1
        if dropped := [key for key in old if key not in new]:
            patch["drop"] = dropped
    changed = (key for key in keys if key not in old or _differ(old[key], new[key]))
    return {"in": {key: patch_between(old.get(key), new[key]) for key in changed}} | patch


def _of_lists(old: list[Any], new: list[Any]) -> Patch:
    shorter, start, end = min(len(old), len(new)), 0, 0
    if len(old) == len(new):
        return {"at": {str(n): patch_between(old[n], new[n]) for n in range(shorter) if _differ(old[n], new[n])}}
    while start < shorter and not _differ(old[start], new[start]):
        start += 1
    while start + end < shorter and not _differ(old[-1 - end], new[-1 - end]):
        end += 1
    return {"from": start, "to": len(old) - end, "put": new[start : len(new) - end]}


def _differ(old: Any, new: Any) -> bool:
    """Python's own comparison overlooks the order of keys, and takes 1 for true."""
    return bool(old != new) or (type(old) is not str and repr(old) != repr(new))
