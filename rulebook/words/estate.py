"""The defaulter itself: demands on it, the return of what it has left, and who was told of it."""

WORDS = {
    "notice.demand-withdrawn": (
        "Demand {number}, for {amount:$}, is withdrawn, because {why:=demand}. Do not pay it. "
        "If you owe another amount, you will get a new demand."
    ),
    "demand.changed": "the figures of its charge have changed",
    "demand.rejected": "its charge was rejected",
    "demand.reversed": "its charge was reversed",
    "title.return-estate": "Return {amount:$} to the estate of {default}",
    "entry.estate": "The unused funds of {default}, returned to {to}",
    "move.margin-returned": "Unused margin, returned",
    "move.deposit-returned": "Unused contribution, returned",
    "move.estate-returned": "What recoveries left for the estate, paid out",
    "label.unused-margin": "Unused margin and other funds",
    "label.unused-deposit": "Unused contribution",
    "label.unused-estate": "Left from recoveries",
    "notice.estate-returned": (
        "The house returns {amount:$} of your unused funds to {to}.[ It holds back {held:$} against later costs.]"
    ),
    "later-costs-fall-on-members": (
        "[{held:-}Nothing of {default} will be left. Any later cost of its default will fall on the other members.]"
        "[Any later cost of its default beyond the {held:$} that is held back will fall on the other members.]"
    ),
    "estate-too-early": "Nothing can be returned to {default} until its first loss is booked.",
    "estate-costs-unmet": (
        "The default of {default} has costs of {amount:$} that no loss has met yet. Book a further loss first."
    ),
    "estate-in-debt": (
        "{default} still owes {amount:$}, so nothing can be returned to it. Its statement of claim shows what for."
    ),
    "no-estate": "{default} has no margin, contribution or recovery left to return.",
    "estate-all-held-back": "{default} has {left:$} left, so hold back less than that.",
    "title.told": "{name} was told of the default of {default} on {at:@}",
    "told-in-future": "It is now {now:@}, so nobody can have been told on {at:@}. Record it once it is done.",
    "too-many-told": "The checklist of {default} is full, with {most} records.",
    "whom.house-supervisor": "The house's supervisors",
    "whom.central-bank": "The central bank",
    "whom.member-regulator": "The member's own regulator",
    "whom.protection-scheme": "The scheme that protects its customers",
    "whom.other-houses": "Other clearing houses and exchanges",
    "whom.another-body": "Anyone else",
    "title.lei": "The LEI of {member} is {lei}[, in place of {before}]",
    "no-lei": "{typed} is no LEI. An LEI has 20 letters and digits, and its last two check the others.",
}
