
const find = (selector) => document.querySelector(selector);
const spanOf = ({ texts: [low, , high] }) => (low === high ? low : `${low}\u00a0to ${high}`);

// Each row has a `name`, `values` (low, mean, high), `texts` and a `style`. They share one scale.
function drawRanges(box, rows) {
  const all = rows.flatMap((row) => row.values);
  const least = Math.min(...all), size = Math.max(...all) - least;
  const at = (value) => (size ? (100 * (value - least)) / size : 50);
  box.replaceChildren();
  for (const row of rows) {
    const [low, mean, high] = row.values.map(at);
    element("span", { textContent: row.name, className: row.style }, box);
    const track = element("span", { className: `track ${row.style}`, title: `Mean ${row.texts[1]}` }, box);
    Object.assign(element("i", {}, track).style, { left: `${low}%`, width: `${high - low}%` });
    element("b", {}, track).style.left = `${mean}%`;
    element("span", { textContent: spanOf(row), className: `n ${row.style}` }, box);
  }
}

// The mean loses the sources' parts of the gap, and the range shrinks with the standard deviation.
function estimate(one, fixed) {
  const { sources } = one.ticks, mean = one.range.values[1];
  const sum = (some, field) => some.reduce((total, source) => total + source[field], 0);
  const left = sum(sources.filter((source) => !fixed.includes(source)), "share");
  const values = one.range.values.map((x) => mean - sum(fixed, "gap") + (x - mean) * Math.sqrt(left));
  const digits = { minimumSignificantDigits: one.digits, maximumSignificantDigits: one.digits };
  const text = (x) => {
    const isPlain = !x || (Math.abs(x) >= 1e-4 && Math.abs(x) < 1e13);
    return (isPlain ? x.toLocaleString("en-US", digits) : x.toExponential(one.digits - 1)).replaceAll("-", "\u2212");
  };
  return { values, texts: values.map(text) };
}

// `ticked` holds names, so that the ticks stay when another case is picked.
function showTicks(one, ticked) {
  const { sources, reruns } = one.ticks;
  const refresh = () => {
    const fixed = sources.filter((source) => ticked.has(source.name));
    const rows = [{ name: "Now", style: "", ...one.range }];
    find("#left").replaceChildren(fixed.length ? "" : "Nothing is ticked.");
    if (fixed.length) {
      const rerun = reruns[fixed.map((source) => sources.indexOf(source)).join()];
      const range = rerun ?? estimate(one, fixed);
      const how = rerun
        ? "That is from a rerun on the same draws."
        : "That is the present range, narrowed by the square root of the share that is not ticked, and moved by the ticked sources' part of the gap between the mean and the single figure. Confirm it with a rerun before you quote it.";
      rows.push({ name: "Left", style: rerun ? "own" : "own estimated", ...range });
      element("b", { textContent: rerun ? "Exact:" : "Estimated:" }, find("#left"));
      find("#left").append(` ${spanOf(range)} ${one.unit} would be left. ${how}`);
    }
    drawRanges(find("#ticks .ranges"), rows);
  };
  find("#sources").replaceChildren();
  for (const { name, text } of sources) {
    const label = element("label", {}, find("#sources"));
    const onchange = ({ target }) => {
      if (target.checked) ticked.add(name);
      else ticked.delete(name);
      refresh();
    };
    element("input", { type: "checkbox", checked: ticked.has(name), onchange }, label);
    element("span", { textContent: name }, label);
    element("span", { textContent: text, className: "n" }, label).style.padding = 0;
  }
  refresh();
}

