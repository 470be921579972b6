"""The last resorts. The filings name tear-ups and give no rules for any of these, so all of it is Readings."""

from rulebook.register.provision import Provision, Reading, provision

_RULE = "Beyond the filings: last resorts"

RESORT_READINGS: dict[str, Reading] = {
    "open-loss": Reading(
        rule=_RULE,
        title="The open loss",
        text="It is all that the waterfall left uncovered, less what last resorts have met and what recoveries have "
        "paid to the house. A loss with no defaulter has one too. A default does not close while it has one.",
    ),
    "last-resorts-reach": Reading(
        rule=_RULE,
        title="Whom a last resort reaches",
        text="Only members that are neither suspended nor gone. What they give changes no fund balance, counts toward "
        "no cap, opens or extends no period, and is not barred. A member's accounts are never netted. A tie goes to "
        "the smaller member id, and then to the smaller account id, with an unnamed account first.",
    ),
    "open-losses-in-order": Reading(
        rule=_RULE,
        title="Several open losses",
        text="Voluntary payments, the house's payment and haircuts take at most the total that is open. They meet the "
        "losses in the order in which each first had something uncovered. Each loss's part is apportioned among the "
        "members by what is left of each one's amount.",
    ),
    "voluntary-payments": Reading(
        rule=_RULE,
        title="Voluntary payments",
        text="If the accepted offers total more than the open losses, those are apportioned by the offers. Money "
        "counts when it arrives, and any that is no longer needed is returned. A suspension cancels an unpaid offer.",
    ),
    "house-pays-open-loss": Reading(
        rule=_RULE,
        title="The house pays an open loss",
        text="The payment is its own money for that default, as under Rule 1006(e), and needs the same approval. A "
        "write-off is the house paying the rest. A later election applies only to later losses.",
    ),
    "gains-haircut": Reading(
        rule=_RULE,
        title="Gains haircutting",
        text="The haircut is the smaller of the open losses and the house's percentage of one day's gains, cut down "
        "to the cent. It is apportioned by the accounts' gains. Each day's gains are haircut at most once, on at most "
        "the house's number of days until no loss is open. A haircut that takes nothing uses no day.",
    ),
    "tear-up-contracts": Reading(
        rule=_RULE,
        title="Which contracts a tear-up ends",
        text="Only accounts on the other side of a series take part. Volunteers come first, each for at most what it "
        "holds, and by their offers if those are more than is needed. Unless only volunteers take part, the rest is "
        "apportioned by what each account still holds. Anything more is left open.",
    ),
    "tear-up-cost": Reading(
        rule=_RULE,
        title="What a tear-up costs",
        text="An account is owed its contracts × multiplier × the house's price, rounded once for each series. A long "
        "is paid, and a short pays. The net of it all is an ordinary cost of the default, under the cap and the bar.",
    ),
    "tear-up-withholding": Reading(
        rule=_RULE,
        title="What a tear-up withholds",
        text="What its loss leaves uncovered, up to its cost, and in a restricted account up to that account's "
        "shortfall in the loss. This is apportioned among the accounts whose net over all series is positive, by that "
        "net, and meets that default's open loss.",
    ),
    "recovery-after-last-resorts": Reading(
        rule=_RULE,
        title="A recovery after last resorts",
        text="It repays voluntary payments first, and then haircuts and withheld amounts together. Each is "
        "apportioned among the members by what is not yet repaid, and then among a member's accounts. Rule 1010 takes "
        "the rest. A cross-guaranty receipt repays these in cash too, since they came from no fund balance.",
    ),
    "customers-share-not-held": Reading(
        rule=_RULE,
        title="A customers' share is never held",
        text="A share for a customers' account is paid even to a member in debt. An account with no name, or named "
        "firm or house, is the member's own. Any other is taken to be its customers'.",
    ),
}

OF_RESORTS: tuple[Provision, ...] = (
    provision(
        "Last resorts",
        "Meeting an open loss",
        "computed, timed, recorded",
        "Members can pay voluntarily, the house can pay, and a house whose rules allow it can haircut gains. Voluntary "
        "payments follow the outline of OCC's Rule 1011 (SR-OCC-2017-020), which is not among the filings. Gains "
        "haircutting is not OCC's, but one of the tools in CPMI-IOSCO's Recovery of financial market infrastructures.",
        functions="fund.resorts.tool.use fund.resorts.voluntary.accept fund.resorts.haircut.takes "
        "occ.recovery.distribute",
        readings="open-loss last-resorts-reach open-losses-in-order voluntary-payments house-pays-open-loss "
        "gains-haircut recovery-after-last-resorts customers-share-not-held",
    ),
    provision(
        "Tear-ups",
        "Ending positions that nobody will buy",
        "computed, timed, recorded",
        "The defaulter's remaining positions are ended against the opposite ones, series by series, in whole "
        "contracts. This follows the outline of OCC's Rule 1111 (SR-OCC-2017-020), which is not among the filings.",
        functions="occ.tear_up.tear_up fund.resorts.tear_up.tear_up",
        readings="tear-up-contracts tear-up-cost tear-up-withholding",
    ),
)
