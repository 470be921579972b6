"""Facts about each place in each command's or route's input and output, and what would break a program among them."""

import json
import re
from collections import defaultdict

REQUIRED = "(required)"
"""Ends the name of a place whose facts are what a caller must give. There it is an addition that breaks programs."""
TYPES = {dict: "object", list: "array", str: "string", int: "number", float: "number", bool: "boolean"}
_FORMS = {
    "always an amount": re.compile(r"-?\d+\.\d\d"),
    "always a percentage": re.compile(r"-?[\d.]+%"),
    "always a date": re.compile(r"\d{4}-\d\d-\d\d"),
    "always a time": re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-]\d\d:\d\d)"),
}
_DATA = re.compile(r"^[A-Z][A-Z\d]*$|^\d{4}-\d\d-\d\d$|(?<=:).+")
"""Keys that are the tour's own data: a member's id, a date, or the second half of an account's name."""


class Description:
    def __init__(self):
        self._facts = defaultdict(set)
        self._forms = defaultdict(set)

    def state(self, subject, place, *facts):
        self._facts[subject, place].update(facts)

    def observe(self, subject, value, place="$"):
        """Note the JSON type of a value and of everything in it."""
        self.state(subject, place, TYPES.get(type(value), "null"))
        if isinstance(value, str):
            self._forms[subject, place].add(next((name for name, f in _FORMS.items() if f.fullmatch(value)), None))
        elif isinstance(value, list):
            for item in value:
                self.observe(subject, item, f"{place}[]")
        elif isinstance(value, dict):
            for key, item in value.items():
                # These three have another shape for each kind, and a key of one kind must not stand in for another's.
                of_kind = key in ("detail", "facts", "instruction") and isinstance(item, dict)
                kind = f"({value.get('kind') or item.get('kind')})" if of_kind else ""
                self.observe(subject, item, f"{place}.{_DATA.sub('*', key)}{kind}")

    def facts(self):
        found = defaultdict(dict)
        for (subject, place), facts in sorted(self._facts.items()):
            forms = self._forms[subject, place]
            found[subject][place] = sorted(facts | (forms - {None} if len(forms) == 1 else set()))
        return dict(found)


def breaks(released, today):
    """Each difference that could break a program written for the release, in words. An addition is none."""
    for subject, places in released.items():
        if subject not in today:
            yield f"{subject} is gone"
            continue
        for place, facts in places.items():
            then, now = set(facts), set(today[subject].get(place, ()))
            if place.endswith(REQUIRED):
                if now - then:
                    yield f"{subject}: {place} now includes {', '.join(sorted(now - then))}"
            elif place not in today[subject]:
                yield f"{subject}: {place} is gone"
            elif then - now or _has_a_new_type(then, now):
                yield f"{subject}: {place} has lost {sorted(then - now)} and gained {sorted(now - then)}"


def _has_a_new_type(then, now):
    """A place that had one type must keep to it. One that had several, such as a parameter's value, may gain more."""
    types = set(TYPES.values())
    return len(then & types) == 1 and bool((now - then) & (types | {"null"}))


def as_text(tours):
    """JSON with one line for each place, so that it can be searched."""
    return re.sub(r"\[\n\s*(.*?)\n\s*\]", _on_one_line, json.dumps(tours, indent=1), flags=re.DOTALL)


def _on_one_line(match):
    return "[" + re.sub(r"\n\s*", " ", match[1]) + "]"
