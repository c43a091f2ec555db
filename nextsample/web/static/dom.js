// Building elements. Strings only ever become text nodes, so users' text cannot become markup.

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value != null && value !== false) element.setAttribute(name, value);
  }
  element.append(...present(children));
  return element;
}

function present(children) {
  return children.flat(Infinity).filter((child) => child != null && child !== false);
}

export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Give `parent` these children, touching only what differs, so that focus and taps survive. */
export function show(parent, ...children) {
  const nodes = present(children).map((child) =>
    child instanceof Node ? child : document.createTextNode(child),
  );
  nodes.forEach((node, place) => {
    const old = parent.childNodes[place];
    if (!old) parent.append(node);
    else if (old.nodeName !== node.nodeName) old.replaceWith(node);
    else if (!old.isEqualNode(node)) imitate(old, node);
  });
  while (parent.childNodes.length > nodes.length) parent.lastChild.remove();
}

function imitate(old, node) {
  if (!(node instanceof Element)) {
    old.nodeValue = node.nodeValue;
    return;
  }
  for (const name of old.getAttributeNames()) {
    if (!node.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of node.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  show(old, [...node.childNodes]);
}

export function table(name, headings, rows) {
  const head = html(
    "tr",
    {},
    headings.map((text) => html("th", { scope: "col" }, text)),
  );
  return html(
    "div",
    { class: "scrolls", tabindex: 0, role: "group", "aria-label": `Table: ${headings.join(", ")}` },
    html("table", { class: name }, html("thead", {}, head), html("tbody", {}, rows)),
  );
}

/** A list of [label, value]. Those without a value are left out. */
export function facts(pairs) {
  return html(
    "dl",
    { class: "facts" },
    pairs
      .filter(([, value]) => value != null && value !== "")
      .map(([label, value]) => html("div", {}, html("dt", {}, label), html("dd", {}, value))),
  );
}
