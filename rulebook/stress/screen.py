"""Counting every case, and finding the few that are worth booking in full.

Totals decide most cases exactly. Floats then give each member's charge to within a `slack`. A case that the slack
leaves in doubt, because it is on a boundary or could be some member's worst, is worked to the cent.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rulebook.stress import shares
from rulebook.stress.cases import Pair, Reach, Stress, cents
from rulebook.stress.shares import Cents, Floats

Indexes = NDArray[np.intp]
Marks = NDArray[np.bool_]
Progress = Callable[[int, int], None]
"""Hears how many cases are done, and of how many."""

MOST_MAPPED = 120
"""The map of pairs has the groups with the largest losses, up to this many."""
_CELLS = 2**16
"""Arrays of about this size stay in the processor's cache, and keep memory flat however many cases there are."""


class _Scenario:
    """One scenario's groups, in order. Members are numbered by id, and the number after the last stands for nobody."""

    def __init__(self, name: str, screen: "Screen") -> None:
        stress, nobody = screen.stress, len(screen.ids)
        by_group: dict[str, list[int]] = {}
        self.beyond_own = np.zeros(nobody + 1, dtype=screen.required.dtype)
        for member, exposure in stress.exposures[name].items():
            by_group.setdefault(stress.groups[member], []).append(number := screen.numbers[member])
            self.beyond_own[number] = max(0, cents(exposure) - stress.required[member])
        self.name, self.groups = name, sorted(by_group)
        # A member with no row survives every case, so it goes in one more group, which is in no pair.
        self.group_of = np.full(nobody, len(self.groups))
        short = [[number for number in by_group[group] if self.beyond_own[number]] for group in self.groups]
        self.short = np.full((len(self.groups), max(1, *map(len, short))), nobody)
        for index, group in enumerate(self.groups):
            self.group_of[by_group[group]] = index
            self.short[index, : len(short[index])] = short[index]
        self.deficiency, self.required, self.room = map(
            self._by_group, (self.beyond_own[:-1], screen.required, screen.room)
        )

    def _by_group(self, amounts: Cents) -> Cents:
        totals = np.zeros(len(self.groups) + 1, dtype=amounts.dtype)
        np.add.at(totals, self.group_of, amounts)
        return totals

    def is_like(self, other: "_Scenario") -> bool:
        """Whether every case charges the members as it does in the other scenario."""
        return np.array_equal(self.group_of, other.group_of) and np.array_equal(self.beyond_own, other.beyond_own)

    def batches(self) -> Iterator["_Cases"]:
        count = len(self.groups)
        step = max(1, _CELLS // (count * self.short.shape[1]))
        for start in range(0, count - 1, step):
            first, second = np.nonzero(np.arange(start, min(start + step, count))[:, None] < np.arange(count))
            yield _Cases(self, first + start, second)


@dataclass(frozen=True)
class _Cases:
    scenario: _Scenario
    first: Indexes
    second: Indexes

    def pair(self, row: int) -> Pair:
        groups = self.scenario.groups
        return Pair(self.scenario.name, groups[self.first[row]], groups[self.second[row]])

    def failing(self, by_group: Cents) -> Cents:
        amounts: Cents = by_group[self.first] + by_group[self.second]
        return amounts

    def surviving(self, by_group: Cents) -> Cents:
        amounts: Cents = by_group.sum() - self.failing(by_group)
        return amounts

    @cached_property
    def losses(self) -> Cents:
        """What each defaulter's own contribution leaves, in the order of their ids, and then zeros."""
        short = self.scenario.short
        order = np.sort(np.hstack([short[self.first], short[self.second]]), axis=1)
        losses: Cents = self.scenario.beyond_own[order]
        return losses[:, : max(1, int(losses.any(axis=0).sum()))]

    def least_among_survivors(self, by_member: Floats) -> Floats:
        """Only two groups fail, so it is in one of the three least groups."""
        by_group = np.full(len(self.scenario.groups) + 1, np.inf)
        np.minimum.at(by_group, self.scenario.group_of, by_member)
        least = np.full(len(self.first), np.inf)
        for group in np.argsort(by_group)[2::-1]:
            least[(self.first != group) & (self.second != group)] = by_group[group]
        return least


class Screen:
    """After `run`, its attributes hold what was found. Of cases that tie, the one that was met first is kept.

    `worst` is each member's worst charge in cents, and `worst_for` its case. `leading` are the worst cases overall,
    each after what it leaves uncovered and what the defaulters' contributions leave. `reach` has the furthest that each
    pair of the `mapped` groups goes, or −1 if they never meet, and `reached_in` the number of that scenario.
    """

    def __init__(self, stress: Stress, most_leading: int) -> None:
        self.stress, self.ids, self._most_leading = stress, list(stress.required), most_leading
        self.numbers = {member: number for number, member in enumerate(self.ids)}
        losses = (sum(cents(each) for each in rows.values() if each > 0) for rows in stress.exposures.values())
        largest = max(sum(stress.room.values()) + sum(stress.own_funds), *losses)
        kind = np.int64 if largest < shares.LARGEST_FAST else object
        self.required = np.array(list(stress.required.values()), dtype=kind)
        self.room = np.array(list(stress.room.values()), dtype=kind)
        self._weights, self._float_error = self.required.astype(float), largest * 1e-14
        self._least_weight = self._weights[self._weights > 0].min(initial=np.inf)
        self.reaching_members = self.beyond_prefunded = self.leaving_uncovered = self.worked_to_the_cent = 0
        self.worst = np.zeros_like(self.required)
        self.worst_for: dict[str, Pair] = {}
        self.leading: list[tuple[int, int, Pair]] = []
        self.mapped = self._largest_groups()
        self.reach = np.full((len(self.mapped),) * 2, -1)
        self.reached_in = np.zeros_like(self.reach)
        self._mapped_deficiency = np.zeros(self.reach.shape, dtype=kind)

    def run(self, progress: Progress) -> None:
        done, places = 0, {group: place for place, group in enumerate(self.mapped)}
        numbers = {name: number for number, name in enumerate(self.stress.exposures)}
        last: _Scenario | None = None
        verdicts: dict[int, tuple[Marks, Marks]] = {}
        for name in self.stress.heaviest_first:
            scenario = _Scenario(name, self)
            verdicts, last = verdicts if last and scenario.is_like(last) else {}, scenario
            on_map = np.array([places.get(group, -1) for group in scenario.groups])
            for batch, cases in enumerate(scenario.batches()):
                deficiency = cases.failing(scenario.deficiency)
                # Nothing is uncovered until all own funds and all room are used, so totals give that exactly.
                uncovered = np.maximum(deficiency - sum(self.stress.own_funds) - cases.surviving(scenario.room), 0)
                if batch not in verdicts:
                    verdicts[batch] = self._judge(cases, deficiency)
                reach = self._count(deficiency > 0, *verdicts[batch], uncovered > 0)
                self._note_leading(cases, uncovered, deficiency)
                self._map(on_map[cases.first], on_map[cases.second], reach, deficiency, numbers[name])
                progress(done := done + len(reach), self.stress.cases)

    def _count(self, past_defaulters: Marks, reaches: Marks, beyond: Marks, uncovered: Marks) -> Indexes:
        self.reaching_members += int(reaches.sum())
        self.beyond_prefunded += int(beyond.sum())
        self.leaving_uncovered += int(uncovered.sum())
        furthest_first = [uncovered, beyond, reaches, past_defaulters]
        return np.select(furthest_first, sorted(Reach, reverse=True)[:-1], Reach.DEFAULTERS)

    def _judge(self, cases: _Cases, deficiency: Cents) -> tuple[Marks, Marks]:
        """Which cases reach members, and which are beyond the prefunded resources. Worst charges are noted too."""
        own_funds, surviving = self.stress.own_funds, cases.surviving(cases.scenario.required)
        # A loss beyond all own funds and contributions takes more than its contribution from someone, or is uncovered.
        beyond = deficiency - sum(own_funds) > surviving
        may_charge = (deficiency > own_funds[0]) & (surviving > 0)

        most = 1 + float(self.stress.rules.cooling_off.cap_percent) / 100
        multiple, own_left = shares.roughly(cases.losses.astype(float), surviving.astype(float), most, own_funds)
        # A loss is apportioned twice at most, and each time rounding moves under a cent for each party. Limits can pass
        # all of those cents on to one member, but nothing multiplies them. This is twice that, with the floats' error.
        slack = (4 * (len(self.ids) + 1) + self._float_error) * (cases.losses.shape[1] + 1)
        reaches = may_charge & (multiple * surviving.astype(float) > slack)
        within = ~may_charge | (own_left > slack) | (multiple < 1 - slack / self._least_weight)

        in_doubt = may_charge & ~(reaches & (beyond | within))
        waiting, size = may_charge.copy(), 4
        while (rows := np.flatnonzero(waiting & (in_doubt | self._may_be_worst(cases, multiple, within, slack)))).size:
            # The heaviest go first, in growing numbers, since they usually rule out all the rest.
            rows = rows[np.argsort(-multiple[rows], kind="stable")[:size]]
            for some in np.array_split(rows, -(-len(rows) * len(self.ids) // _CELLS)):
                charged = self._work_out(cases, some)
                reaches[some] = (charged > 0).any(axis=1)
                beyond[some] |= (charged > self.required).any(axis=1)
            waiting[rows], size = False, size * 8
        return reaches, beyond

    def _may_be_worst(self, cases: _Cases, multiple: Floats, within: Marks, slack: float) -> Marks:
        """Whether a case could charge some survivor more than its worst so far.

        Thousands of cases can stop exactly at the cap, or at the contribution while own funds pay. None of them can
        raise a member that is there already.
        """
        needed = (self.worst.astype(float) - slack) / np.maximum(self._weights, 1)
        to_beat = [
            cases.least_among_survivors(np.where(self.worst < ceiling, needed, np.inf))
            for ceiling in (self.required, self.room)
        ]
        marks: Marks = multiple > np.where(within, *to_beat)
        return marks

    def _work_out(self, cases: _Cases, rows: Indexes) -> Cents:
        group_of = cases.scenario.group_of
        survives = (group_of != cases.first[rows, None]) & (group_of != cases.second[rows, None])
        required, room = self.required * survives, self.room * survives
        charged = shares.to_the_cent(cases.losses[rows], required, room, self.stress.own_funds)
        for member in np.flatnonzero(charged.max(axis=0) > self.worst):
            row = charged[:, member].argmax()
            self.worst[member], self.worst_for[self.ids[member]] = charged[row, member], cases.pair(rows[row])
        self.worked_to_the_cent += len(rows)
        return charged

    def _note_leading(self, cases: _Cases, uncovered: Cents, deficiency: Cents) -> None:
        rows = np.arange(len(deficiency))
        if len(self.leading) == self._most_leading:
            least_uncovered, least, _ = self.leading[-1]
            rows = rows[(uncovered > least_uncovered) | ((uncovered == least_uncovered) & (deficiency > least))]
        for key in (deficiency, uncovered):
            rows = rows[np.argsort(-key[rows], kind="stable")]
        self.leading += [(int(uncovered[r]), int(deficiency[r]), cases.pair(r)) for r in rows[: self._most_leading]]
        self.leading = sorted(self.leading, key=lambda case: (-case[0], -case[1]))[: self._most_leading]

    def _map(self, first: Indexes, second: Indexes, reach: Indexes, deficiency: Cents, scenario: int) -> None:
        rows = np.flatnonzero((first >= 0) & (second >= 0))
        cells = np.maximum(first, second)[rows], np.minimum(first, second)[rows]
        further, larger = reach[rows] - self.reach[cells], deficiency[rows] > self._mapped_deficiency[cells]
        worse = (further > 0) | ((further == 0) & larger)
        cells, rows = (cells[0][worse], cells[1][worse]), rows[worse]
        self.reach[cells], self._mapped_deficiency[cells] = reach[rows], deficiency[rows]
        self.reached_in[cells] = scenario

    def _largest_groups(self) -> list[str]:
        stress = self.stress
        largest = dict.fromkeys(sorted(set(stress.groups.values())), 0)
        for rows in stress.exposures.values():
            totals: dict[str, int] = {}
            for member, exposure in rows.items():
                if (short := cents(exposure) - stress.required[member]) > 0:
                    totals[stress.groups[member]] = totals.get(stress.groups[member], 0) + short
            largest |= {group: amount for group, amount in totals.items() if amount > largest[group]}
        return sorted(largest, key=lambda group: -largest[group])[:MOST_MAPPED]
