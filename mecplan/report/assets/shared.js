// The page's data, and ways to make elements. A name only ever becomes a text node.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const rows = data.rows.map((values, rank) => ({
  ...Object.fromEntries(data.fields.map((field, at) => [field, values[at]])),
  name: data.names[values[0]],
  rank,
}));
const count = (number) => number.toLocaleString("en");

function filled(node, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  node.append(...children);
  return node;
}

function html(tag, attributes, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function svg(tag, attributes, ...children) {
  return filled(document.createElementNS(byId("overview").namespaceURI, tag), attributes, children);
}

for (const controls of document.querySelectorAll(".controls")) controls.hidden = false;
