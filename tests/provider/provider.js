// A real OpenID provider on loopback, for the browser test: node provider.js PORT CALLBACK CLIENT_SECRET PEOPLE
// PEOPLE is JSON, with each login's claims. Any password will do.
import Provider from "oidc-provider";

const [port, callback, secret, listed] = process.argv.slice(2);
const people = JSON.parse(listed);
const provider = new Provider(`http://127.0.0.1:${port}`, {
  clients: [{ client_id: "backstop", client_secret: secret, redirect_uris: [callback] }],
  pkce: { required: () => true },
  claims: { openid: ["sub"], profile: ["name", "groups"] },
  findAccount: (_, sub) => people[sub] && { accountId: sub, claims: () => ({ sub, ...people[sub] }) },
});
provider.listen(Number(port), "127.0.0.1", () => console.log("listening"));
