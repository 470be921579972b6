"""A defaulter's accounts: porting, hedges, costs and surplus."""

WORDS = {
    "type.firm": "firm",
    "type.customer": "customer",
    "type.market_maker": "market maker",
    "type.segregated_futures": "segregated futures",
    # An approver's figures.
    "title.accounts": "Record the accounts of {default}",
    "title.port": "Port account{accounts://s} {accounts} of {default} to {member}",
    "title.return-surplus": "Return the surplus of {amount:$} in account{accounts://s} {accounts} of {default}",
    "label.account": "Account {account}",
    "label.accounts-of": "Collateral in {type:=type} accounts",
    "label.more-accounts": "Further accounts",
    "label.offers-ended": "Porting offers that end",
    "label.porting-until": "Accounts can be ported until",
    "label.collateral-moved": "Collateral that moves",
    "label.nav-moved": "NAV of the positions that move",
    "label.loss-account": "Account of the amount entered",
    "label.shortfalls": "Shortfalls of restricted accounts",
    "label.not-closed-out": "Accounts with positions and no close-out booked",
    "label.hedges-unsold": "Hedges that no auction held, by entry",
    "label.returned-to": "Returned to",
    "label.kept-in-account": "Kept in the account, as its surplus",
    "accounts-total": "{amount:$}; accounts: {count:#}",
    "account-terms": "{type:=type}, collateral {collateral:$}, NAV {nav:$}[, positions {file}][ (was {was})]",
    "account-removed": "removed",
    "account-met": (
        "[costs of {costs:$} against][a gain of {gain:$} added to] collateral of {collateral:$}: [shortfall "
        "{shortfall:$}][{shortfall:-}{left:$} is left]"
    ),
    "more-accounts": "{count:#} more (check code {code}). The Accounts page and `accounts show` list them.",
    "receiver-in-doubt": "{member} has given notice of termination, or has an overdue call.",
    "later-costs-fall-on-others": (
        "Nothing will be left in these accounts. Any later cost of theirs will fall on the firm's funds, and then on "
        "the other members."
    ),
    # Answers and warnings.
    "accounts-offered": "Account{accounts://s} {accounts} {accounts:/is/are} offered to {members}, until {until:@}.",
    "offer-answered": "{member} has {answer} account{accounts://s} {accounts}.",
    "offers-withdrawn": "Account{accounts://s} {accounts} {accounts:/is/are} no longer offered.",
    "porting-extended": "The accounts of {default} can be ported until {until:@}.",
    "cost-booked": (
        "Entry {entry} books [a cost of {cost:$}][a gain of {gain:$}] for [account {account}][{account:-}the firm's "
        "accounts] of {default}. The next loss includes it."
    ),
    "acceptance-gone": "The acceptance of account{accounts://s} {accounts} by {member} no longer stands.",
    "cost-after-return": "The surplus of account {account} has been returned, so this cost will fall on others.",
    "hedge-too-late": (
        "Bidders' files were made before hedge {entry}, and do not hold it. If the auction is still open, cancel it "
        "and offer the account again. If not, close the hedge out and book what that costs or brings in."
    ),
    "hedge-was-offered": (
        "Hedge {entry} is in a file that bidders were given. If its positions were wrong, cancel that auction."
    ),
    # Refusals.
    "no-such-account": "{default} has no account {account}.[ Its accounts are {known}.]",
    "portfolio-of-no-account": "Portfolio {portfolio} names account {account}, which the defaulter does not have.",
    "too-many-accounts": "That would make {count:#} accounts, and a default can have {most:#}.",
    "accounts-unchanged": "This changes none of the accounts of {default}.",
    "accounts-after-loss": (
        "The accounts of {default} cannot be changed, because entry {entry} has charged its first loss. Reverse that "
        "first, or record more money for an account as a recovery in it."
    ),
    "account-in-use": "Account {account} has costs or an auction, so it cannot be removed. Correct it instead.",
    "account-ported": "Account {account} has been ported[ to {member}], with its positions and its collateral.",
    "account-returned": "The surplus of account {account} has been returned.",
    "account-offered": "Account {account} is offered for porting. Wait for the answers, or withdraw the offer first.",
    "firm-not-portable": "Account {account} is a firm account, and only a restricted account can be ported.",
    "account-in-deficit": (
        "Account {account} is in deficit (collateral {collateral:$}, NAV {nav:$}), so it cannot be ported."
    ),
    "account-auctioned": "The positions of account {account} have been offered at auction, so it cannot be ported.",
    "account-auctioned-already": "Account {account} has been offered at auction already.",
    "auction-after-loss": (
        "[{proposal} proposes the loss of {default}. Reject it first, since the loss must include this "
        "auction.][{proposal:-}The first loss of {default} has been booked, so close the account out and book what "
        "that costs.]"
    ),
    "account-has-costs": "Account {account} has costs or gains booked, so it cannot be ported.",
    "porting-over": "The porting window of {default} ended at {at:@}. Its remaining accounts are to be closed out.",
    "nothing-to-port": "{default} has no restricted account, and so no porting window.",
    "window-not-longer": "The window already runs until {at:@}. Give a later time.",
    "window-too-long": "One extension must be of less than {days} days. Check the date.",
    "cannot-receive": "{member} is {status}, and only a member in good standing can receive an account.",
    "too-many-receivers": "Account {account} can be offered to at most {most} members at a time.",
    "no-such-offer": "No account {account} of {default} has been offered to {member}.",
    "offer-closed": "The offer of account {account} is closed ({answer}). Ask the house if you want it offered again.",
    "not-offered": "Account {account} has no open offer.",
    "not-accepted": "{member} has not accepted account {account}. Offer it, and wait for the answer.",
    "offer-unheard": (
        "The workflow of the default of {default} has not yet confirmed that no auction holds these accounts. Approve "
        "again in a moment. If this lasts, run `backstop resume`."
    ),
    "multipliers-differ": "Series {series} has a multiplier of {one:#} in one file and {other:#} in another.",
    "cost-of-nothing": "The amount is zero, so there is nothing to book.",
    "gain-after-loss": "{default} has a loss booked, so a gain is now a recovery. Record one, with its account.",
    "gain-before-loss": "{default} has no loss yet. Book the gain as a negative cost, or correct the collateral.",
    "gain-rests-on-loss": (
        "Account{accounts://s} {accounts} had a gain since entry {entry}. Reverse that recovery first."
    ),
    "shortfall-rests-on-return": (
        "Entry {later} charged a shortfall of account {account}, which this surplus would have met. Reverse that loss "
        "first, and book it again afterwards."
    ),
    "surplus-rests-on-gain": (
        "Entry {later} left a later gain in account {account}, because this one had repaid its shortfall. Reverse that "
        "recovery first, and book it again afterwards."
    ),
    "account-needs-close-out": "Cross-guaranty money is the firm's, so it cannot name an account.",
    "too-many-hedges": "A default can have {most:#} hedges. Put several trades in one file.",
    "not-its-hedge": "Portfolio {portfolio} names entry {entry}, which is no unsold hedge of its account.",
    "hedge-left-out": (
        "Hedge {entry} must be sold with portfolio {portfolio}, which does not name it. Decide again with `backstop "
        "auction` or on the desk, which add the hedges."
    ),
    "surplus-too-early": "No surplus can be returned until the first loss of {default} is booked.",
    "firm-has-no-surplus": "Account {account} is a firm account. Its collateral is pooled with the defaulter's margin.",
    "costs-unmet": "Account {account} has costs of {amount:$} that no loss has met yet. Book a further loss first.",
    "no-surplus": "Nothing is left in account {account}.",
    # Notices.
    "notice.porting-offer": (
        "The house offers you account{accounts://s} {accounts} of {case}, which is suspended. The portal shows the "
        "positions and the collateral. Accept or decline in time for the house to approve by {by:@}."
    ),
    "notice.offer-ended": "The offer of account{accounts://s} {accounts} of {case} has ended: {why:=ending}.",
    "ending.withdrawn": "the house has withdrawn it",
    "ending.corrected": "the house has corrected the account, and may offer it again",
    "ending.auctioned": "the positions are being auctioned",
    "ending.ported": "another member has taken it",
    "ending.suspended": "you are suspended",
    "ending.gone": "you are no longer a member",
    "ending.window": "the porting window has closed",
    "notice.ported": (
        "Account{accounts://s} {accounts} of {case} {accounts:/is/are} ported to {receiver}, with the positions and "
        "collateral of {collateral:$} (entry {entry}).[{yours:?} Your transfer file is in the portal.]"
    ),
    "notice.porting-extended": "The accounts of {case} that you were offered can now be ported until {until:@}.",
    "notice.surplus-returned": (
        "The surplus of {amount:$} in account{accounts://s} {accounts} of {case} is returned to {to}."
    ),
    "notice.porting-answer": "{member} has {answer} account{accounts://s} {accounts} of {case}.",
    "notice.window-extended": "{by} has extended the porting window of {case} to {until:@}: {reason}",
    "notice.porting-ending": (
        "The porting window of {case} ends at {until:@}, and account{accounts://s} {accounts} {accounts:/is/are} not "
        "ported. Port in time, or extend the window with `backstop porting extend`."
    ),
    "notice.porting-ended": "The porting window of {case} has ended. Close out account{accounts://s} {accounts}.",
    "receiver.suspended": "is suspended",
    "receiver.gone": "has left the house",
    "notice.acceptance-lapsed": (
        "{member} {standing}, so its offer or acceptance of account{accounts://s} {accounts} of {case} has lapsed. "
        "Offer the account to another member."
    ),
    "notice.offer-crossed": (
        "Account{accounts://s} {accounts} of {case} went to auction during the offer. The offer has ended."
    ),
    "notice.account-restored": (
        "Account{accounts://s} {accounts} of {case} went to auction during the removal. Each is back, as a customer "
        "account with no collateral. Correct that before the first loss."
    ),
    "notice.hedge-not-offered": (
        "Hedge {entry} of {case} was booked after portfolio {portfolio} went to auction, so bidders' files do not hold "
        "it. Cancel the auction and offer the portfolio again, or close the hedge out and book that."
    ),
    "notice.no-such-advice": "Hedge {entry} of {case} names recommendation {number}, which the committee has not made.",
    # The journal, and the workflow.
    "entry.accounts": "Accounts of {default}[: {reason}]",
    "entry.porting": "Porting of account{accounts://s} {accounts} of {default} to {member}",
    "entry.account-cost": "{nature:^} for [account {account} of ]{default}: {reason}",
    "entry.surplus": "Surplus of account{accounts://s} {accounts} of {default}, returned to {to}",
    "move.account-collateral": "Collateral of the accounts",
    "move.collateral-corrected": "Collateral corrected",
    "move.costs-follow": "Costs of account {account}, whose type was corrected",
    "move.ported": "Collateral ported to {member}",
    "move.hedge": "Hedge",
    "move.collateral-applied": "Restricted accounts' costs, met by their own collateral",
    "move.gain-held": "Gain held in its restricted account",
    "move.shortfall": "Shortfalls of restricted accounts",
    "move.surplus-returned": "Surplus returned",
    "due.porting": "The porting window of {default} ends",
    "due.porting-warning": "Operators are warned that the porting window of {default} is ending",
    "workflow.porting": "Porting the accounts of {member}",
    "kind.Porting": "The workflow of a porting window",
    "affected.Porting": "Warnings of the window's end may have come late.",
}
