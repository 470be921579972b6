"""A published sweep."""

WORDS = {
    "sweep-published": "The sweep of {cases:#} cases is published. {members:#} members are each told their own figure.",
    "sweep-is-stale": (
        "this sweep was not worked from the fund's present members and contributions, which differ for {members}. "
        "Sweep the running fund again"
    ),
    "notice.sweep": (
        "The house has tested {cases:#} cases in which two member groups fail under stress. Your worst charge in any "
        "of them is {worst_charge:$}, against your required contribution of {required:$}. Nothing is due."
    ),
}
