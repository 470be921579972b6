"""What a table's cells say of each line: which way its money went, and whether it has moved at all."""

import re
from collections.abc import Sequence

from desk.banking.headers import Heading
from desk.banking.lines import Status
from desk.banking.vocabulary import EITHER_TYPES, HARMLESS, IN_TYPES, NO, OUT_TYPES, SIGNS, STATUSES
from desk.files.columns import header_key
from desk.files.source import quoted
from rulebook.bank_layouts import listed

Cells = Sequence[str]
_COULD_BE_A_MARK = re.compile(r"\D{1,16}|-?\d")
_REVERSAL_FLAGS = ("reversal", "rvslind", "reversalindicator")


class Marks:
    """A column of marks is known by its header, or else by what it holds."""

    def __init__(self, heading: Heading, rows: Sequence[Cells]) -> None:
        self.places = {role: list(places) for role, places in heading.places.items()}
        self._headers, self._signs, self._statuses = heading.headers, dict(SIGNS), dict(STATUSES)
        if layout := heading.layout:
            self._signs |= _meaning(layout.in_words, 1) | _meaning(layout.out_words, -1)
            self._statuses |= dict.fromkeys(map(header_key, listed(layout.posted_words)), "posted")
            self._statuses |= dict.fromkeys(map(header_key, listed(layout.pending_words)), "pending")
        self._seen = [{header_key(row[place]) for row in rows if row[place]} for place in range(len(self._headers))]
        self._guessed = "direction" not in self.places
        self._flags: dict[int, str] = {}
        self._unknown: list[int] = []
        for place in range(len(self._headers)):
            self._classify(place, rows, reviewed=heading.layout is not None)
        types = (self._type_sign(row) for row in rows)
        self._types_give_direction = any(sign == -1 for sign in types)

    def _classify(self, place: int, rows: Sequence[Cells], *, reviewed: bool) -> None:
        seen, key = self._seen[place], header_key(self._headers[place])
        role = next((role for role, places in self.places.items() if place in places), None)
        if not seen:
            if role in ("direction", "status"):
                self.places[role].remove(place)
        elif role in (None, "type", "details") and seen <= self._signs.keys() and seen != {"-"}:
            if role:
                self.places[role].remove(place)
            self.places.setdefault("direction", []).append(place)
        elif role is not None:
            return
        elif self._statuses.get(flag := key.removeprefix("is"), "posted") != "posted" or key in _REVERSAL_FLAGS:
            self._flags[place] = self._statuses.get(flag, "reversal")
        elif any(self._statuses.get(word, "posted") != "posted" for word in seen):
            self.places.setdefault("status", []).append(place)
        elif not (reviewed or key in HARMLESS or seen <= self._statuses.keys()):
            filled = [row[place] for row in rows if row[place]]
            if seen & self._signs.keys() - {"-"} or (len(seen) <= 4 and all(map(_COULD_BE_A_MARK.fullmatch, filled))):
                self._unknown.append(place)

    def direction(self, row: Cells, *, signed: bool) -> tuple[int | None, str]:
        """1 for money in and -1 for money out, or else any doubt. In a `signed` file, some amount has a minus sign."""
        if places := self.places.get("direction"):
            signs = {self._signs.get(header_key(row[place])) for place in places}
            # Where amounts have their own signs, a column of S that no header explains may as well mean settled.
            if signs == {1} or (signs == {-1} and not (signed and self._guessed)):
                return signs.pop(), ""
            return None, f"{self._cell(row, *places)} does not show whether the money came in or went out."
        sign = self._type_sign(row)
        types = self.places.get("type", [])
        if signed:
            return None, f"Its amount has no minus sign, but {self._cell(row, *types)} says money out." * (sign == -1)
        if sign:
            return sign, ""
        unread = [place for place in self._unknown if row[place]]
        if sign is None or (types and self._types_give_direction):
            unread = types
        return None, f"No amount has a minus sign, and {self._cell(row, *unread)} may mark money out." * bool(unread)

    def _type_sign(self, row: Cells) -> int | None:
        """0 if the type says only how the money travelled, and None if it is not understood."""
        text = " ".join(row[at] for at in self.places.get("type", ())).casefold()
        words = set(re.findall(r"[^\W_]+", text.replace("credit transfer", "transfer")))  # which may go either way
        return -1 if words & OUT_TYPES else 1 if words & IN_TYPES else 0 if words <= EITHER_TYPES else None

    def status(self, row: Cells) -> tuple[Status, str]:
        """With the doubt about one that is not understood."""
        said = {self._status_at(row, place) for place in self.places.get("status", ())}
        said |= {self._statuses.get(header_key(row[place]), "posted") for place in self.places.get("type", ())}
        for status in ("void", "pending"):
            if status in said or self.is_flagged(row, status):
                return status, ""
        if "unknown" in said:
            return "unknown", f"Its status, {self._cell(row, *self.places['status'])}, is not understood."
        return "posted", ""

    def _status_at(self, row: Cells, place: int) -> Status:
        if row[place]:
            return self._statuses.get(header_key(row[place]), "unknown")
        # Some banks write a status only where something is amiss.
        return "unknown" if any(self._statuses.get(word) == "posted" for word in self._seen[place]) else "posted"

    def is_flagged(self, row: Cells, flag: str) -> bool:
        """By a column of yes and no, headed with a word such as Pending."""
        return any(row[at] and header_key(row[at]) not in NO for at, means in self._flags.items() if means == flag)

    def section(self, title: str) -> Status | None:
        """The status of the rows under a title such as Pending transactions."""
        words = [header_key(title), *re.findall(r"\w+", title.casefold())[:4]]
        found = {self._statuses.get(word) for word in words}
        order: tuple[Status, ...] = ("void", "pending", "posted")
        return next((status for status in order if status in found), None)

    def _cell(self, row: Cells, *places: int) -> str:
        return " with ".join(f"{quoted(row[place])} under {quoted(self._headers[place])}" for place in places[:3])


def _meaning(words: str, sign: int) -> dict[str, int]:
    return dict.fromkeys(map(header_key, listed(words)), sign)
