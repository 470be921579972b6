"""A whole sweep: its counts, each member's worst charge, the worst cases overall, and the reverse stress."""

from dataclasses import dataclass
from functools import cache

from rulebook.money import ZERO, ByMember
from rulebook.stress.cases import BookedCase, Reach, Stress, cents
from rulebook.stress.reverse import Reverse, reverse_stress
from rulebook.stress.screen import Progress, Screen

MOST_CASES = 20_000_000


@dataclass(frozen=True)
class Sweep:
    """`worst_case` has each member that some case charges. `mapped` are the groups with the largest losses, in order.

    `pairs` has, for two of them by their places there, the later first, how far their worst case goes and its scenario.
    `worked_to_the_cent` counts the cases that floats and totals could not decide.
    """

    cases: int
    reaching_members: int
    beyond_prefunded: int
    leaving_uncovered: int
    worst_case: dict[str, BookedCase]
    worst_cases: list[BookedCase]
    reverse: Reverse
    mapped: list[str]
    pairs: dict[tuple[int, int], tuple[Reach, str]]
    worked_to_the_cent: int

    @property
    def worst_charge(self) -> ByMember:
        return {member: case.charges[member] for member, case in self.worst_case.items()}


def sweep(stress: Stress, most_listed: int = 10, progress: Progress = lambda done, of: None) -> Sweep:
    """Clause (iv) must be one that opens a cooling-off period, since the screen counts on the cap."""
    screen, book, scenarios = Screen(stress, most_listed), cache(stress.book), list(stress.exposures)
    screen.run(progress)
    worst_case = {member: book(pair) for member, pair in sorted(screen.worst_for.items())}
    # The screen is a second statement of the waterfall. If the two ever part, the sweep must stop, and not mislead.
    for member, case in worst_case.items():
        if cents(case.charges.get(member, ZERO)) != screen.worst[screen.numbers[member]]:
            raise ArithmeticError(f"the screen and the waterfall charge {member} differently in {case.pair}")
    for uncovered, _, pair in screen.leading:
        if cents(book(pair).uncovered) != uncovered:
            raise ArithmeticError(f"the screen and the waterfall leave different amounts uncovered in {pair}")
    return Sweep(
        cases=stress.cases,
        reaching_members=screen.reaching_members,
        beyond_prefunded=screen.beyond_prefunded,
        leaving_uncovered=screen.leaving_uncovered,
        worst_case=worst_case,
        worst_cases=[book(pair) for *_, pair in screen.leading],
        reverse=reverse_stress(stress),
        mapped=screen.mapped,
        pairs={
            (row, column): (Reach(reach), scenarios[screen.reached_in[row, column]])
            for row, reaches in enumerate(screen.reach.tolist())
            for column, reach in enumerate(reaches)
            if reach >= 0
        },
        worked_to_the_cent=screen.worked_to_the_cent,
    )
