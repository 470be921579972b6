// Counts down by the fund's clock, and draws the page again when what it shows has changed. Every page works without it.
//
// A page that a POST drew has no address of its own, so it says how it can be drawn again:
//   data-redraws     on a form is where its hidden fields are posted, with the step `look`, which sends nothing.
//   data-drawn-at    is the address of a page that shows the same.
"use strict";

const page = document.body.dataset;
const POLL_MS = 2500;
const clock = new Intl.DateTimeFormat("en-US", {
  timeZone: page.zone, hourCycle: "h23", timeZoneName: "short", weekday: "short",
  year: "numeric", month: "2-digit", day: "2-digit", hour: "2-digit", minute: "2-digit", second: "2-digit",
});
let reading = { shows: Date.parse(page.now), at: performance.now() };
let ahead = new Set(), due = false, pressed = false, leaving = false;

function left(seconds) {
  if (seconds <= 0) return "time is up";
  const two = (n) => String(n).padStart(2, "0");
  const days = Math.floor(seconds / 86400), hours = Math.floor(seconds / 3600) % 24;
  return days ? `in ${days} d ${hours} h` : `in ${hours}:${two(Math.floor(seconds / 60) % 60)}:${two(seconds % 60)}`;
}

function parts(time) {
  return Object.fromEntries(clock.formatToParts(time).map((part) => [part.type, part.value]));
}

function tick() {
  const now = reading.shows + (page.ticking === "1" ? performance.now() - reading.at : 0);
  const t = parts(now);
  // A browser says GMT+2 where the rest of the page says CEST, so keep the page's word until the clocks change.
  const zone = t.timeZoneName === parts(Date.parse(page.now)).timeZoneName ? page.zoneLabel : t.timeZoneName;
  document.getElementById("clock").textContent =
    `${t.weekday} ${t.year}-${t.month}-${t.day} ${t.hour}:${t.minute}:${t.second} ${zone}`;
  const before = ahead;
  ahead = new Set();
  for (const element of document.querySelectorAll("[data-due]")) {
    const seconds = Math.floor((Date.parse(element.dataset.due) - now) / 1000);
    element.textContent = left(seconds);
    element.classList.toggle("soon", seconds < 600);
    if (seconds >= 0) ahead.add(element.dataset.due);
    else if (before.has(element.dataset.due)) due = true;  // a passing deadline changes a page, though nothing is recorded
  }
}

const SIGNED_OUT = "Your session has ended. Sign in again before you act.";
const ask = (address, more) => fetch(address, { redirect: "manual", signal: AbortSignal.timeout(10000), ...more });
const writerOf = (root) => root.querySelector("[data-writer]").dataset.writer;

function askForThePage() {
  if (!("posted" in page)) return ask(location.href);
  const form = document.querySelector("form[data-redraws]"), same = document.querySelector("[data-drawn-at]");
  if (!form) return same && ask(same.dataset.drawnAt);
  const body = new URLSearchParams([...form.querySelectorAll("[type=hidden]")].map((field) => [field.name, field.value]));
  body.set("step", "look");
  return ask(form.dataset.redraws, { method: "POST", body });
}

let lasting = "";  // why this page cannot be drawn again

async function refresh(mark) {
  const answer = await askForThePage();
  if (!answer) document.getElementById("changed").hidden = !document.querySelector("main .todo");
  else if (answer.status === 429 || answer.status >= 500) throw new Error(answer.statusText);
  else if (answer.status !== 204) {
    const fresh = new DOMParser().parseFromString(await answer.text(), "text/html");
    if (pressed || leaving) return;  // nothing moves in the middle of a click, and the next poll asks again
    if (!fresh.body.dataset.poll || writerOf(fresh) !== writerOf(document)) {
      lasting = "This page is out of date, and cannot be brought up to date. Reload it before you act.";
    } else {
      redraw(fresh);
      page.ticking = fresh.body.dataset.ticking;
      tick();
    }
  }
  [page.mark, due] = [mark, false];
  dispatchEvent(new Event("fund-changed"));
}

async function poll() {
  let trouble;
  try {
    const answer = await ask(page.poll);
    if (answer.type === "opaqueredirect") trouble = SIGNED_OUT;
    else {
      const news = await answer.json();
      reading = { shows: Date.parse(news.now), at: performance.now() };
      tick();
      if (page.mark && !lasting && (due || news.mark !== page.mark)) await refresh(news.mark);
      trouble = news.trouble || lasting;
    }
  } catch {
    trouble = "Backstop is not answering. This page may be out of date.";
  }
  Object.assign(document.getElementById("trouble"), { textContent: trouble, hidden: !trouble });
  setTimeout(poll, POLL_MS);
}

addEventListener("pointerdown", () => { pressed = true; });
for (const kind of ["pointerup", "pointercancel", "pointermove", "keydown"]) {
  addEventListener(kind, (event) => { pressed = Boolean(event.buttons); });
}
// A download also begins as if the page were being left, so this wears off.
addEventListener("beforeunload", () => { leaving = true; setTimeout(() => { leaving = false; }, POLL_MS); });
tick();
setInterval(tick, 250);
// A default's own workflow can be a moment behind the receipt that this page shows.
setTimeout(poll, document.getElementById("receipt") ? 400 : POLL_MS);
