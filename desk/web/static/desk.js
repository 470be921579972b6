// Counts down by the fund's clock, and says when the page has gone stale. Every page works without it.
"use strict";

const page = document.body.dataset;
const POLL_MS = 3000;
const clock = new Intl.DateTimeFormat("en-US", {
  timeZone: page.zone, hourCycle: "h23", timeZoneName: "short", weekday: "short",
  year: "numeric", month: "2-digit", day: "2-digit", hour: "2-digit", minute: "2-digit", second: "2-digit",
});
let reading = { shows: Date.parse(page.now), at: performance.now() };
let touched = false;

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
  for (const element of document.querySelectorAll("[data-due]")) {
    const seconds = Math.floor((Date.parse(element.dataset.due) - now) / 1000);
    element.textContent = left(seconds);
    element.classList.toggle("soon", seconds < 600);
  }
}

// Figures never change under an approver's eyes, and nothing typed or opened is lost.
function changed() {
  if (touched || document.querySelector(".approval, details[open]")) document.getElementById("changed").hidden = false;
  else location.reload();
}

async function poll() {
  let trouble;
  try {
    const answer = await fetch(page.poll, { redirect: "manual", signal: AbortSignal.timeout(10000) });
    if (answer.type === "opaqueredirect") trouble = "Your session has ended. Sign in again before you act.";
    else {
      const news = await answer.json();
      reading = { shows: Date.parse(news.now), at: performance.now() };
      trouble = news.trouble;
      if (page.mark && news.mark !== page.mark) changed();
    }
  } catch {
    trouble = "Backstop is not answering. This page may be out of date.";
  }
  Object.assign(document.getElementById("trouble"), { textContent: trouble, hidden: !trouble });
  setTimeout(poll, POLL_MS);
}

for (const kind of ["input", "keydown", "focusin", "beforeunload"]) {
  addEventListener(kind, () => { touched = true; });
}
tick();
setInterval(tick, 250);
// A default's own workflow can be a moment behind the receipt that this page shows.
setTimeout(poll, document.getElementById("receipt") ? 400 : POLL_MS);
