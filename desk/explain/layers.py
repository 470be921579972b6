"""The loss, and the layers that bore it (Rule 1006(b), (e), (g))."""

from decimal import Decimal

from desk.explain.history import Booked, History
from desk.explain.model import Step
from desk.explain.working import Working, less, plus, share, usd
from rulebook.money import total
from rulebook.occ.waterfall import LAYERS, Layer, with_the_house
from rulebook.words import say

_STEPPED = ("own_alongside", "proportionate", "own_after")


def loss_step(history: History, booked: Booked) -> Step:
    detail = booked.detail
    work = Working("loss", "The loss", "Rule 1006(b)")
    parts = [] if detail.restricted else [work.given(say(f"move.{detail.cause.nature}"), detail.cause.amount)]
    proceeds = []
    if any(c.case == booked.case and history.stood_at(c.entry, booked.entry) for c in history.charges):
        work.say("This is a further loss. It meets what the earlier ones left of each layer.")
    else:
        proceeds = _proceeds(work, history, booked)
    if costs := detail.earlier_costs + total(proceeds):
        parts.append(work.given("Costs booked earlier, and close-out of anything unsold", costs))
    if detail.accounts:
        parts.append(work.given("Shortfalls of restricted accounts", total(each.shortfall for each in detail.accounts)))
    if detail.negative_balance:
        parts.append(work.given("The defaulter's negative fund balance", detail.negative_balance))
        work.rests_on("negative-balance")
    work.money("Loss", " − ".join([plus(parts), *map(usd, proceeds)]), detail.charge.loss)
    if detail.charge.loss < 0:
        work.say("The close-out made a gain. It is added to the defaulter's margin, and nobody is charged.")
    return work.step()


def _proceeds(work: Working, history: History, booked: Booked) -> list[Decimal]:
    """Of the firm's portfolios. A restricted account's proceeds are among its own gains."""
    amounts, accounts = [], history.fund.cases[booked.case].accounts
    stakes = sorted(booked.detail.basis.stakes, key=lambda stake: stake.portfolio)
    sold = (history.behind(booked.case, stake) for stake in stakes)
    for held, failures in ((held, failures) for rounds, failures in sold for held in rounds):
        if (account := accounts.get(held.portfolio.account or "")) and account.restricted:
            continue
        if (outcome := held.outcome) and outcome.price is not None:
            name = f"{held.portfolio.id}, round {held.number}"
            work.given(f"Price of {name}", outcome.price)
            formula = f"{share(outcome.sold)} × {usd(outcome.price)}"
            amounts.append(work.money(f"Proceeds of {name}: share sold × price", formula, outcome.proceeds))
            if failed := [each.payment for each in failures if each.round == held.number]:
                formula = less(amounts[-1], work.given(f"Not settled in {name}", total(failed)))
                amounts[-1] = work.money(f"Proceeds of {name} that stand", formula, amounts[-1] - total(failed))
                work.rests_on("failed-winner")
    if amounts:
        work.say("Auction proceeds are taken off the costs. Negative proceeds were paid to the winners, so they add.")
    return amounts


def layers_step(history: History, booked: Booked) -> Step:
    basis, charge = booked.detail.basis, booked.detail.charge
    has_defaulter = booked.case in history.fund.members
    order = "Each layer is used up before the next is touched."
    work = Working("layers", "The layers that bore it", "Rule 1006(b), (e)", order)
    left = work.given("Loss", charge.loss)
    if not has_defaulter:
        work.say("This loss has no defaulter, so it has no defaulter's layers and no priority charges.")
    if basis.barred:
        work.say("The default's cooling-off period had ended, so members could not be charged.", "late-losses-barred")
    elif has_defaulter and charge.deficiency and not charge.priority:
        work.say("No participant was left exposed to a priority charge.")
    stepped = basis.is_stepped and not basis.barred
    for layer in LAYERS:
        if stepped and layer.name in _STEPPED:
            left = _in_steps(work, booked, left) if layer.name == _STEPPED[0] else left
            continue
        # What members could have borne is known only where they were charged all of it.
        held = layer.holds(basis, charge) if layer.holds else layer.total(charge)
        if held or (layer.bearer == "defaulter" and has_defaulter):
            left = _borne(work, layer, left, held, layer.total(charge))
    return work.step()


def _in_steps(work: Working, booked: Booked, left: Decimal) -> Decimal:
    """The proportionate charge stands on both sides of the own funds `after`, so these layers are told together."""
    basis, charge = booked.detail.basis, booked.detail.charge
    weights, limits = with_the_house(basis, charge.priority)
    parts = work.given("All members' funded parts", total(limits[m] for m in basis.weights if weights[m]))
    name, held = "Borne by members' funded parts", [parts]
    if basis.own("alongside"):
        name += " and own funds alongside"
        held.append(work.given(say("holds.own_alongside"), basis.own("alongside")))
    funded = total(charge.funded.values())
    shared = work.money(name, f"min({usd(left)}; {plus(held)})", funded + charge.own_alongside)
    if basis.own("alongside"):
        work.money("Of which the house's", less(shared, work.given("The members' share", funded)), charge.own_alongside)
    left = work.money("Still to bear", less(left, shared), left - shared)
    layers = {layer.name: layer for layer in LAYERS}
    if basis.own("after"):
        left = _borne(work, layers["own_after"], left, basis.own("after"), charge.own_after)
    if further := total(charge.proportionate.values()) - funded:
        left = _borne(work, layers["proportionate"], left, further, further)
    return left


def _borne(work: Working, layer: Layer, left: Decimal, held: Decimal, borne: Decimal) -> Decimal:
    """Returns what is still to bear."""
    name = say(f"bore.{layer.name}")
    if layer.holds is None and borne == left:
        work.money(f"{name}: all the rest", usd(left), borne)
        return left - borne
    work.money(name, f"min({usd(left)}; {usd(work.given(say(f'holds.{layer.name}'), held))})", borne)
    return work.money("Still to bear", less(left, borne), left - borne)


def liability_step(booked: Booked) -> Step:
    charge = booked.detail.charge
    text = "Your own funds bear your loss first. You stay liable for all that they did not bear."
    work = Working("liability", "What you bore, and what you owe", "Rule 1006(b)", text)
    own = [
        work.given("Your margin applied", charge.margin),
        work.given("Your deposit applied", charge.own_contribution),
    ]
    bore = work.money("Borne by you", plus(own), total(own))
    expected = [amount] if (amount := charge.borne_by("guarantor")) else []
    work.money("Borne by others or uncovered", less(charge.loss, bore, *expected), charge.deficiency)
    return work.step()
