"""Commands for the administrator: who may come in over HTTP, and where notices go."""

import re
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from desk.cli.job import Job, moment, permitted, reads
from desk.cli.options import DEFAULT_HOME, ByOption, HomeOption
from desk.console.output import AsJson, print_json, print_table, say, warn
from desk.errors import InputError

if TYPE_CHECKING:
    from records.store import Records

token = typer.Typer(help="Issue, list and revoke tokens for the pages and the API.", no_args_is_help=True)
webhook = typer.Typer(help="Set the addresses that notices are posted to.", no_args_is_help=True)


@token.command()
def issue(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The person or system, as the records will name it.")],
    role: Annotated[
        Literal["operator", "member", "auditor", "system"] | None,
        typer.Option(help="A system can only report defaults."),
    ] = None,
    permission: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="In place of a role: run-default, approve, treasury, administer or audit. It may be repeated.",
        ),
    ] = None,
    expires: Annotated[
        str | None, typer.Option(metavar="WHEN", help="Such as 90d, 8h, 30m or 2026-12-31T17:00. By default, never.")
    ] = None,
    member: Annotated[str | None, typer.Option(metavar="ID", help="The member that it acts for.")] = None,
    fund: Annotated[str | None, typer.Option(metavar="ID", help="Let the token open only this fund.")] = None,
    every_fund: Annotated[
        bool, typer.Option("--every-fund", help="Let a member's token open all its funds, and later drills too.")
    ] = False,
    by: ByOption = None,
    home: HomeOption = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Issue a token. It is shown once, and only its hash is kept.

    A member's token opens one fund, and the others open all. Give a person the name that they use with --by, so
    that they cannot approve their own proposals. An approver's limit is set in the fund, with `backstop permission`.
    """
    from desk.files import validated
    from desk.hosting.home import Home, choose_fund, speak_for_home
    from records.access import Access, Holder
    from rulebook.facts import RuleError
    from rulebook.permissions import EVERY
    from rulebook.words import spoken

    if role is None and member is None and not permission:
        raise InputError("Give --role operator, auditor or system, or --member ID, or --permission NAME.")
    if permission and (role or member):
        raise InputError("Give --permission in place of --role or --member, and not with them.")
    if unknown := set(permission or ()) - {*EVERY, "operator"}:
        raise InputError(f"--permission: there is no permission {min(unknown)}. Choose from {', '.join(EVERY)}.")
    if fund and every_fund:
        raise InputError("Give either --fund or --every-fund.")
    with Home(home).records(create=True) as records:
        speak_for_home(records)
        issuer, until = permitted(records, by, "token issue", None, "administer"), _expiry(expires)
        if fund is not None or (member is not None and not every_fund):
            fund = choose_fund(records, fund)
            _check_member(records, fund, member)
        holder = validated(Holder, {"name": name, "role": role or "member", "member": member, "fund": fund}, "Token")
        holder = Holder.having(holder.name, permission, fund) if permission else holder
        try:
            issued, secret = Access(records.engine).issue(holder, until, issuer)
        except RuleError as error:
            raise InputError(f"No token was issued: {error}.") from None
    if as_json:
        return print_json({"id": issued.id, **dict(holder), "expires_at": until, "token": secret})
    ends = f" It expires on {spoken(until)}." if until else ""
    warn(f"Token {issued.id} for {holder.name} ({holder.standing}).{ends} It cannot be shown again.")
    return say(secret)


@token.command("list")
def list_tokens(home: HomeOption = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """List the tokens, without their secrets.

    An id that begins with sso- is a person who signs in through single sign-on.
    """
    from desk.hosting.home import Home, speak_for_home
    from records.access import Access
    from rulebook.words import spoken

    with Home(home).records() as records:
        speak_for_home(records)
        tokens = Access(records.engine).tokens()
    if as_json:
        return print_json(tokens)
    rows = [
        (
            t.id,
            h.name,
            ", ".join(h.permissions) or h.role,
            h.member,
            h.fund or "all",
            *(at and spoken(at) for at in times),
        )
        for t in tokens
        for h, times in [(t.holder, (t.issued_at, t.expires_at, t.revoked_at))]
    ]
    return print_table("Tokens", ("Id", "Name", "Role", "Member", "Fund", "Issued", "Expires", "Revoked"), rows)


@token.command()
def revoke(
    which: Annotated[
        str, typer.Argument(metavar="ID_OR_NAME", help="One token's id, or a name for all of its tokens.")
    ],
    by: ByOption = None,
    home: HomeOption = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Revoke a token at once, with its browser sessions.

    A person of single sign-on then stays out, until `backstop token link` lets them in again.
    """
    from desk.hosting.home import Home
    from records.access import Access
    from rulebook.approval import same_person

    with Home(home).records() as records:
        access, revoker = Access(records.engine), permitted(records, by, "token revoke", None, "administer")
        ids = [t.id for t in access.tokens() if t.id == which or same_person(t.holder.name, which)]
        if not ids:
            raise InputError(f"No token has the id or name {which}. `backstop token list` shows them.")
        access.revoke(ids, revoker)
    print_json({"revoked": ids}) if as_json else say(f"Revoked {', '.join(ids)}.")


