// Shows what an operator's form would do, as it is typed. Without it, that is shown when the form is sent.
"use strict";

{
  const form = document.getElementById("instruction"), glance = document.getElementById("glance");
  let timer, edits = 0;

  async function look() {
    const mine = edits, body = new URLSearchParams(new FormData(form));
    body.set("step", "glance");
    const options = { method: "POST", body, redirect: "manual", signal: AbortSignal.timeout(10000) };
    const html = await fetch(form.getAttribute("action"), options).then((answer) => answer.ok && answer.text()).catch(() => false);
    if (mine !== edits) return;  // it is the answer for something that has since been changed
    if (html) glance.innerHTML = html;
    else glance.textContent = "Backstop did not answer, so this cannot be shown now.";
    glance.removeAttribute("aria-busy");
  }

  addEventListener("fund-changed", look);
  form.addEventListener("input", () => {
    edits += 1;
    glance.setAttribute("aria-busy", "true");
    clearTimeout(timer);
    timer = setTimeout(look, 250);
  });
}
