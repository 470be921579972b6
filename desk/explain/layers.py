"""The loss, and the layers that bore it (Rule 1006(b), (e), (g))."""

from decimal import Decimal

from desk.explain.history import Booked, History
from desk.explain.model import Step
from desk.explain.working import Working, less, plus, share, usd
from rulebook.money import total

_NATURES = {
    "close-out": "Losses and expenses, apart from any auction",
    "cross-guaranty-payment": "Payment to a cross-guaranty party",
    "cross-guaranty-refund": "Refund to a cross-guaranty party",
    "receipt-failed": "Expected receipt that failed",
    "bank-failure": "Failure of a bank or clearing organisation",
    "tear-up": "Tear-up compensation",
    "borrowing": "Borrowing not repaid",
}


def loss_step(history: History, booked: Booked) -> Step:
    detail = booked.detail
    work = Working("loss", "The loss", "Rule 1006(b)")
    parts = [work.given(_NATURES.get(detail.cause.nature, detail.cause.nature), detail.cause.amount)]
    proceeds = []
    if any(c.case == booked.case and history.stood_at(c.entry, booked.entry) for c in history.charges):
        work.say("This is a further loss. It meets what the earlier ones left of each layer.")
    else:
        proceeds = _proceeds(work, history, booked.case)
    if costs := detail.earlier_costs + total(proceeds):
        parts.append(work.given("Costs booked earlier, and close-out of anything unsold", costs))
    if detail.negative_balance:
        parts.append(work.given("The defaulter's negative fund balance", detail.negative_balance))
        work.rests_on("negative-balance")
    work.money("Loss", " − ".join([plus(parts), *map(usd, proceeds)]), detail.charge.loss)
    if detail.charge.loss < 0:
        work.say("The close-out made a gain. It is added to the defaulter's margin, and nobody is charged.")
    return work.step()


def _proceeds(work: Working, history: History, case: str) -> list[Decimal]:
    amounts = []
    for held in history.rounds:
        if held.default == case and (outcome := held.outcome) and outcome.price is not None:
            name = f"{held.portfolio.id}, round {held.number}"
            work.given(f"Price of {name}", outcome.price)
            formula = f"{share(outcome.sold)} × {usd(outcome.price)}"
            amounts.append(work.money(f"Proceeds of {name}: share sold × price", formula, outcome.proceeds))
    if amounts:
        work.say("Auction proceeds are taken off the costs. Negative proceeds were paid to the winners, so they add.")
    return amounts


def layers_step(history: History, booked: Booked) -> Step:
    basis, charge = booked.detail.basis, booked.detail.charge
    has_defaulter = booked.case in history.fund.members
    order = "Each layer is used up before the next is touched."
    work = Working("layers", "The layers that bore it", "Rule 1006(b), (e)", order)
    left = work.given("Loss", charge.loss)

    def take(name: str, available: Decimal, taken: Decimal) -> None:
        nonlocal left
        work.money(name, f"min({usd(left)}; {usd(available)})", taken)
        left = work.money("Still to bear", less(left, taken), left - taken)

    if has_defaulter:
        take("Borne by its margin", work.given("The defaulter's margin and other funds", basis.margin), charge.margin)
        own = work.given("The defaulter's fund balance", basis.own_balance)
        take("Borne by its own contribution", own, charge.own_contribution)
    else:
        work.say("This loss has no defaulter, so it has no defaulter's layers and no priority charges.")
    if basis.expected_receipt:
        expected = work.given("Receipt expected from a cross-guaranty party", basis.expected_receipt)
        take("Expected cross-guaranty receipt", expected, charge.expected_receipt)
    if (priority := total(charge.priority.values())) and priority == left:
        work.say("Participants' exposures to priority charges covered all that the defaulter's layers left.")
        work.money("Priority charges", usd(left), priority)
        return work.step()
    if priority:
        take("Priority charges", work.given("All exposures to priority charges", priority), priority)
    elif left and has_defaulter and not basis.barred:
        work.say("No participant was left exposed to a priority charge.")
    if basis.house:
        take("The house's own money", work.given("What the house had elected to pay", basis.house), charge.house)
    _last_layers(work, booked, left)
    return work.step()


def _last_layers(work: Working, booked: Booked, left: Decimal) -> None:
    charge = booked.detail.charge
    shared = total(charge.proportionate.values())
    if booked.detail.basis.barred:
        work.say("The default's cooling-off period had ended, so members could not be charged.", "late-losses-barred")
    if charge.uncovered:
        room = work.given("All that members could still be charged", shared)
        work.money("Proportionate charge", f"min({usd(left)}; {usd(room)})", shared)
        work.money("Uncovered", less(left, shared), charge.uncovered)
    elif shared:
        work.money("Proportionate charge: all the rest", usd(left), shared)


def liability_step(booked: Booked) -> Step:
    charge = booked.detail.charge
    text = "Your own funds bear your loss first. You stay liable for all that they did not bear."
    work = Working("liability", "What you bore, and what you owe", "Rule 1006(b)", text)
    own = [
        work.given("Your margin applied", charge.margin),
        work.given("Your deposit applied", charge.own_contribution),
    ]
    bore = work.money("Borne by you", plus(own), total(own))
    expected = [charge.expected_receipt] if charge.expected_receipt else []
    owed = total(charge.on_members.values()) + charge.house + charge.uncovered
    work.money("Borne by others or uncovered", less(charge.loss, bore, *expected), owed)
    return work.step()
