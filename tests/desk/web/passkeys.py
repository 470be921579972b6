"""Passkeys on Chromium's virtual authenticator. The pages must be opened at `at_localhost(web.url)`."""

from playwright.async_api import expect

DEVICE = {"protocol": "ctap2", "transport": "internal", "hasUserVerification": True, "isUserVerified": True}


def at_localhost(url):
    return url.replace("127.0.0.1", "localhost")


class Passkey:
    """It is touched as soon as a page asks, so a signed form is pressed just as an unsigned one is."""

    @classmethod
    async def make(cls, page, fund):
        """Give the page's signed-in person a device, and make a passkey on the fund's Signers page."""
        made = cls()
        made.browser = await page.context.new_cdp_session(page)
        await made.browser.send("WebAuthn.enable")
        made.device = await made.browser.send("WebAuthn.addVirtualAuthenticator", {"options": DEVICE})
        await page.goto(f"/funds/{fund}/signers")
        async with page.expect_navigation():
            await page.get_by_role("button", name="Make a passkey").click()
        return made

    async def touched(self, whether):
        await self.browser.send("WebAuthn.setAutomaticPresenceSimulation", self.device | {"enabled": whether})


async def appoint(proposer, approver, fund):
    """Make every passkey that is on offer a signer's. Both arguments are pages."""
    await proposer.goto(f"/funds/{fund}/signers")
    for box in await proposer.get_by_role("checkbox", name="Add the passkey").all():
        await box.check()
    await send(proposer, "Propose the change")
    await approver.goto(f"/funds/{fund}")
    await send(approver, "Approve these figures")


async def send(page, button, answer="Accepted."):
    """Press a form's button, and wait through the signing for its receipt."""
    async with page.expect_navigation():
        await page.get_by_role("button", name=button, exact=True).click()
    await expect(page.locator("#receipt")).to_contain_text(answer)
