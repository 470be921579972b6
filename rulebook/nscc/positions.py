"""Procedure XV, I.(A)(1) and (2): the charges on CNS and balance order transactions."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from fractions import Fraction

from rulebook.facts import Fact, RuleError, Words, fact
from rulebook.money import ZERO, Exact, rounded, total
from rulebook.nscc.market import Market, Net, after_offsets, netted, settlement_days
from rulebook.nscc.model import Line, MarketMaker, Member, Position, System, Treatment

_MODEL = ("horizon_days", "lookback_days")


def percent_term(percent: Decimal, value: Exact, side: str | None = None) -> Fact:
    """One term of a line's working. The value is rounded here for the reader; the line's amount uses the exact one."""
    return fact("how.percent-of", percent=percent, value=rounded(value), side=side)


def sum_of(terms: list[Fact]) -> Words:
    return fact("how.sum", terms=terms) if terms else ""


def _each_of(parts: list[Fact]) -> Words:
    return fact("how.each", parts=parts) if parts else ""


def _line(system: System, paragraphs: tuple[str, str], name: str, amount: Exact, working: Words) -> Line:
    paragraph = f"I.(A)(1){paragraphs[0]}" if system == "cns" else f"I.(A)(2){paragraphs[1]}"
    title = fact(f"line.{name}", system=system)
    return Line(paragraph=paragraph, title=title, amount=rounded(amount), working=working)


def family_longs(member: Member, system: System) -> Net:
    """I.(B)(1): the long net positions in family-issued securities of a member rated 5, 6 or 7."""
    family = {security.id for security in member.securities if security.family_issued and (member.rating or 0) >= 5}
    net = netted(position for position in member.positions if position.system == system)
    return {key: quantity for key, quantity in net.items() if key in family and quantity > 0}


def _volatile(member: Member, market: Market, system: System, treatment: Treatment) -> Net:
    net, family = netted(p for p in member.positions if p.system == system), family_longs(member, system)
    return {key: held for key, held in net.items() if key not in family and market.treatment(key) == treatment}


def volatility(member: Member, market: Market, system: System) -> Line:
    """I.(A)(1)(a)(i) and (2)(a)(i): the volatility of the net unsettled positions, as one portfolio."""
    offsets = netted(offset for offset in member.offsets if offset.system == system)
    net, rules = after_offsets(_volatile(member, market, system, "statistical"), offsets), market.rules
    deviation = market.deviation(market.values(net))
    working = fact(
        "how.volatility",
        deviations=rules.standard_deviations,
        days=rules.horizon_days,
        deviation=rounded(Fraction(deviation)),
    )
    line = _line(system, ("(a)(i)", "(a)(i)"), "volatility", market.volatility(deviation), working if net else "")
    return line.but(assumed=rules.assumed(*_MODEL) if net else ())


def excluded_securities(member: Member, market: Market, system: System) -> Line:
    """I.(A)(1)(a)(ii) and (2)(a)(ii): a percentage of the positions left out of the volatility model."""
    parts = [
        (market.rules.less_amenable_percent, market.gross(_volatile(member, market, system, "less_amenable"))),
        (market.rules.complex_percent, market.gross(_volatile(member, market, system, "complex"))),
    ]
    amount = sum(Fraction(rate) * value / 100 for rate, value in parts)
    working = sum_of([percent_term(rate, value) for rate, value in parts if value])
    return _line(system, ("(a)(ii)", "(a)(ii)"), "outside-model", amount, working)


def _marked(positions: Iterable[Position], market: Market, gain_counts: bool) -> tuple[Fraction, Words]:
    """Reading: a loss adds to the deposit and a gain offsets it; the text's "positive number" is a gain."""
    contract = current = Fraction()
    for position in positions:
        quantity, key = Fraction(position.quantity + position.delivered_overnight), position.security
        contract += quantity * Fraction(position.contract_price or market.prior_price(key))
        current += quantity * market.price(key)
    ignored = contract < current and not gain_counts
    working = fact("how.marked", contract=rounded(contract), market=rounded(current), gain_ignored=ignored or None)
    return Fraction() if ignored else contract - current, working if contract or current else ""


def mark_to_market(member: Member, market: Market, system: System) -> Line:
    """I.(A)(1)(b) and (2)(b): contract price against market, less trades under a cross-guaranty."""
    positions = (p for p in member.positions if p.system == system and not p.id_net and not p.cross_guaranty)
    amount, working = _marked(positions, market, gain_counts=system != "cns" or not member.id_net_subscriber)
    return _line(system, ("(b)", "(b)"), "mark-to-market", amount, working)


