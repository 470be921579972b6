"""The sweep against brute force: through `whatif` for small funds, and through the booking for larger ones."""

import json
import random
from decimal import Decimal
from fractions import Fraction
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from desk.drills.playing import whatif
from desk.drills.scenario import load_scenario
from desk.stress.scenarios import scenario_file
from rulebook.editions import Rules
from rulebook.fund.state import Founder
from rulebook.house import House, OwnFunds
from rulebook.money import added
from rulebook.occ.parameters import CoolingOffRules
from rulebook.stress import screen
from rulebook.stress.cases import Pair, Reach, Stress
from rulebook.stress.sweep import sweep


def money(cents):
    return Decimal(cents).scaleb(-2)


def stress_of(required, groups, scenarios, own=(0, 0, 0), cap=200):
    """In cents."""
    funds = OwnFunds(**dict(zip(OwnFunds.model_fields, map(money, own), strict=True))) if any(own) else None
    rules = Rules(cooling_off=CoolingOffRules(cap_percent=cap)).of(House(own_funds=funds))
    members = [Founder(id=id_, required=money(cents)) for id_, cents in required.items()]
    exposures = {f"s{n}": {id_: money(cents) for id_, cents in rows.items()} for n, rows in enumerate(scenarios)}
    return Stress(members, rules, {id_: groups[id_] for rows in scenarios for id_ in rows}, exposures)


