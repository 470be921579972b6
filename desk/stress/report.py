"""A sweep for people. The terminal, the page and the workbook show the same tables."""

from collections.abc import Sequence
from fractions import Fraction

from desk.reports.document import Block, Facts, Report, Row, Table
from desk.stress.charts import REACHES, charge_bars, pair_map
from rulebook.money import ZERO, rounded, total
from rulebook.stress.cases import BookedCase, Stress
from rulebook.stress.reverse import LARGEST_FACTOR
from rulebook.stress.sweep import Sweep
from rulebook.words import dollars

_EFFECTS = {
    "members_pay": "Members pay",
    "assessments": "Assessments start, beyond the prefunded resources",
    "uncovered": "A loss is uncovered",
}
_METHOD = (
    "A case is one scenario in which two member groups fail together. It starts with every contribution paid in, the "
    "house's own funds whole and no cooling-off period running. Each defaulter loses its exposure beyond margin, and "
    "there is no auction, so no figure here holds a priority charge."
)
_REVERSE = (
    "Every exposure is multiplied by one factor. This is the least factor at which some case has each effect. "
    "A factor of 1 or less means that the exposures have that effect already."
)
_LEADING = "Cases are ranked by what they leave uncovered, and then by the loss beyond the defaulters' contributions."


def counts(sweep: Sweep) -> Table:
    found = {
        "All cases": sweep.cases,
        "Members are charged": sweep.reaching_members,
        "Beyond the prefunded resources": sweep.beyond_prefunded,
        "A loss is left uncovered": sweep.leaving_uncovered,
    }
    rows = [(name, count, _share(count, sweep.cases, 6)) for name, count in found.items()]
    return Table("Counts", "How far the cases go", ("Outcome", "Cases", "Share"), rows)


def reverse(sweep: Sweep) -> Table:
    rows: list[Row] = [
        (_EFFECTS[effect], f"× {breach.factor:,}", *_named(breach.case))
        if breach
        else (_EFFECTS[effect], f"not by × {LARGEST_FACTOR:,}", None, None)
        for effect, breach in sweep.reverse
    ]
    return Table("Reverse stress", "How far exposures must grow", ("Effect", "Factor", "Scenario", "Groups"), rows)


def leading(sweep: Sweep) -> Table:
    headers = ("Scenario", "Groups", "Loss", "Their contributions", "Own funds", "Members", "Uncovered")
    rows = [
        (*_named(case), case.loss, case.own_contributions, case.own_funds or None, case.on_members, case.uncovered)
        for case in sweep.worst_cases
    ]
    return Table("Worst cases", "The worst cases", headers, rows)


def by_member(stress: Stress, sweep: Sweep) -> Table:
    rows: list[Row] = []
    for member in sorted(stress.members, key=lambda member: member.id):
        case = sweep.worst_case.get(member.id)
        charge = case.charges[member.id] if case else ZERO
        share = _share(int(charge * 100), stress.required[member.id], 3)
        rows.append((member.id, member.name or None, member.required, charge, share, *_named(case)))
    headers = ("Member", "Name", "Contribution", "Worst charge", "Of its contribution", "Scenario", "Groups that fail")
    return Table("Members", "Each member's worst charge", headers, rows)


def extent(stress: Stress) -> str:
    groups, contributions = len(set(stress.groups.values())), total(member.required for member in stress.members)
    return (
        f"Members: {len(stress.members):,}, who contribute {dollars(contributions)}. Groups: {groups:,}. "
        f"Scenarios: {len(stress.exposures):,}. Edition: {stress.rules.edition}."
    )


def sweep_report(stress: Stress, sweep: Sweep, source: str, warnings: Sequence[str] = ()) -> Report:
    """`source` says which files and which fund were swept."""
    house = stress.rules.house
    summary: list[Block] = [_METHOD, *warnings, counts(sweep)]
    if house.own_funds:
        summary.append(Facts("Own funds", {f"Own funds {place} the members'": a for place, a in house.own_funds}))
    pairs = [
        (sweep.mapped[column], sweep.mapped[row], REACHES[reach], scenario)
        for (row, column), (reach, scenario) in sweep.pairs.items()
    ]
    sections: dict[str, Sequence[Block]] = {
        "Summary": summary,
        "Reverse stress": [_REVERSE, reverse(sweep)],
        "Worst cases": [_LEADING, leading(sweep)],
        "Pairs": [
            pair_map(stress, sweep),
            Table("Pairs", "", ("Group", "Other group", "At worst", "In scenario"), pairs, on_page=False),
        ],
        "Members": [charge_bars(stress, sweep), by_member(stress, sweep)],
    }
    title = f"Stress sweep of {house.name}" if house.name else "Stress sweep"
    return Report(title, stress.opened.fund, sections, about=extent(stress), source=source)


def _named(case: BookedCase | None) -> Row:
    return (case.scenario, " and ".join(case.groups)) if case else (None, None)


def _share(part: int, whole: int, places: int) -> Fraction | None:
    return Fraction(rounded(Fraction(part, whole), places)) if whole else None
