// Keeps what was typed into a form until it has been sent, so that Back, a reload or a new sign-in loses nothing.
// A draft stays in this tab's own storage, under its writer's name, and never reaches the server.
//
//   data-draft       names a form's draft. With data-typed, the server has drawn what was typed, and that is newer.
//   data-sends       names the draft that a form sends. It is dropped when the next page shows a receipt.
//   data-discards    names the draft that a link gives up.
//   data-returns-to  is where Back and Reload lead in place of a page that a POST drew, which cannot be drawn again.
//                    Every such page names the page that it came from, and a part of it may name a better one.
"use strict";

(() => {
  const SENDING = "sending";
  const writer = document.currentScript.dataset.writer;
  const named = (draft) => `draft ${writer} ${draft}`;
  const kept = (form) => [...form.elements].filter((field) =>
    field.name && !["file", "submit"].includes(field.type) && !["csrf", "form_key", "back"].includes(field.name));
  const read = (form) => JSON.stringify(
    kept(form).map((field) => [field.name, field.type === "checkbox" ? field.checked : field.value]));

  function restore(form, draft) {
    const waiting = JSON.parse(draft);
    for (const field of kept(form)) {
      const at = waiting.findIndex(([name]) => name === field.name);
      if (at >= 0) field[field.type === "checkbox" ? "checked" : "value"] = waiting.splice(at, 1)[0][1];
      else if (field.type === "text") field.value = "";
    }
    form.querySelector("[data-restored]")?.removeAttribute("hidden");
    form.dispatchEvent(new Event("input", { bubbles: true }));
  }

  const instead = [...document.querySelectorAll("[data-returns-to]")].pop();
  if (instead) history.replaceState(null, "", instead.dataset.returnsTo);

  let store;
  try { store = sessionStorage; } catch { return; }  // the browser allows no storage, and the forms work without it

  if (document.querySelector("#receipt:not(.bad)")) store.removeItem(store.getItem(SENDING));
  if (!document.getElementById("sign")) store.removeItem(SENDING);  // its receipt comes after the signing
  const save = (form) => store.setItem(named(form.dataset.draft), read(form));
  for (const form of document.querySelectorAll("form[data-draft]")) {
    const draft = store.getItem(named(form.dataset.draft));
    if ("typed" in form.dataset) save(form);
    else if (draft && draft !== read(form)) restore(form, draft);
  }
  // These listen on the window, since a form or a link can also arrive when the page is drawn again.
  const on = (kind, selector, act) => addEventListener(kind, ({ target }) => {
    const found = target.closest?.(selector);
    if (found) act(found);
  });
  on("input", "form[data-draft]", save);
  on("submit", "form[data-sends]", (form) => store.setItem(SENDING, named(form.dataset.sends)));
  on("click", "[data-discards]", (link) => store.removeItem(named(link.dataset.discards)));
  document.querySelector("form[action='/logout']")?.addEventListener("submit", () => store.clear());
})();