function showTree(one) {
  const nodes = one.tree.nodes.map((node) => ({ ...node, children: [] })), [root] = nodes;
  const body = find("#tree tbody"), isWide = find("#chain").clientWidth > 500;
  const draw = () => drawSankey(find("#sankey"), root, one.unit, toggle);
  const refresh = () => {
    for (const node of nodes) {
      const parent = nodes[node.parent];
      node.row.hidden = Boolean(parent) && (parent.row.hidden || !parent.open);
      node.button?.setAttribute("aria-expanded", node.open);
    }
    draw();
  };
  const toggle = (node) => {
    node.open = !node.open;
    refresh();
  };
  const openAll = (open) => {
    for (const node of nodes) node.open = open || node === root;
    refresh();
  };
  for (const node of nodes) {
    nodes[node.parent]?.children.push(node);
    node.depth = node === root ? 0 : nodes[node.parent].depth + 1;
  }
  // The table has them by their stored amounts, but the page shows their means.
  const size = (node) => (node.kind === "other" ? -1 : Math.abs(node.values[1]));
  for (const node of nodes) node.children.sort((a, b) => size(b) - size(a));
  const descend = (node) => [node, ...node.children.flatMap(descend)];
  body.replaceChildren();
  for (const node of descend(root)) {
    const isLarge = node.depth === 1 && Math.abs(node.values[1]) >= 0.2 * Math.abs(root.values[1]);
    node.open = node === root || (isWide && isLarge && node.children.length > 1);
    node.row = element("tr", { className: node.kind === "activity" ? "" : "remainder" }, body);
    const head = element("th", { scope: "row" }, node.row);
    head.style.setProperty("--depth", node.depth);
    if (node.children.length) node.button = element("button", { onclick: () => toggle(node) }, head);
    (node.button ?? head).textContent = node.name;
    for (const textContent of [node.texts[1], spanOf(node), node.variance]) {
      element("td", { textContent, className: "n" }, node.row);
    }
  }
  find("#tree-note").textContent = one.tree.note;
  find("#unfold").onclick = () => openAll(true);
  find("#fold").onclick = () => openAll(false);
  window.onresize = draw;
  refresh();
}

// A case's `pick` has its place among the `choices` of options, of methods and of scenarios.
function showCase({ cases, choices }, one, ticked) {
  for (const unit of document.querySelectorAll("#explorer .unit")) unit.textContent = one.unit;
  find("#picked-range").textContent = spanOf(one.range);
  find("#picked-mean").textContent = one.range.texts[1];
  find("#picked-single").textContent = one.single;
  for (const [box, axis] of [[find("#by-option"), 0], [find("#by-scenario"), 2]]) {
    const peers = cases.filter(({ pick }) => pick.every((at, i) => i === axis || at === one.pick[i]));
    const row = (peer) => ({ name: choices[axis][peer.pick[axis]], style: peer === one ? "own" : "", ...peer.range });
    box.hidden = peers.length < 2;
    drawRanges(box.querySelector(".ranges"), peers.map(row));
  }
  find("#inputs tbody").replaceChildren();
  for (const texts of one.inputs) {
    const row = element("tr", {}, find("#inputs tbody"));
    texts.forEach((textContent, i) => element("td", { textContent, className: i ? "n" : "" }, row));
  }
  find("#inputs").hidden = !one.inputs.length;
  find("#scores-only").hidden = Boolean(one.tree || one.inputs.length);
  find("#ticks").hidden = !one.ticks;
  find("#chain").hidden = !one.tree;
  if (one.ticks) showTicks(one, ticked);
  if (one.tree) showTree(one);
}

function explore(box) {
  const data = JSON.parse(box.dataset.cases), ticked = new Set();
  const selects = ["Option", "Method", "Scenario"].map((textContent, axis) => {
    const names = data.choices[axis];
    const label = element("label", { textContent, hidden: names.length < 2 }, find("#pickers"));
    const select = element("select", { name: textContent.toLowerCase() }, label);
    select.setAttribute("aria-label", textContent);
    for (const name of names) element("option", { textContent: name }, select);
    element("output", {}, label); // paper gets the whole name
    return select;
  });
  const show = (one) => {
    selects.forEach((select, axis) => {
      select.selectedIndex = one.pick[axis];
      select.nextSibling.textContent = data.choices[axis][one.pick[axis]];
    });
    const names = selects.filter((select) => select.length > 1).map((select) => select.nextSibling.textContent);
    for (const line of box.querySelectorAll(".which")) line.textContent = names.join("; ");
    showCase(data, one, ticked);
  };
  const isPicked = ({ pick }) => pick.every((at, axis) => at === selects[axis].selectedIndex);
  find("#pickers").onchange = () => show(data.cases.find(isPicked));
  for (const link of document.querySelectorAll("[data-case]")) {
    link.onclick = () => show(data.cases[link.dataset.case]);
  }
  box.hidden = false;
  find("#pickers").hidden = find("#picked").hidden = data.cases.length < 2;
  show(data.cases.find((one) => one.tree) ?? data.cases[0]);
}

if (find("#explorer")) explore(find("#explorer"));
