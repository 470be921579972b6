"""The house: its own funds, its calendar, and OCC's amounts in its currency."""

WORDS = {
    "face-value": (
        "OCC's figures are taken at face value in {currency}, with no exchange rate: {figures:;}. "
        "Set the house's own in a parameters file."
    ),
    "face-value.figure": "{name} is {amount:$}",
    "valued-in-other-currency": "it is valued in {given}, but the fund's currency is {currency}; set valued_in to that",
    "notice.calendar-updated": (
        "A new version of the calendar libraries has changed {year}.[ These days have opened or closed: {days:,}.]"
        "[{clock:?} The clocks change at other times.] Calls that were issued keep their deadlines."
    ),
    "title.own-funds": "Change the own funds that the house commits",
    "title.refill": "Refill the house's own funds with {amount:$}",
    "label.own-funds-committed": "Committed {tranche} the members' contributions",
    "label.own-funds-left": "Left {tranche} the members' contributions",
    "label.later-charge": "A later charge",
    "amount-becomes": "{old:$} becomes {new:$}",
    "move.own-funds-refilled": "Own funds refilled",
    "move.own-funds-released": "Own funds released to the house",
    "own-funds-unchanged": "the house already commits those amounts; to make good what was used, refill them",
    "own-funds-full": "none of those own funds is used; to commit more, set them",
    "refill-too-large": "only {most:$} of those own funds is used; to commit more, set them",
    "own-funds-changed-since": "own funds have been changed since entry {entry}; set them to the right amounts instead",
    "charged-for-want-of-own-funds": (
        "Entry {later} charged others while these own funds were used, and it stays as it was booked. For the own "
        "funds to bear that loss, reverse it too and book it again."
    ),
    "own-funds-used-since": "a later charge has used the own funds of entry {entry}; reverse that charge first",
}
