"""A made-up default that is too large for the fund. No firm, position or figure here is real.

The largest member fails with two books. One is sold at a loss that takes every member to its cap. Nobody will buy the
other, so it must be torn up.
"""

from dataclasses import replace
from decimal import Decimal
from hashlib import sha256

from desk.drills.exercises import made_up
from desk.drills.exercises.briefs import Brief, Premise, Unsaleable
from desk.drills.exercises.scene import dice
from desk.files.positions import positions_to_bytes
from desk.files.writing import csv_bytes
from rulebook import instructions as i
from rulebook.editions import Rules
from rulebook.house import GainsHaircut
from rulebook.last_resorts import Gain
from rulebook.money import apportion_units, rounded
from rulebook.occ.accounts import AccountTerms
from rulebook.occ.positions import Position, nav
from rulebook.occ.tear_up import Volunteered

_MILLION = Decimal(1_000_000)
_DEFAULTER, _UNSOLD = "ALDER", "VOLATILITY"
_CALLS = (("2026-06 C30", -310_000, "24.5"), ("2026-06 C40", -420_000, "16.8"), ("2026-09 C50", -260_000, "9.15"))
"""Calls on a volatility index, which the defaulter sold before it leapt: a series, its contracts and its mark."""


def premise(seed: int) -> Premise:
    usual = made_up.premise()
    house = usual.rules.house.but(gains_haircut=GainsHaircut(most_percent=Decimal(25), most_days=3))
    others = [member for member in usual.members if member.id != _DEFAULTER]
    roll, holders = dice(seed, "catastrophe"), [member.id for member in others if member.otc_risk_margin]
    sold = made_up.book(roll, -3_400 * _MILLION)
    unsold = [Position(f"MADE-UP VOLATILITY {name}", size, Decimal(100), Decimal(mark)) for name, size, mark in _CALLS]
    files = positions_to_bytes(sold), positions_to_bytes(unsold)
    firm, volatility = (
        AccountTerms(id=id_, type="firm", collateral=held * _MILLION, nav=nav(book), positions=sha256(data).hexdigest())
        for id_, held, book, data in (("FIRM", 1_900, sold, files[0]), (_UNSOLD, 300, unsold, files[1]))
    )
    holdings = [
        (member, each.series, count)
        for each in unsold
        for member, count in apportion_units(-each.quantity * 3, {m: roll.randint(1, 9) for m in holders}).items()
    ]
    willing = roll.sample(holders, 3)
    brief = Brief(
        report=i.ReportDefault(member=_DEFAULTER, accounts=(firm, volatility), reason="a missed margin call"),
        portfolios=(i.Portfolio(id="FIRM-BOOK", nav=firm.nav, positions=firm.positions, account=firm.id),),
        cost=5_600 * _MILLION,
        files=files,
        unsaleable=Unsaleable(_UNSOLD, csv_bytes(("member", "series", "quantity"), holdings)),
    )
    return replace(
        usual,
        title=f"A catastrophe at {usual.title}",
        rules=Rules().of(house),
        first=_DEFAULTER,
        briefs={_DEFAULTER: brief},
        gains=tuple(Gain(member=m.id, amount=rounded(m.required * roll.randint(-30, 110) / 100)) for m in others),
        volunteers={
            member: tuple(Volunteered(series=series, contracts=n // 2) for m, series, n in holdings if m == member)
            for member in willing
        },
    )
