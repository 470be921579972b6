"""Who may do what."""

WORDS = {
    "not-permitted": (
        "{by} does not have the permission {needs:|}, which this needs; ask someone who has it, or an administrator"
    ),
    "over-limit": (
        "{proposal} is for {amount:$}, and {by} may approve at most {limit:$}; someone with a higher limit must "
        "approve it"
    ),
    "needs-no-limit": (
        "{proposal} has no amount that could be compared with {by}'s limit of {limit:$}; someone with no limit must "
        "approve it"
    ),
    "look-alike": (
        "the name {name}, which is spelt {spelt}, looks like another person's name, {other}; use a name that a reader "
        "can tell apart"
    ),
    "too-many-people": (
        "a fund can name at most {most} people; take every permission from others, and then from those who have left"
    ),
    "two-administrators": (
        "this would leave fewer than two [{signed:?}signers][{signed:-}people] who may administer, so no permission "
        "could ever be changed again; give that permission to two of them first"
    ),
    "administrators-no-spare": (
        "Only two signers may administer. If {names:|} loses their only key, it cannot be replaced. Let a third "
        "signer administer, or add a spare key for each."
    ),
    "no-such-subject": (
        "a second person cannot be required for {subject}; `backstop permission list` shows what one can be "
        "required for"
    ),
    "others-are-operators": (
        'Everyone who is not named is still an operator with no limit. Set the permissions of "others" to end that.'
    ),
    "grant": "{permissions:,}[; approvals up to {limit:$}]",
    "grant.nothing": "none",
    "title.permissions": "Set the permissions of [{person}][{person:-}everyone who is not named]",
    "title.second-person": "Require a second person for {subject}",
    "title.one-person": "Stop requiring a second person for {subject}",
    "title.held": "{what:^}, for which this fund requires a second person",
    "label.may": "Permissions",
    "label.may-until-now": "Permissions until now",
    "field.yes": "yes",
    "label.field": "{name:^}",
    # Tokens and single sign-on.
    "token-permissions": "a token for the staff role must name its permissions, and no other token may name any",
    "name-taken": (
        "the name {name} already belongs to someone with a token or another account; if that is you, an administrator "
        "can join the two with `backstop token link`, giving your subject, {subject}"
    ),
    "account-revoked": (
        "the access of {name} has been revoked; an administrator can restore it with `backstop token link`, giving "
        "the subject {subject}"
    ),
}
