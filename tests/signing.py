"""People with key files, and a fund that they sign for."""

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from desk.client.gateway import default_key
from desk.client.key_files import SigningKey
from rulebook.signers import WEB_SERVICE, Signer
from tests.support import ONE, TWO, Driver

THREE = "operator-3"
KEYS = {name: SigningKey(Ed25519PrivateKey.generate()) for name in (ONE, TWO, THREE, WEB_SERVICE, "stranger")}


def signer(name, key_of=None):
    return Signer(name=name, public_key=KEYS[key_of or name].public_key, vouches=name == WEB_SERVICE)


class SigningDriver(Driver):
    """Staff sign with their own keys, and the web service's key vouches for anyone else."""

    def sign(self, instruction, by, key):
        return KEYS.get(by, KEYS[WEB_SERVICE]).sign(self.id, self.state.signers.fund_code, by, key, instruction)

    async def send(self, instruction, by=ONE, key=None):
        key = key or default_key(instruction)
        signature = self.sign(instruction, by, key) if self.state.signers else None
        return await self.gateway.send(self.id, instruction, by, key, signature)
