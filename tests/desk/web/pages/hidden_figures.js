// The amounts and shares that a reader could not see whole without scrolling sideways, and rows hidden without a word.
() => {
  const faults = [], range = document.createRange(), edges = new Map();
  const edgesOf = (element) => {
    if (!element) return [0, document.documentElement.clientWidth];
    if (!edges.has(element)) {
      let [left, right] = edgesOf(element.parentElement);
      if (getComputedStyle(element).overflowX !== "visible") {
        const box = element.getBoundingClientRect();
        [left, right] = [Math.max(left, box.left), Math.min(right, box.right)];
      }
      edges.set(element, [left, right]);
    }
    return edges.get(element);
  };
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  for (let text; (text = texts.nextNode()); ) {
    for (const found of text.data.matchAll(/−?\p{Sc}[\d,.]*\d|\d[\d,]*\.\d\d+%?|\d+%/gu)) {
      if (!text.parentElement.checkVisibility()) continue;
      range.setStart(text, found.index);
      range.setEnd(text, found.index + found[0].length);
      const boxes = [...range.getClientRects()], [left, right] = edgesOf(text.parentElement);
      const where = () => `${found[0]} in ${text.parentElement.closest("[aria-label]")?.ariaLabel ?? text.parentElement.outerHTML.slice(0, 120)}`;
      if (boxes.some((box) => box.left < left - 1 || box.right > right + 1)) faults.push(`cut off: ${where()}`);
      else if (boxes.some((box) => box.top >= boxes[0].bottom - 2)) faults.push(`broken in two: ${where()}`);
    }
  }
  for (const table of document.querySelectorAll(".scroll")) {
    const isSaid = table.nextElementSibling?.matches(".count") && table.nextElementSibling.checkVisibility();
    if (table.checkVisibility() && table.scrollHeight > table.clientHeight + 1 && !isSaid) faults.push(`rows hidden: ${table.ariaLabel}`);
  }
  return faults.slice(0, 5);
}
