"""Readings: the choices that Backstop makes where a filing is silent or allows two meanings.

Explanations cite these by id, so an id never changes.
"""

from rulebook.register.accounts import ACCOUNT_READINGS
from rulebook.register.forecasts import FORECAST_READINGS
from rulebook.register.house import HOUSE_READINGS
from rulebook.register.limits import LIMITS
from rulebook.register.provision import Reading
from rulebook.register.resorts import RESORT_READINGS
from rulebook.register.running import RUNNING
from rulebook.register.settlement import SETTLEMENT_READINGS

__all__ = ["READINGS", "Reading"]

READINGS: dict[str, Reading] = {
    "business-day": Reading(
        rule="Rules 1005, 1006(h)",
        title="Business days",
        text="A business day is a weekday on which the NYSE and the Federal Reserve are both open. The house can add "
        "and remove dates.",
    ),
    "suspended-while-bidding": Reading(
        rule="Auction Procedures, Participants",
        title="A participant suspended during bidding",
        text="Its bids fall away. The others' Minimum Participation and Minimum Bid Size are worked out again, and "
        "they are told the new figures.",
    ),
    "amending-an-auction": Reading(
        rule="Auction Procedures, Auction Information",
        title="Amending or cancelling an auction",
        text="Until a round's outcome is approved, two people can correct the NAV, extend the window or cancel the "
        "auction, and every participant is told. A corrected NAV leaves the bids standing and, if bidding is still "
        "open, at least 15 minutes to change them. Wrong positions need a cancellation. A cancelled auction that has "
        "sold nothing puts nobody at risk, its bids stay sealed, and the portfolio can be offered again. If an earlier "
        "round sold something, that sale and the amounts at risk stand.",
    ),
    "suspended-client": Reading(
        rule="Auction Procedures, Participants",
        title="A suspended member as a client",
        text="A suspended member is nobody's client. A bid that gives its id or its name as the client is refused, and "
        "one that was made before the suspension falls away.",
    ),
    "sponsored-bids": Reading(
        rule="Auction Procedures, Minimum Bid Size",
        title="Clients' bids",
        text="A client's bid that a participant sponsors and guarantees is that participant's own, and is one of its "
        "four.",
    ),
    "submission-replaces": Reading(
        rule="Auction Procedures, Minimum Bid Size",
        title="A new submission",
        text="A new submission replaces the participant's last one entirely. One with more than four bids, or for "
        "more than 100% in all, is refused. One below the Minimum Bid Size is taken, with a warning, and marked.",
    ),
    "tie-at-clearing-price": Reading(
        rule="Auction Procedures, Bid Price",
        title="A tie at the Clearing Price",
        text="Bids at exactly the Clearing Price share what is left of the portfolio in proportion to their sizes.",
    ),
    "undersubscribed-round": Reading(
        rule="Auction Procedures, Second Auction Option",
        title="Bids for less than the whole",
        text="Where all bids total less than 100%, management may pick any bid price at which they reach 80%. If it "
        "picks none, the round fails and sells nothing, and all that it offered is offered again.",
    ),
    "won-over-all-rounds": Reading(
        rule="Auction Procedures, Calculation of Priority Assessment",
        title="What a participant won",
        text="Its winning allocation is its share of the original portfolio, added up over all rounds. Where no round "
        "was held, nobody is at risk.",
    ),
    "ranking-round": Reading(
        rule="Auction Procedures, Calculation of Priority Assessment",
        title="The round that ranks the bidders",
        text="Participants are ranked on the first round that sold anything, or on the last round held if none did.",
    ),
    "priority-order": Reading(
        rule="Auction Procedures, Calculation of Priority Assessment",
        title="The order of priority charges",
        text="Those who did not bid are charged first, as one rank. Next, as one rank, come those who bid for less "
        "than their Minimum Bid Size; otherwise a token bid at a good price would buy the safest place. The rest "
        "follow from the worst price to the best, equal prices ranking together.",
    ),
    "ranking-price": Reading(
        rule="Auction Procedures, Calculation of Priority Assessment",
        title="The price of a participant with several bids",
        text="It is the price at which the participant's bids, taken best first, reach its Minimum Bid Size. A "
        "further bid beyond the minimum therefore cannot worsen its rank.",
    ),
    "priority-limit": Reading(
        rule="Rule 1106(e)(2)(C)",
        title="The limit on priority charges",
        text="The limit applies to the default as a whole: the member's required contribution, less the priority "
        "charges already made on it for that default, and never more than its room under the cooling-off cap. "
        "Where its amounts at risk exceed the limit, the limit is spread over the portfolios in proportion to "
        "them.",
    ),
    "priority-across-portfolios": Reading(
        rule="Rule 1106(e)(2)(C)",
        title="Priority charges over several portfolios",
        text="The deficiency that priority charges meet is spread over the portfolios in proportion to the total "
        "still at risk in each.",
    ),
    "negative-balance": Reading(
        rule="Rule 1006(b)",
        title="A defaulter's unpaid charges",
        text="A defaulter whose fund balance is negative, because it was charged and never paid, has that amount "
        "added to its first loss.",
    ),
    "shortfall-to-others": Reading(
        rule="Rule 1006(b), Interpretation .01",
        title="A share that a member cannot bear",
        text="The part of a member's proportionate share that exceeds its room under the cap is shared among the "
        "members that still have room.",
    ),
    "event-date": Reading(
        rule="Rule 1006(h)(B)",
        title="The date of a default",
        text="The event behind a default occurs on the day on which the member is suspended.",
    ),
    "day-zero": Reading(
        rule="Rule 1006(h)(B)",
        title="Counting the fifteen days",
        text="The date of the opening proportionate charge is day 0. The period runs to midnight, house time, at "
        "the end of day 15.",
    ),
    "cap-as-of-day-zero": Reading(
        rule="Rule 1006(h)(B)",
        title="The contribution that sets the cap",
        text="The 200% is measured on the member's required contribution as it stood on day 0. A resizing during the "
        "period changes the weights of later charges, but not the cap.",
    ),
    "priority-counts-toward-cap": Reading(
        rule="Rules 1006(h)(B), 1106(e)(2)(C)",
        title="Priority charges under the cap",
        text="Priority charges made in the period, or together with the charge that opens it, count toward every "
        "member's cap on calls and toward its room. This also keeps the promise of Rule 1106 to a member that "
        "terminates.",
    ),
    "held-open": Reading(
        rule="Rule 1006(h)(B)",
        title="A subsequent default whose loss is not yet known",
        text="The period does not end while the first loss of a subsequent default is undetermined. It lasts at least "
        "through the day of that determination, but never beyond day 20.",
    ),
    "top-up": Reading(
        rule="Rule 1006(h)(A), (C)",
        title="What the cap held back",
        text="When the period ends, each member that stays is called for its charges in the period less its calls. "
        "The notice is dated the day after the last day. Until then the amount is not a deficit under Rule 1005, "
        "and is not called.",
    ),
    "late-losses-barred": Reading(
        rule="Rule 1006(h)(B)",
        title="Which late losses are barred",
        text="The bar also covers a default under a trigger clause that occurred before the period but had a priority "
        "or proportionate charge in it. Otherwise one default could open a second cap.",
    ),
    "no-charge-after-termination": Reading(
        rule="Rule 1006(h)(C)",
        title="A member that has terminated",
        text="It bears the period's charges like any other member and owes no top-up. No charge made after the period "
        "reaches it.",
    ),
    "recovery-order": Reading(
        rule="Rule 1010",
        title="A recovery beyond the proportionate charges",
        text="Once the proportionate charges are repaid, a recovery goes to the house, for its own money and the "
        "uncovered loss; then to those who bore priority charges, in proportion; and last to the defaulter's "
        "estate.",
    ),
    "cross-guaranty-credit": Reading(
        rule="Rule 1006(g), Interpretation .02",
        title="A cross-guaranty receipt after a charge",
        text="It is shared as a recovery is, but credited to the members' fund balances instead of being paid out.",
    ),
    "surplus-counts-as-zero": Reading(
        rule="Rule 1001(a)",
        title="A member in surplus",
        text="A group's exposure in a scenario is the total of its members' exposures. A member's surplus counts as "
        "zero, because the waterfall cannot use it for an affiliate's loss, or for any other.",
    ),
    "minimum-size": Reading(
        rule="Rule 1001(b)",
        title="The minimum size",
        text="The 110% applies to the committed liquidity facilities alone. The cash requirement is added to that at "
        "100%.",
    ),
    "margin-netted-for-test": Reading(
        rule="Rule 1001(c)",
        title="Margin collected on a sufficiency exposure",
        text="Margin collected under Rule 609 is taken off the exposure for the 90% test only. The increase is worked "
        "out on the whole exposure.",
    ),
    "sufficiency-exposure": Reading(
        rule="Rules 609, 1001(c)",
        title="The exposure that a sufficiency test finds",
        text="As in monthly sizing, it is the sum of a scenario's two largest group exposures. Where several "
        "scenarios breach, the fund is increased once, by the one that calls for most.",
    ),
    "maturity-bands": Reading(
        rule="Rule 1002(a)(ii)",
        title="A security on the edge of a band",
        text="Years run by the calendar from the day of valuation. Exactly one year counts at 98%; exactly five years "
        "and exactly ten years count at 96.5%.",
    ),
    "initial-months": Reading(
        rule="Rule 1002(d)",
        title="A new member's three months",
        text="The month of admission is never one of the three, even for a member admitted on the 1st, since that "
        "month did not commence after its admission.",
    ),
    "initial-contributions-deducted": Reading(
        rule="Rule 1003(a), Rule 1006, Interpretation .01",
        title="New members and the variable amount",
        text="The variable amount is the size less all fixed amounts and all initial contributions, and is never "
        "below zero. A member on its initial contribution takes no share of it, nor of the cash requirement.",
    ),
    "zero-measure-dropped": Reading(
        rule="Rule 1003(b)",
        title="A measure that totals zero",
        text="If total risk, open interest or volume is zero across all members, it is dropped and the other weights "
        "are scaled up to 100%.",
    ),
    "equivalent-contracts": Reading(
        rule="Rule 1003, Interpretations .01, .02",
        title="Stock loans and OTC options",
        text="Shares lent or borrowed are divided by a stated divisor, and OTC options multiplied by a stated "
        "multiplier. The results are added to listed contracts, unrounded.",
    ),
    "daily-average": Reading(
        rule="Rule 1003(b)",
        title="Daily averages",
        text="Every member's average is taken over the same days: those of the period for which any member has "
        "figures. A member with no figures for such a day counts as zero on it.",
    ),
    "adjustment-floor": Reading(
        rule="Rules 1003(a), 1004",
        title="A downward adjustment",
        text="An adjustment cannot take a contribution below the member's fixed amount, and does not change its cash "
        "requirement.",
    ),
    "cash-and-total": Reading(
        rule="Rules 1007, 1008",
        title="Deficit and surplus",
        text="The whole requirement and its cash part must both be met. The deficit is the larger of the two "
        "shortfalls. A surplus may be withdrawn only so far as both stay met.",
    ),
    "daily-interest": Reading(
        rule="Rule 1002(c)",
        title="Interest on cash",
        text="Each day's interest is shared by that day's cash deposits, to the cent. The share of a member without "
        "tax documentation is withheld and shown; it does not go to the others.",
    ),
    "expected-shortfall": Reading(
        rule="Rule 601(c)",
        title="The margin model",
        text="The rule leaves the confidence level to the house. Backstop uses the 99% expected shortfall over two "
        "days. This is a model of what the rule describes, and is not OCC's own.",
    ),
    "implied-volatility": Reading(
        rule="Rule 601(c)",
        title="Implied volatility moves",
        text="Implied volatility is one of the prices that are simulated. An option follows the series that is named "
        "for it. With none, its volatility tends to rise as its underlying falls, and moves less for longer expiries.",
    ),
    "option-values": Reading(
        rule="Rule 601(c)",
        title="Options' least values and charges",
        text="An American option is never worth less than its exercise value. A mark of zero, or at or below exercise "
        "value, is margined with a warning. Every short option carries a minimum charge, and an account pays the sum "
        "of those charges if it is more than the simulated shortfall.",
    ),
    "accounts-without-lien": Reading(
        rule="Rule 601(c)",
        title="Accounts outside the paragraph",
        text="Rule 1003 and the fund's sizing count all accounts. Customers' and firm non-lien accounts are margined "
        "as the others are, but their long options give no credit, even against a short position in the same series. "
        "Segregated futures accounts are margined as the firm's.",
    ),
    "mark-to-market-sign": Reading(
        rule="Procedure XV, I.(A)(1)(b), (c), I.(A)(2)(b)",
        title="The sign of a mark-to-market",
        text="A loss adds to the required deposit. A gain reduces it, except where the text sets the gain to zero.",
    ),
    "concentration-haircut": Reading(
        rule="Procedure XV, II.(A)1(a), III",
        title="Collateral over the concentration limit",
        text="The part over the 25% limit takes twice the haircut in all, as the footnote to III says, and not twice "
        "the haircut in addition, as II could be read.",
    ),
    "stress-exposure": Reading(
        rule="Rule 1001(a)",
        title="An exposure worked out from positions",
        text="Where Backstop revalues positions under a stress scenario, each account is taken to hold exactly its "
        "margin requirement, and one account's surplus does not cover another's loss.",
    ),
    "foreign-assets": Reading(
        rule="Rule 1002(a)(iii)",
        title="Foreign currency",
        text="The stated haircut takes the place of the table in (a)(ii). Foreign cash does not count toward the cash "
        "requirement.",
    ),
    "volume-look-back": Reading(
        rule="Rule 1003(b)(iii)",
        title="The period of the volume share",
        text="The text measures a member's volume over a look-back, but all members' volume over the preceding month. "
        "Both are taken over the look-back, so that the shares total 100%.",
    ),
    "adjustment-deferred": Reading(
        rule="Rule 1004",
        title="The hour of a deferred adjustment",
        text="A deficit that is deferred to the month's second business day is due at 09:00, as a sizing deficit is.",
    ),
    "institutional-offsets": Reading(
        rule="Procedure XV, I.(A)(1)(a)(i)",
        title="Institutional offsets",
        text="An offset brings a position toward zero. It never enlarges or reverses it.",
    ),
    "broker-dealer-factor": Reading(
        rule="Procedure XV, I.(A)(3)",
        title="The broker/dealer's factor",
        text="The factor multiplies whichever of the two amounts is the greater.",
    ),
    "concentration-on-market-value": Reading(
        rule="Procedure XV, II.(A)1",
        title="Measuring concentration",
        text="The limits are tested on market value, before haircuts. The pledges of a kind share any excess in "
        "proportion.",
    ),
    "nscc-maturity-bands": Reading(
        rule="Procedure XV, III.(A)",
        title="A security on the edge of an NSCC band",
        text="Each band includes its start, as the last one, of 15 years or greater, does.",
    ),
    **RUNNING,
    **LIMITS,
    **HOUSE_READINGS,
    **ACCOUNT_READINGS,
    **SETTLEMENT_READINGS,
    **FORECAST_READINGS,
    **RESORT_READINGS,
}
