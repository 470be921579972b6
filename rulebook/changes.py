"""How a proposal's figures differ from those that its approver was shown."""

from collections.abc import Iterator

from rulebook.approval import Figures
from rulebook.facts import Fact, fact
from rulebook.money import ZERO, total

_MOST_MEMBERS = 3
"""Named for each table. The rest are counted, so that the list stays short in a fund of any size."""


def changes_between(old: Figures, new: Figures) -> tuple[Fact, ...]:
    # The first release stored lines as sentences, which no fact can be compared with.
    lines = list(_of_lines(old, new)) if isinstance(old.title, Fact) else []
    if isinstance(old.title, Fact) and old.title != new.title and not lines:
        lines.append(fact("title-changed", was=old.title, now=new.title))
    return (*lines, *_of_tables(old, new))


def _of_lines(old: Figures, new: Figures) -> Iterator[Fact]:
    for label in dict.fromkeys(label for label, _ in (*new.lines, *old.lines)):
        was, now = ([value for each, value in figures.lines if each == label] for figures in (old, new))
        if was != now:
            yield fact("line-changed", label=label, was=was or None, now=now or None)


def _of_tables(old: Figures, new: Figures) -> Iterator[Fact]:
    for name in sorted(new.tables | old.tables):
        was, now = old.tables.get(name, {}), new.tables.get(name, {})
        if moved := {m: change for m in sorted(was | now) if (change := now.get(m, ZERO) - was.get(m, ZERO))}:
            most = sorted(moved, key=lambda member: -abs(moved[member]))[:_MOST_MEMBERS]
            yield fact(
                "table-changed",
                table=fact(f"table.{name}"),
                was=total(was.values()),
                now=total(now.values()),
                members=[fact("member-changed", member=m, was=was.get(m, ZERO), now=now.get(m, ZERO)) for m in most],
                more=len(moved) - len(most) or None,
            )