def drawn(seed, members, scenarios, cap=200):
    """Affiliates, equal and tiny contributions, missing rows, and in each scenario a pair on or by a boundary."""
    draw = random.Random(seed)
    unit = draw.choice([1, 1, 7, 10**8, 10**8, 10**16])
    sizes = [0, 1, 3 * unit, 3 * unit, 10 * unit, draw.randint(1, 40 * unit), draw.randint(1, 40 * unit)]
    required = {f"M{number}": draw.choice(sizes) for number in draw.sample(range(30), members)}
    groups = {id_: f"G{n if n < 2 or draw.random() < 0.7 else draw.randrange(n)}" for n, id_ in enumerate(required)}
    own = [draw.choice([0, 0, unit, draw.randint(1, 60 * unit)]) for _ in range(3)]
    made = []
    for _ in range(scenarios):
        present = [id_ for n, id_ in enumerate(required) if n < 2 or draw.random() < 0.9]
        rows = {m: draw.choice([-unit, 0, required[m], required[m] + 1, draw.randint(0, 20 * unit)]) for m in present}
        pair = draw.sample(sorted({groups[m] for m in present}), 2)
        failing = [m for m in present if groups[m] in pair]
        others = sum(cents for m, cents in required.items() if m not in failing)
        edges = [own[0], own[0] + own[1] + others, sum(own) + others, sum(own) + others * (100 + cap) // 100]
        beyond = max(0, draw.choice(edges) + draw.choice([-1, 0, 0, 1]))
        cuts = [0, *sorted(draw.randint(0, beyond) for _ in failing[1:]), beyond]
        rows |= {m: required[m] + cuts[n + 1] - cuts[n] for n, m in enumerate(failing)}
        made.append(made[-1] if made and draw.random() < 0.15 else rows)
    return stress_of(required, groups, made, own, cap)


def every_pair(stress):
    for name, rows in stress.exposures.items():
        yield from (Pair(name, *two) for two in combinations(sorted({stress.groups[m] for m in rows}), 2))


def check(stress, cases):
    """`cases` has each pair's charges and what it leaves uncovered."""
    found, required = sweep(stress, 3), {member.id: member.required for member in stress.members}
    beyond = {p for p, (charges, left) in cases.items() if left or any(c > required[m] for m, c in charges.items())}
    assert found.cases == len(cases)
    assert found.reaching_members == sum(bool(charges) for charges, _ in cases.values())
    assert found.beyond_prefunded == len(beyond)
    assert found.leaving_uncovered == sum(bool(left) for _, left in cases.values())
    worst = {member: max(charges.get(member, 0) for charges, _ in cases.values()) for member in required}
    assert found.worst_charge == {member: amount for member, amount in worst.items() if amount}
    assert all(cases[case.pair][0][member] == worst[member] for member, case in found.worst_case.items())
    ranks = {
        pair: (left, sum(max(0, loss - required[m]) for m, loss in stress.losses(pair).items()))
        for pair, (_, left) in cases.items()
    }
    assert [ranks[case.pair] for case in found.worst_cases] == sorted(ranks.values(), reverse=True)[:3]

    def reach(pair):
        passed = [True, ranks[pair][1], cases[pair][0], pair in beyond, cases[pair][1]]
        return max(each for each in Reach if passed[each])

    for (row, column), (furthest, scenario) in found.pairs.items():
        groups = tuple(sorted((found.mapped[row], found.mapped[column])))
        assert furthest == reach(Pair(scenario, *groups)) == max(reach(pair) for pair in cases if pair[1:] == groups)
    assert len(found.pairs) == len({pair[1:] for pair in cases})


@settings(max_examples=14)
@given(st.integers(0, 10**6))
def test_the_sweep_equals_every_case_played_through_whatif(tmp_path_factory, seed):
    stress, path, cases = drawn(seed, 4, 2), tmp_path_factory.getbasetemp() / "case.json", {}
    for pair in every_pair(stress):
        path.write_bytes(scenario_file(stress, pair))
        rows, charges, uncovered = stress.exposures[pair.scenario], {}, 0
        written = {d["member"]: Decimal(d["losses"][0]["amount"]) for d in json.loads(path.read_text())["defaults"]}
        assert list(written.items()) == [(m, max(0, rows[m])) for m in sorted(rows) if stress.groups[m] in pair[1:]]
        for default in whatif(load_scenario(path)).result.defaults:
            charges = added(charges, default.charges[0].proportionate)
            uncovered += default.charges[0].uncovered
        cases[pair] = charges, uncovered
    check(stress, cases)


@settings(max_examples=16)
@given(st.integers(0, 10**6), st.sampled_from([200, 200, 0, 33]), st.sampled_from([16, 2**16]))
def test_the_sweep_equals_every_case_booked_under_any_cap_and_in_any_batches(seed, cap, cells):
    stress = drawn(seed, 7, 2, cap)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(screen, "_CELLS", cells)
        check(stress, {case.pair: (case.charges, case.uncovered) for case in map(stress.book, every_pair(stress))})


@settings(max_examples=6)
@given(st.integers(0, 10**6))
def test_a_reverse_factor_is_the_first_at_which_any_case_has_the_effect(seed):
    draw = random.Random(seed)
    required = {id_: draw.randint(10**8, 10**10) for id_ in "ABCDE"}
    scenarios = [{id_: draw.randint(-(10**9), 10**10) for id_ in required} for _ in range(2)]
    own = [draw.choice([0, draw.randint(1, 10**10)]) for _ in range(3)]
    stress = stress_of(required, dict(zip("ABCDE", "ABCDA", strict=True)), scenarios, own)
    for (_, breach), effect in zip(sweep(stress).reverse, ("on_members", "beyond_prefunded", "uncovered"), strict=True):
        assert getattr(stress.book(breach.case.pair, Fraction(breach.factor)), effect)
        less = Fraction(breach.factor) - Fraction(1, 10_000)
        assert not any(getattr(stress.book(pair, less), effect) for pair in every_pair(stress))


def test_reverse_stress_by_hand():
    # B stays within its contribution. A's 50 must pass its own 100, then C's 100 too, then all of C's 300.
    stress = stress_of(dict.fromkeys("ABC", 100_00), {m: m for m in "ABC"}, [{"A": 50_00, "B": 10_00}])
    assert [str(breach.factor) for _, breach in sweep(stress).reverse] == ["2.0001", "4.0001", "8.0001"]


def test_no_factor_makes_a_surplus_a_loss_or_charges_members_who_have_all_failed():
    groups = {m: m for m in "AB"}
    assert not any(dict(sweep(stress_of({"A": 5, "B": 5}, groups, [{"A": -9, "B": 0}])).reverse).values())
    reverse = sweep(stress_of({"A": 500, "B": 500}, groups, [{"A": 1000, "B": 0}])).reverse
    assert (reverse.members_pay, reverse.uncovered.factor) == (None, Decimal("0.5005"))


def test_members_pay_only_once_the_house_has_stopped_winning_the_cents():
    stress = stress_of({"A": 0, "B": 0, "C": 1}, {m: m for m in "AB"}, [{"A": 10_000, "B": 0}], (0, 999, 0))
    assert sweep(stress).reverse.members_pay.factor == Decimal("0.0501")


@pytest.mark.parametrize(("own", "exposure"), [((0, 0, 0), 10**12), ((0, 0, 10**12), 10**11)])
def test_cases_that_all_stop_at_the_cap_or_at_the_contribution_are_not_each_worked_out(own, exposure):
    ids = [f"M{number}" for number in range(30)]
    scenarios = [dict.fromkeys(ids, exposure + number) for number in range(20)]
    found = sweep(stress_of(dict.fromkeys(ids, 10**9), {m: m for m in ids}, scenarios, own), 1)
    assert set(found.worst_charge.values()) == {money(10**9 if any(own) else 3 * 10**9)}
    assert (found.cases, len(found.worst_charge)) == (8700, 30)
    assert found.worked_to_the_cent < 100


def test_a_screen_that_parts_from_the_waterfall_stops_the_sweep(monkeypatch):
    true = screen.shares.to_the_cent
    monkeypatch.setattr(screen.shares, "to_the_cent", lambda *given: true(*given) * 2)
    with pytest.raises(ArithmeticError, match="charge C differently"):
        sweep(stress_of(dict.fromkeys("ABC", 100), {m: m for m in "AB"}, [{"A": 150, "B": 0}]))
