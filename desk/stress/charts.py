"""The sweep's two charts. Floats only place marks."""

from markupsafe import Markup

from desk.reports.rendering import render
from rulebook.money import ZERO
from rulebook.stress.cases import Reach, Stress
from rulebook.stress.sweep import Sweep

REACHES = {
    Reach.DEFAULTERS: "The defaulters' contributions suffice",
    Reach.OWN_FUNDS: "The house's own funds pay",
    Reach.MEMBERS: "Members are charged",
    Reach.BEYOND_PREFUNDED: "Beyond the prefunded resources",
    Reach.UNCOVERED: "A loss is left uncovered",
}
MOST_BARS = 120


def pair_map(stress: Stress, sweep: Sweep) -> Markup:
    """A triangle with one cell for each pair of groups."""
    met = [reach for reach, _ in sweep.pairs.values()]
    return Markup(
        render(
            "pair_map.html",
            groups=sweep.mapped,
            all_groups=len(set(stress.groups.values())),
            pairs=sweep.pairs,
            reaches=REACHES,
            counts={reach: met.count(reach) for reach in Reach if reach in met},
        )
    )


def charge_bars(stress: Stress, sweep: Sweep) -> Markup:
    """The largest contributors' worst charges, each with a mark at its contribution."""
    worst = sweep.worst_charge
    members = sorted(stress.members, key=lambda member: (-member.required, member.id))[:MOST_BARS]
    bars = [(member.id, member.required, worst.get(member.id, ZERO)) for member in members]
    scale = max(max(required, charge) for _, required, charge in bars)
    return Markup(render("charge_bars.html", bars=bars, scale=scale, all_members=len(stress.members)) if worst else "")