@token.command()
def link(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The person, as the records name them.")],
    subject: Annotated[str, typer.Argument(metavar="SUBJECT", help="The provider's id for them.")],
    by: ByOption = None,
    home: HomeOption = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Give a name to an account of single sign-on.

    Use this for someone who has acted under a token, whose account was made anew, or whose access was revoked. Their
    refused sign-in shows the subject, and so does the security log. Any other account of that name is shut out.
    """
    from desk.files import validated
    from desk.hosting.home import Home
    from desk.hosting.sso_settings import FILE, sso_settings
    from records.access import Access, Account, Holder
    from rulebook.facts import RuleError

    if (settings := sso_settings()) is None:
        raise InputError(f"Single sign-on is not set up. Set {FILE} as it is set for the web service.")
    name = validated(Holder, {"name": name, "role": "staff"}, "Token").name
    with Home(home).records() as records:
        linker = permitted(records, by, "token link", None, "administer")
        try:
            linked = Access(records.engine).link(Account(issuer=settings.issuer, subject=subject), name, linker)
        except RuleError as error:
            raise InputError(f"Nothing was linked: {error}.") from None
    print_json(linked) if as_json else say(f"The subject {subject} of {settings.issuer} now signs in as {name}.")


@webhook.command()
@reads
def add(
    job: Job,
    url: Annotated[str, typer.Argument(metavar="URL", help="The receiver's https address.")],
    member: Annotated[str | None, typer.Option(metavar="ID", help="Post this member's notices.")] = None,
    everyone: Annotated[bool, typer.Option("--everyone", help="Post every member's notices, and the alerts.")] = False,
    by: ByOption = None,
) -> None:
    """Post a fund's new notices to an address. It prints the secret that signs them.

    With neither --member nor --everyone, it gets the operators' alerts.
    """
    from desk.queries.status import current_fund
    from records.webhooks import Webhooks

    if member is not None and everyone:
        raise InputError("Give either --member or --everyone.")
    permitted(job.records, by, "webhook add", None, "administer")
    _check_address(url)
    _check_member(job.records, job.fund, member)
    drill = current_fund(job.records, job.fund).clock.is_drill
    hook, secret = Webhooks(job.records.engine).add(job.fund, url, member, everyone=everyone, drill=drill)
    if job.as_json:
        return print_json(dict(hook) | {"secret": secret})
    warn(f"Webhook {hook.id} is added. Give its receiver this secret, which is not shown again.")
    return say(secret)


@webhook.command("list")
def list_webhooks(home: HomeOption = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """List the webhooks, with the status of their deliveries."""
    from desk.hosting.home import Home
    from records.webhooks import Webhooks

    with Home(home).records() as records:
        store = Webhooks(records.engine)
        found = [(hook, store.deliveries(hook.id)) for hook in store.standing()]
    if as_json:
        return print_json([dict(hook) | {"deliveries": sent} for hook, sent in found])
    rows = []
    for hook, sent in found:
        counts = [sum(d.status == status for d in sent) for status in ("delivered", "trying", "failed")]
        fault = next((d.answer for d in reversed(sent) if d.status != "delivered" and d.answer), None)
        whose = "everyone" if hook.everyone else f"member {hook.member}" if hook.member else "operators"
        rows.append((hook.id, hook.fund, whose, hook.url, *counts, fault))
    headers = ("Id", "Fund", "Notices to", "Address", "Delivered", "Trying", "Failed", "Last fault")
    return print_table("Webhooks", headers, rows)


@webhook.command()
def remove(
    id_: Annotated[str, typer.Argument(metavar="ID", help="As `webhook list` shows it.")],
    by: ByOption = None,
    home: HomeOption = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Stop posting to an address. Deliveries that are being retried stop too."""
    from desk.hosting.home import Home
    from records.webhooks import Webhooks

    with Home(home).records() as records:
        permitted(records, by, "webhook remove", None, "administer")
        if not Webhooks(records.engine).remove(id_):
            raise InputError(f"There is no webhook {id_}. `backstop webhook list` shows them.")
    print_json({"removed": id_}) if as_json else say(f"Removed webhook {id_}.")


def _expiry(text: str | None) -> datetime | None:
    if text is None:
        return None
    now, span = datetime.now(UTC), re.fullmatch(r"(\d{1,4})([dhms])", text.strip())
    units = {"d": "days", "h": "hours", "m": "minutes", "s": "seconds"}
    until = now + timedelta(**{units[span[2]]: int(span[1])}) if span else moment(text, "--expires")
    if until <= now:
        raise InputError("--expires: that time has passed. Give a later one, or a span such as 90d.")
    return until


def _check_member(records: "Records", fund: str, member: str | None) -> None:
    from desk.queries.status import current_fund
    from rulebook.spelling import suggestion

    if member is not None and member not in (members := current_fund(records, fund).members):
        raise InputError(f"{member} is not a member of fund {fund}.{suggestion(member, members)}")


def _check_address(url: str) -> None:
    """Notices hold members' amounts, so they travel in the clear only on loopback."""
    from urllib.parse import urlsplit

    try:
        parts = urlsplit(url)
        host, _ = parts.hostname, parts.port
    except ValueError as error:
        raise InputError(f"URL: {error}") from None
    if parts.scheme not in ("http", "https") or not host or not url.isprintable() or " " in url:
        raise InputError("URL: give an address such as https://example.org/notices")
    if parts.scheme == "http" and host not in ("localhost", "127.0.0.1", "::1"):
        raise InputError("URL: use https. Plain http is taken only for localhost.")
    if parts.username is not None:
        raise InputError("URL: leave out the user and password. The receiver checks each notice's signature instead.")
