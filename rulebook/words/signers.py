"""Signers, and why a signature does not count."""

WORDS = {
    "unsigned.missing": "fund {fund} takes only signed instructions, and this one in the name of {by} is not signed",
    "unsigned.no-signers": "this was signed for another fund, since fund {fund} has no signers",
    "unsigned.unknown-key": (
        "this is signed with the key {fingerprint}, which fund {fund} has removed or never held. Two signers can add it"
    ),
    "unsigned.another-name": "this is in the name of {by}, but is signed with a key of {owner}",
    "unsigned.only-vouched": "the web service vouches only for members and systems, so {by} must sign this in person",
    "unsigned.not-phoned-in": "{by} is a signer of the house, and can enter a member's bids only as phoned in",
    "unsigned.not-this": (
        "the signature does not fit this instruction in fund {fund}. It was made for another fund or for something "
        "else, or the instruction has been changed since"
    ),
    "unsigned.stale": (
        "this was signed on {at:@} and received on {received:@}, but a signature counts for only {minutes} minutes. "
        "Check the sender's clock, and sign it again"
    ),
    "unsigned.used": "this signature has been used once already. To send the same instruction again, sign it again",
    "signers.too-many": "a fund can hold at most {most} keys",
    "signers.too-few": "a fund must have at least two signers, each with a key of their own",
    "signers.key-twice": "the key {fingerprint} is listed for {name} already, and a key can be listed only once",
    "signers.name-twice": (
        "{name} and {other} look alike. Spell one person's name in one way, and two people's differently"
    ),
    "signers.no-such-key": "the fund holds no key with the fingerprint {fingerprint}",
    "signers.no-change": "name at least one key to add or remove",
    "signers.own-removal": "{proposal} would remove a key of yours, so only another signer can reject it",
    "signers.proposer-in-doubt": (
        "{proposal} was made in the name of {by}, who is no signer, was none at the time, or has had a key removed "
        "since. Reject it, and have a signer propose it again"
    ),
    "signers.compare": "Have each person read you the fingerprint of their new key. Whoever holds it can act as them.",
    "signers.no-spare": (
        "If {names:|} loses their only key, no two signers are left to replace it, and the fund can approve nothing "
        "again. Add a third signer, or a spare key for each."
    ),
    "signers.none": (
        "This live fund has no signers, so whoever can reach Temporal or the records can act in anyone's name."
    ),
    "signers.no-web-service": (
        "The fund does not hold this web service's key, so it refuses every bid and other instruction of a member. "
        "Give the web service its old key back, or have two signers add its new one."
    ),
    "signers.key": "{name}: {fingerprint}[{vouches:?}, which vouches for members and systems]",
    "title.first-signers": "Require signatures from now on",
    "title.change-signers": "Change the fund's signers",
    "label.key-added": "Key to add",
    "label.key-removed": "Key to remove",
    "label.signers-then": "The signers will be",
    "notice.signers-changed": "{by} and {also} changed the signers.[ Added: {added:;}.][ Removed: {removed:;}.]",
}
