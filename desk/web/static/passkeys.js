// Makes a passkey, and signs with one. The server says what is to be signed, and the fund's own step checks the answer.
"use strict";

{
  const bytes = (text) => Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (c) => c.charCodeAt(0));
  const text = (buffer) =>
    btoa(String.fromCharCode(...new Uint8Array(buffer))).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  const form = document.querySelector("form[data-passkey]"), asked = form.dataset;
  const button = () => form.querySelector("button");  // it is a new one whenever the page is drawn again

  async function make() {
    const made = await navigator.credentials.create({ publicKey: {
      challenge: bytes(asked.challenge),
      rp: { name: "Backstop" },
      // An id of its own each time, or the device would overwrite the passkey that the fund holds now.
      user: { id: crypto.getRandomValues(new Uint8Array(16)), name: asked.name, displayName: asked.name },
      pubKeyCredParams: [-7, -8, -257].map((alg) => ({ type: "public-key", alg })),
    } });
    const { clientDataJSON, attestationObject } = made.response;
    const response = { clientDataJSON: text(clientDataJSON), attestationObject: text(attestationObject) };
    return { credential: JSON.stringify({ id: made.id, rawId: text(made.rawId), type: made.type, response }) };
  }

  async function sign() {
    const { id, response } = await navigator.credentials.get({ publicKey: {
      challenge: bytes(asked.challenge),
      allowCredentials: asked.credentials.split(" ").map((each) => ({ type: "public-key", id: bytes(each) })),
    } });
    return {
      credential: id,
      value: text(response.signature),
      authenticator_data: text(response.authenticatorData),
      client_data: text(response.clientDataJSON),
    };
  }

  function say(words) {
    Object.assign(form.querySelector("[role=alert]"), { textContent: words, hidden: !words });
  }

  async function ask() {
    button().disabled = true;
    say("");
    try {
      const answer = await (asked.passkey === "make" ? make() : sign());
      for (const [name, value] of Object.entries(answer)) form.elements[name].value = value;
      form.submit();
    } catch {
      say("The passkey gave no answer, so nothing was sent. Press the button to try again.");
      button().disabled = false;
      button().focus();
    }
  }

  form.addEventListener("submit", (event) => { event.preventDefault(); ask(); });
  if (/^[\d.]+$|:/.test(location.hostname) || !window.PublicKeyCredential) {
    const port = location.port && `:${location.port}`;
    say(`A passkey cannot be used at this address. Open the desk by its name over HTTPS or, on its own machine, at http://localhost${port}.`);
    button().disabled = true;
  } else if ("atOnce" in asked) ask();
}
