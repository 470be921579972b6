// Shows what a bidder has at risk while it types. Nothing is sent, and whole numbers keep it right to the cent.
"use strict";

{
  const form = document.getElementById("bid-risk").closest("form");
  const WHOLE = 1000000n; // 100%, in a bid's smallest step
  const fraction = (text) => `${text}/1`.split("/").map(BigInt);

  // The bids' total in steps, or 0 while any of them is not yet a percentage.
  const bidFor = () => {
    let steps = 0n;
    for (const field of form.querySelectorAll("[name=percent]")) {
      const typed = /^\s*(\d{0,3})(?:[.,](\d{0,4}))?\s*%?\s*$/.exec(field.value);
      if (!typed) return 0n;
      steps += BigInt(typed[1] + (typed[2] ?? "").padEnd(4, "0"));
    }
    return steps > WHOLE ? 0n : steps;
  };

  const atRisk = (box, steps, parts) => {
    const [start, startOver] = fraction(box.dataset.start), [slope, slopeOver] = fraction(box.dataset.slope);
    const over = startOver * slopeOver * WHOLE * parts;
    const amount = start * slopeOver * WHOLE * parts - slope * startOver * steps;
    const cents = amount > 0n ? (200n * amount + over) / (2n * over) : 0n;
    return `${box.dataset.prefix}${(cents / 100n).toLocaleString("en-US")}.${String(cents % 100n).padStart(2, "0")}`;
  };

  const show = () => {
    const steps = bidFor(), box = form.querySelector("#bid-risk");
    for (const row of box.querySelectorAll("[data-parts]")) {
      row.hidden = !steps;
      row.querySelector("dt span").textContent = `${Number(steps) / (10000 * row.dataset.parts)}%`;
      row.querySelector("dd").textContent = atRisk(box, steps, BigInt(row.dataset.parts));
    }
  };

  form.addEventListener("input", show);
  addEventListener("redrawn", show);
  addEventListener("pageshow", show); // after the browser has put back what was typed
}
