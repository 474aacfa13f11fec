
// A tree as a Sankey diagram. A node has `name`, `values` (low, mean, high), `texts`, `depth`,
// `children` and `open`.
function drawSankey(svg, root, unit, toggle) {
  const BAR = 3, LINE = 17, GAP = 5, THICKEST = 190, LABEL = 210, LETTER = 6.4;
  const shown = (node) => (node.open ? node.children : []);
  const descend = (node) => [node, ...shown(node).flatMap(descend)];
  const nodes = descend(root);
  const sizes = {
    most: ({ values }) => Math.max(...values.map(Math.abs)),
    mean: ({ values }) => Math.abs(values[1]),
    least: ({ values: [low, , high] }) => (low * high > 0 ? Math.min(Math.abs(low), Math.abs(high)) : 0),
  };
  // With credits, the bands that leave a node are together wider than the node's own.
  const leaving = (node) => shown(node).reduce((sum, child) => sum + sizes.mean(child), 0);
  const extent = (node) => Math.max(sizes.most(node), leaving(node));
  const scale = THICKEST / (Math.max(...nodes.map(extent)) || 1);
  const tiers = Math.max(...nodes.map((node) => node.depth), 1);
  const width = Math.max(svg.parentNode.clientWidth, tiers * 110 + LABEL);
  const step = (width - Math.max(LABEL, 0.4 * width)) / tiers;

  // Each node has rows of the picture to itself, so that no bands cross.
  const below = (node) => shown(node).reduce((sum, child) => sum + room(child), 0);
  const room = (node) => Math.max(below(node), Math.max(extent(node) * scale, LINE) + GAP);
  const middle = new Map();
  const place = (node, top) => {
    middle.set(node, top + room(node) / 2);
    let next = top + (room(node) - below(node)) / 2;
    for (const child of shown(node)) {
      place(child, next);
      next += room(child);
    }
  };
  place(root, LINE); // which leaves room for the root's name above it

  const add = (name, attributes, parent = svg) => {
    const made = parent.appendChild(document.createElementNS(svg.namespaceURI, name));
    for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
    return made;
  };
  const describe = (shape, node) => {
    const [low, mean, high] = node.texts;
    add("title", {}, shape).textContent = `${node.name}: ${mean} ${unit}, from ${low} to ${high}`;
  };
  const band = (node, from, layer) => {
    const half = (sizes[layer](node) * scale) / 2, to = middle.get(node);
    const left = (node.depth - 1) * step + BAR, right = node.depth * step, bend = (left + right) / 2;
    const d = `M${left},${from - half} C${bend},${from - half} ${bend},${to - half} ${right},${to - half}
      V${to + half} C${bend},${to + half} ${bend},${from + half} ${left},${from + half}Z`;
    describe(add("path", { d, class: node.values[1] < 0 ? `${layer} credit` : layer }), node);
  };

  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${width} ${room(root) + LINE}`);
  svg.style.setProperty("--width", `${width}px`);
  for (const layer of Object.keys(sizes)) {
    for (const node of nodes) {
      let top = middle.get(node) - (leaving(node) * scale) / 2;
      for (const child of shown(node)) {
        band(child, top + (sizes.mean(child) * scale) / 2, layer);
        top += sizes.mean(child) * scale;
      }
    }
  }
  for (const node of nodes) {
    const x = node.depth * step, y = middle.get(node);
    const height = Math.max(Math.max(sizes.mean(node), leaving(node)) * scale, 1);
    const group = add("g", node.children.length ? { class: "folds" } : {});
    if (node.children.length) group.onclick = () => toggle(node);
    describe(group, node);
    add("rect", { x, y: y - height / 2, width: BAR, height }, group);
    const space = (shown(node).length ? step : width - x) - 4 * BAR;
    const above = y - (extent(node) * scale + LINE) / 2;
    const letters = [...node.name], fit = Math.max(Math.floor(space / LETTER) - node.texts[1].length - 1, 4);
    const name = letters.length > fit ? `${letters.slice(0, fit - 1).join("")}\u2026` : node.name;
    const label = add("text", node === root ? { x, y: above } : { x: x + 2 * BAR + 1, y }, group);
    label.textContent = `${name} `;
    add("tspan", { "font-weight": 650 }, label).textContent = node.texts[1];
  }
}
