"""Write the made-up month beside this file: 110 members, February 2026, and a fund of about $20 billion.

No figure comes from a real member or clearing house. Run: python examples/month/generate.py
"""

import csv
import random
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

from rulebook.calendar import Calendar

Rows = Iterator[Sequence[object]]
MEMBERS = [f"M{number:03}" for number in range(1, 111)]
SCALE = {member: 1 / rank**1.1 for rank, member in enumerate(MEMBERS, 1)}
GROUPS = {"M001": "G1", "M014": "G1", "M108": "G1", "M002": "G2", "M031": "G2", "M005": "G3", "M006": "G3"}
FEBRUARY = [date(2026, 2, 1) + timedelta(days=count) for count in range(28)]
BUSINESS_DAYS = [day for day in FEBRUARY if Calendar().is_business_day(day)]
SIZING = {"equities-down-25": 13.1e9, "equities-up-18": 7.1e9, "volatility-doubles": 8.4e9, "rates-up-200bp": 2.6e9}
SUFFICIENCY = {"equities-down-30": 12.0e9, "largest-sector-down-40": 9.6e9, "dollar-down-12": 3.0e9}


def exposures(draw: random.Random, scenarios: dict[str, float]) -> Rows:
    yield "scenario", "member", "group", "exposure"
    for scenario, severity in scenarios.items():
        for member in MEMBERS:
            factor = draw.uniform(0.95, 1.25) if member in MEMBERS[:2] else draw.uniform(-0.4, 1.1)
            yield scenario, member, GROUPS.get(member), round(severity * SCALE[member] * factor)


def daily(draw: random.Random) -> Rows:
    figures = "total_risk", "open_interest", "volume"
    yield "id", "date", *figures, "admitted", "initial_contribution", "affiliate_of", "adjustment"
    yield "M020", "", "", "", "", "", "", "", 25_000_000
    yield "M108", "", "", "", "", "", "", "M001", ""
    yield "M109", "", "", "", "", "2025-12-15", 2_000_000, "", ""
    yield "M110", "", "", "", "", "2026-02-27", "", "", ""
    for member in MEMBERS[:-1]:
        usual = [whole * SCALE[member] * draw.uniform(0.8, 1.2) for whole in (9e9, 1.1e8, 2.2e7)]
        for day in BUSINESS_DAYS:
            yield member, day, *(round(figure * draw.uniform(0.9, 1.1)) for figure in usual), "", "", "", ""


def cash_of(member: str) -> int:
    return int(round(9e8 * SCALE[member], -5))


def holdings(draw: random.Random) -> Rows:
    yield "member", "asset", "kind", "market_value", "maturity", "priced_on", "currency", "rate", "haircut"
    for member in MEMBERS:
        yield member, "", "cash", cash_of(member), "", "", "", "", ""
        for maturity in draw.sample(["2026-08-15", "2028-05-15", "2033-11-15", "2046-02-15"], 2):
            value = round(2e9 * SCALE[member] * draw.uniform(0.85, 1.1))
            yield member, f"Treasury {maturity[:4]}", "government", value, maturity, "2026-02-27", "", "", ""
    yield "M007", "Canada 2029", "government", 40_000_000, "2029-06-01", "2026-02-27", "CAD", "0.73", 8


def cash() -> Rows:
    yield "date", "member", "cash"
    yield from (("2026-01-30", member, cash_of(member) + 50_000_000 * (member == "M003")) for member in MEMBERS[:-1])
    yield from (("2026-02-17", member, cash_of(member)) for member in MEMBERS[:-1])
    yield from (("2026-02-27", member, cash_of(member)) for member in MEMBERS)


def interest() -> Rows:
    yield "date", "interest"
    yield from ((day, Decimal("395400.25" if day.day < 17 else "390330.80")) for day in FEBRUARY)


def write(folder: Path) -> None:
    draw = random.Random(2026)
    files: dict[str, Iterable[Sequence[object]]] = {
        "sizing": exposures(draw, SIZING),
        "sufficiency": exposures(draw, SUFFICIENCY),
        "members": daily(draw),
        "holdings": holdings(draw),
        "cash": cash(),
        "interest": interest(),
    }
    for name, rows in files.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    write(Path(__file__).parent)
