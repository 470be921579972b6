// Puts a newer drawing of the page in place of the one shown. It keeps what was typed, ticked, opened or scrolled to,
// and the focus. Forms keep their elements too, and so their listeners.
//
//   data-kept   marks an element with an id that a script fills, and that is left as it is.
//   "redrawn"   is the window's event for a script that must then do its work again.
"use strict";

const redraw = (() => {
  const PARTS = ["main", ".controls"];
  // The hidden fields that say what a form is about. What was typed never moves to a form about something else.
  const ABOUT = ["default", "portfolio", "round", "member", "case", "proposal", "figures", "numbers", "seen", "debit"];
  const FIELDS = "input:not([type=hidden]), select, textarea";
  const all = (root, selector) => [...root.querySelectorAll(selector)];
  const isTick = (field) => field.type === "checkbox" || field.type === "radio";

  const about = (form) => !form ? "" : [form.getAttribute("action"), ...all(form, "[type=hidden]")
    .filter((field) => ABOUT.includes(field.name)).map((field) => field.value)].join("\n");

  function nameOf(element) {
    const form = about(element.closest("form"));
    if (element.matches("input, select, textarea")) return [form, element.name, isTick(element) && element.value];
    const words = element.firstElementChild?.textContent.replace(/\d+/g, "");  // a count in a summary may change
    if (element.matches("details")) return [form, about(element.querySelector("form")), words];
    return [form, element.getAttribute("href") ?? element.ariaLabel ?? (element.matches("form") || element.textContent)];
  }

  // Each element under a name that its twin in another drawing has too.
  function named(root) {
    const found = new Map(), counts = new Map();
    for (const element of all(root, `form, ${FIELDS}, details, summary, button, a[href], [tabindex]`)) {
      const name = JSON.stringify([element.tagName, ...nameOf(element)]);
      counts.set(name, (counts.get(name) ?? 0) + 1);
      found.set(name + counts.get(name), element);
    }
    return found;
  }

  function isEdited(field) {
    if (isTick(field)) return field.checked !== field.defaultChecked;
    if (!field.options) return field.value !== field.defaultValue;
    return field.selectedIndex !== Math.max(0, [...field.options].findIndex((option) => option.defaultSelected));
  }

  // What differs between two drawings of the same facts is left out.
  const facts = (root) => root.innerHTML.replace(/form:[0-9a-f]{32}|(<time class="left[^>]*>)[^<]*/g, "");
  const approvals = (root) => all(root, "form[action$='/approve']");
  const drawn = new Map(PARTS.flatMap((part) => all(document, part)).map((part) => [part, facts(part)]));

  // The figures under an approver's hand have changed or moved, so one press must not approve them.
  function askToReadAgain(form) {
    const label = Object.assign(document.createElement("label"), { className: "check note warn" });
    const box = Object.assign(document.createElement("input"), { type: "checkbox", required: true });
    label.append(box, " The approvals changed while this page was open. I have read these figures as they now stand.");
    form.prepend(label);
  }

  function keepTyped(old, fresh, typedIn) {
    if (old.matches("select")) {
      if (typedIn.has(old.form)) fresh.value = old.value;
    } else if (typedIn.has(old.form)) fresh.replaceWith(old);
  }

  function keepForm(old, fresh, isTypedIn) {
    // Typed bids go on naming the submission that their writer saw, so that they replace no other unseen.
    for (const name of isTypedIn ? ["form_key", "replaces"] : ["form_key"]) {
      const [was, now] = [old, fresh].map((form) => form.querySelector(`[name=${name}]`));
      if (was && now) now.value = was.value;
    }
    for (const { name, value } of fresh.attributes) old.setAttribute(name, value);
    old.replaceChildren(...fresh.childNodes);
    fresh.replaceWith(old);
  }

  function redrawPart(main, fresh) {
    if (facts(fresh) === drawn.get(main)) return;
    drawn.set(main, facts(fresh));
    const [shown, coming] = [main, fresh].map((root) => approvals(root).map(about).join());
    if (shown && (shown !== coming || approvals(main)[0].querySelector(".check"))) approvals(fresh).forEach(askToReadAgain);

    const olds = named(main), news = named(fresh), twins = [...olds].filter(([name]) => news.has(name));
    const typedIn = new Set(all(main, "form").filter((form) => "typed" in form.dataset || all(form, FIELDS).some(isEdited)));
    const focused = twins.find(([, old]) => old === document.activeElement), place = [scrollX, scrollY];
    const scrolled = twins.map(([name, old]) => [news.get(name), old.scrollLeft, old.scrollTop]);
    const loaded = all(document, "script").map((script) => script.getAttribute("src"));

    for (const old of all(main, "[data-kept]")) fresh.querySelector(`#${old.id}`)?.replaceWith(old);
    for (const [name, old] of twins) {
      if (old.matches("details")) news.get(name).open = old.open;
      else if (old.matches(FIELDS)) keepTyped(old, news.get(name), typedIn);
    }
    for (const [name, old] of twins) if (old.matches("form")) keepForm(old, news.get(name), typedIn.has(old));
    main.replaceChildren(...fresh.childNodes);

    for (const src of all(main, "script").map((script) => script.getAttribute("src"))) {
      if (!loaded.includes(src)) document.head.append(Object.assign(document.createElement("script"), { src }));
    }
    for (const [element, left, top] of scrolled) if (left || top) element.scrollTo(left, top);
    if (focused) (focused[1].isConnected ? focused[1] : news.get(focused[0])).focus({ preventScroll: true });
    scrollTo(...place);
    dispatchEvent(new Event("redrawn"));
  }

  return (page) => {
    for (const part of PARTS) {
      const [shown, fresh] = [document, page].map((root) => root.querySelector(part));
      if (shown && fresh) redrawPart(shown, fresh);
    }
  };
})();
