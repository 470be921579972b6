"""A made-up house, and a made-up default for any member. No firm, position or figure here is real."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from hashlib import sha256
from random import Random

from desk.drills.exercises.briefs import Brief, Premise
from desk.drills.exercises.scene import dice
from desk.files.positions import positions_to_bytes
from rulebook import instructions as i
from rulebook.closeout import OfferAccounts
from rulebook.editions import Rules
from rulebook.fund.state import Founder
from rulebook.house import House, OwnFunds
from rulebook.money import rounded
from rulebook.occ.accounts import AccountTerms, AccountType
from rulebook.occ.positions import Position, nav
from rulebook.zones import zone_info

_MILLION = Decimal(1_000_000)
_MEMBERS = (  # a name, a required contribution and an OTC risk margin, in millions
    ("Alder Securities", "412.6", 1240),
    ("Birch Global Markets", "368.2", 1105),
    ("Catalpa Bank", "301.9", 860),
    ("Dogwood Clearing", "254.3", 610),
    ("Elm Derivatives", "187.5", 720),
    ("Fir Prime Brokerage", "171.8", 455),
    ("Ginkgo Capital Markets", "149.1", 390),
    ("Hazel Trading", "126.4", 345),
    ("Ironwood Options", "98.7", 270),
    ("Juniper Financial", "84.2", 0),
    ("Katsura Securities", "72.9", 190),
    ("Larch Brokerage", "61.3", 0),
    ("Maple Market Makers", "55.6", 140),
    ("Nutmeg Investments", "43.8", 0),
    ("Olive Street Clearing", "36.1", 85),
    ("Poplar Brokers", "27.4", 0),
    ("Quince Trading", "19.9", 0),
    ("Rowan Retail Securities", "14.5", 0),
    ("Spruce Futures", "8.3", 0),
    ("Tupelo Partners", "5.5", 0),
)
_HOUSE = House(name="Arboretum Clearing", own_funds=OwnFunds(before=50 * _MILLION, alongside=75 * _MILLION))
_LEAST_SCALE = _MILLION


def premise() -> Premise:
    members = tuple(
        Founder(
            id=name.split()[0].upper(), name=name, required=Decimal(due) * _MILLION, otc_risk_margin=risk * _MILLION
        )
        for name, due, risk in _MEMBERS
    )
    start = datetime(2026, 3, 2, 8, 5, tzinfo=zone_info(_HOUSE.time_zone))
    return Premise(f"{_HOUSE.name}, a made-up house", members, Rules().of(_HOUSE), start, first="ELM")


def brief(seed: int, member: Founder, others: Sequence[Founder]) -> Brief:
    """In proportion to the member's contribution, and large enough to reach the other members."""
    roll, scale, files = dice(seed, "brief", member.id), max(member.required, _LEAST_SCALE), list[bytes]()

    def about(hundredths: int) -> Decimal:
        return rounded(round(scale * roll.randint(hundredths * 97, hundredths * 103) / 10_000, -4))

    def account(id_: str, type_: AccountType, collateral: int, owed: int) -> AccountTerms:
        files.append(positions_to_bytes(positions := book(roll, -about(owed))))
        held = sha256(files[-1]).hexdigest()
        return AccountTerms(id=id_, type=type_, collateral=about(collateral), nav=nav(positions), positions=held)

    firm = account("FIRM", "firm", 290, 440)
    clients = account("CUSTOMERS", "customer", 210, 120), account("MARKET-MAKERS", "market_maker", 65, 40)
    largest = tuple(other.id for other in sorted(others, key=lambda other: -other.required)[:2])
    offer = {"default": member.id, "accounts": tuple(each.id for each in clients), "members": largest}
    return Brief(
        report=i.ReportDefault(member=member.id, accounts=(firm, *clients), reason="a missed margin call"),
        portfolios=(i.Portfolio(id="FIRM-BOOK", nav=firm.nav, positions=firm.positions, account=firm.id),),
        cost=about(210),
        files=tuple(files),
        offers=(OfferAccounts.model_validate(offer),) if largest else (),
    )


def book(roll: Random, value: Decimal) -> tuple[Position, ...]:
    """Index options, mostly puts that were sold before the market fell. They are worth about `value`."""
    drawn = [
        (f"MADE-UP INDEX {expiry} {kind}{strike}", roll.randint(*sizes), Decimal(roll.randint(95, 105) * mark) / 100)
        for months, expiry in enumerate(("2026-06", "2026-09", "2026-12", "2027-06"), 1)
        for strike in range(4000, 6001, 500)
        for kind, sizes, mark in (
            ("P", (-100, 15), max(0, strike - 4800) + 70 * months),
            ("C", (-25, 30), max(0, 4800 - strike) + 45 * months),
        )
    ]
    lots = abs(value / sum(size * 100 * mark for _, size, mark in drawn))
    held = (Position(series, round(size * lots), Decimal(100), mark) for series, size, mark in drawn)
    return tuple(position for position in held if position.quantity)