def id_net_mark_to_market(member: Member, market: Market) -> Line:
    """I.(A)(1)(c): the mark on ID Net transactions, never a credit."""
    amount, working = _marked((p for p in member.positions if p.id_net), market, gain_counts=False)
    return Line(paragraph="I.(A)(1)(c)", title=fact("line.id-net"), amount=rounded(amount), working=working)


def _dominated(maker: MarketMaker, held: Fraction, over_together: bool) -> tuple[Fraction, Fact]:
    capital, charge = Fraction(maker.excess_net_capital), str(maker.charge)
    if held <= capital:
        charge = "together" if over_together and charge == "positions" else "within"
    amount = {"excess": held - capital, "positions": held, "together": held}.get(charge, Fraction())
    return amount, fact("how.dominated", maker=maker.id, held=rounded(held), capital=rounded(capital), charge=charge)


def market_maker_domination(member: Member, market: Market, system: System) -> Line:
    """I.(A)(1)(d) and (2)(c): each market maker against its own capital, and all together against the member's.

    Reading: both tests measure the same positions, so the larger result is charged and not their sum.
    """
    makers = [maker for maker in member.market_makers if maker.system == system]
    held = [(maker, market.gross(after_offsets(maker.positions, maker.offsets))) for maker in makers]
    in_all, capital = sum((value for _, value in held), Fraction()), Fraction(member.capital or ZERO)
    parts = [_dominated(maker, value, in_all > capital) for maker, value in held]
    amount, working = sum((part[0] for part in parts), Fraction()), [part[1] for part in parts]
    if in_all > capital:
        # Positions that NSCC waives still use up the member's capital, but are not themselves charged.
        together = min(in_all - capital, sum((value for maker, value in held if maker.charge != "none"), Fraction()))
        working.append(
            fact("how.dominated-together", held=rounded(in_all), capital=rounded(capital), charge=rounded(together))
        )
        amount = max(amount, together)
    return _line(system, ("(d)", "(c)"), "domination", amount, _each_of(working))


def special_charge(member: Member, system: System) -> Line:
    """I.(A)(1)(e) and (2)(d): left to NSCC's judgement, and so an input."""
    charges = [charge for charge in member.special_charges if charge.system == system]
    working = _each_of([fact("how.special-charge", amount=charge.amount, reason=charge.reason) for charge in charges])
    return _line(system, ("(e)", "(d)"), "special-charge", total(charge.amount for charge in charges), working)


def fails(member: Member, market: Market) -> Line:
    """I.(A)(1)(f): a percentage of long fails and one of short fails, at market."""
    values = market.values(netted(position for position in member.positions if position.fail)).values()
    parts = [
        (market.rules.long_fail_percent, sum(value for value in values if value > 0), "long"),
        (market.rules.short_fail_percent, sum(-value for value in values if value < 0), "short"),
    ]
    amount = rounded(sum(Fraction(rate) * value / 100 for rate, value, _ in parts))
    working = sum_of([percent_term(rate, value, side) for rate, value, side in parts if value])
    return Line(paragraph="I.(A)(1)(f)", title=fact("line.fails"), amount=amount, working=working)


def _activity_charge(market: Market, key: str, value: Fraction) -> Fraction:
    if (treatment := market.treatment(key)) == "statistical":
        return market.volatility(market.deviation({key: value}))
    return abs(value) * Fraction(market.rules.percent(f"{treatment}_percent")) / 100


def _daily_activity(member: Member, market: Market, system: System) -> dict[date, Net]:
    days = settlement_days(member.as_of, market.rules.activity_days, market.calendar)
    trades = [t for t in member.specified_activity if t.system == system and not t.index_receipt and t.day >= days[-1]]
    if closed := {trade.day for trade in trades}.difference(days):
        raise RuleError("activity-on-closed-day", day=min(closed))
    return {day: net for day in days if (net := netted(trade for trade in trades if trade.day == day))}


def specified_activity(member: Member, market: Market, system: System) -> Line:
    """I.(A)(1)(g) and (2)(e): the average of the three highest daily charges. A day with no activity is one of zero."""
    daily, count = _daily_activity(member, market, system), market.rules.activity_highest
    charges = [
        sum(_activity_charge(market, key, Fraction(held) * market.price_on(key, day)) for key, held in net.items())
        for day, net in daily.items()
    ]
    highest = sorted(charges, reverse=True)[:count]
    amounts = [fact("amount", amount=rounded(charge)) for charge in highest]
    working = fact("how.average", amounts=amounts, count=count) if highest else ""
    modelled = any(market.treatment(key) == "statistical" for net in daily.values() for key in net)
    line = _line(system, ("(g)", "(e)"), "activity", Fraction(sum(highest), count), working)
    return line.but(assumed=market.rules.assumed(*_MODEL) if modelled else ())
