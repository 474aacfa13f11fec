"use strict";
const SHOWN = 10;

function element(name, properties, parent) {
  return parent.appendChild(Object.assign(document.createElement(name), properties));
}

function sortBy(table, column, refresh) {
  const header = table.tHead.rows[0].cells[column];
  const numeric = header.classList.contains("n");
  const before = header.getAttribute("aria-sort");
  const up = before ? before === "descending" : !numeric;
  for (const other of header.parentNode.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", up ? "ascending" : "descending");
  const order = (a, b) => {
    if (!numeric) return a.textContent.localeCompare(b.textContent) * (up ? 1 : -1);
    if (!a.dataset.key || !b.dataset.key) return !a.dataset.key - !b.dataset.key;
    return (a.dataset.key - b.dataset.key) * (up ? 1 : -1);
  };
  const rows = [...table.tBodies[0].rows];
  table.tBodies[0].append(...rows.sort((a, b) => order(a.cells[column], b.cells[column])));
  refresh();
}

for (const box of document.querySelectorAll(".table")) {
  const table = box.querySelector("table");
  const rows = table.tBodies[0].rows;
  let all = !box.classList.contains("long");
  let filter, more, count;
  const refresh = () => {
    const wanted = filter ? filter.value.toLowerCase() : "";
    let matches = 0;
    for (const row of rows) {
      const match = row.textContent.toLowerCase().includes(wanted);
      matches += match;
      row.hidden = !match || (!all && matches > SHOWN);
    }
    if (!more) return;
    more.hidden = matches <= SHOWN;
    more.textContent = all ? "Show fewer" : `Show all ${matches}`;
    count.textContent = `${[...rows].filter((row) => !row.hidden).length} of ${rows.length} rows.`;
  };
  if (rows.length > SHOWN) {
    const tools = element("div", { className: "tools" }, box);
    filter = element("input", { type: "search", placeholder: "Filter", oninput: refresh }, tools);
    filter.setAttribute("aria-label", `Filter: ${table.caption.textContent}`);
    if (!all) {
      more = element("button", { onclick: () => { all = !all; refresh(); } }, tools);
      count = element("p", { className: "aside count" }, box);
    }
  }
  [...table.tHead.rows[0].cells].forEach((header, column) => {
    const textContent = header.textContent;
    header.textContent = "";
    element("button", { textContent, onclick: () => sortBy(table, column, refresh) }, header);
  });
  refresh();
}

// Paper cannot be clicked.
let closed = [];
addEventListener("beforeprint", () => {
  closed = [...document.querySelectorAll("details:not([open])")];
  for (const one of closed) one.open = true;
});
addEventListener("afterprint", () => {
  for (const one of closed) one.open = false;
});
