// Picking a variable, to see its effect and its neighbours; and the threshold on arrows.
const FEW_NEIGHBOURS = 6;
const [WIDTH, BOX, PITCH, HEADING] = [326, 108, 34, 28];
const LANDING = 12; // between arrows, where they meet the picked variable
let picked;

const threshold = () => Number(byId("threshold")?.value ?? 0);

function makePickable(node, variable) {
  filled(node, { role: "button", tabindex: 0 }, []);
  node.addEventListener("click", () => pickAndShow(variable));
  node.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    pickAndShow(variable);
  });
  return node;
}

function box(variable, x, y, height = 28) {
  const name = data.names[variable];
  const letters = [...name];
  const text = letters.length > 13 ? [...letters.slice(0, 6), "…", ...letters.slice(-6)] : letters;
  return svg(
    "g",
    { class: variable === data.outcome ? "node outcome" : "node", transform: `translate(${x} ${y})` },
    svg("title", {}, name),
    svg("rect", { x: -BOX / 2, y: -height / 2, width: BOX, height, rx: 7 }),
    svg("text", {}, text.join("")),
  );
}

// The picked variable's arrows that reach the threshold, most probable first, in groups.
function neighbourGroups() {
  const groups = [
    { title: "Acting on it", inward: true, links: [] },
    { title: "Linked, direction open", headless: true, links: [] },
    { title: "It acts on", outward: true, links: [] },
  ];
  for (const [source, target, percent, undirected] of data.arrows) {
    if ((source !== picked && target !== picked) || percent < threshold()) continue;
    const group = undirected && !data.averaged ? 1 : target === picked ? 0 : 2;
    groups[group].links.push({ other: source === picked ? target : source, percent, undirected });
  }
  return groups.filter((group) => group.links.length);
}

function neighbourhood(groups, most) {
  const parts = [];
  const placed = [];
  let y = 0;
  for (const group of groups) {
    const shown = group.links.slice(0, most);
    const cut = shown.length < group.links.length;
    const title = group.title + (cut ? ` (${shown.length} of ${count(group.links.length)})` : "");
    parts.push(svg("text", { class: "group", y: y + HEADING - 6 }, title));
    y += HEADING;
    for (const link of shown) {
      placed.push({ ...link, group, y: y + PITCH / 2 });
      y += PITCH;
    }
  }
  const middle = (placed[0].y + placed.at(-1).y) / 2;
  const [left, right] = [BOX + 3, WIDTH - BOX - 3];
  placed.forEach((link, at) => {
    const end = middle + (at - (placed.length - 1) / 2) * LANDING;
    const points = [[left, link.y], [left + 44, link.y], [left + 76, link.y], [right - 36, end], [right, end]];
    const [a, b, c, d, e] = link.group.outward ? points.reverse() : points;
    parts.push(
      svg("path", {
        class: `arrow ${link.undirected ? "undirected" : "directed"}${link.group.headless ? " headless" : ""}`,
        d: link.group.outward ? `M${a}C${b} ${c} ${d}L${e}` : `M${a}L${b}C${c} ${d} ${e}`,
      }),
    );
    parts.at(-1).style.setProperty("--weight", data.averaged ? link.percent / 100 : 0.7);
    if (data.averaged) {
      const odds = link.percent === 100 ? ">99%" : `${link.percent}%`;
      parts.push(svg("text", { class: "odds", x: left + 31, y: link.y }, odds));
    }
    parts.push(makePickable(box(link.other, BOX / 2, link.y), link.other));
  });
  parts.push(box(picked, WIDTH - BOX / 2, middle, Math.max(28, LANDING * placed.length + 4)));
  return svg("svg", { viewBox: `0 0 ${WIDTH} ${y}`, role: "group" }, ...parts);
}

function effectSentence(row) {
  if (data.outcome === null) return "";
  if (picked === data.outcome) return "This is the outcome.";
  if (!row && data.withoutEffect.includes(picked)) return "No effect per unit is given for it.";
  if (!row) return "Its effect was not asked for. Run with the outcome alone to rank every variable.";
  const outcome = data.names[data.outcome];
  const bounds = data.averaged || !data.ranked ? "95% interval" : "range";
  const held = !data.ranked && rows.length > 1 ? ", with the other targets held fixed" : "";
  return [
    row.chance && `Chance of any effect: ${row.chance}.`,
    `Change in ${outcome} per unit${held}: ${row.effect} (${bounds} ${row.interval}).`,
    row.correlation && `Correlation: ${row.correlation}.`,
  ].filter(Boolean).join(" ");
}

function pick(variable, most = FEW_NEIGHBOURS) {
  picked = variable;
  const row = rows.find((candidate) => candidate.variable === variable);
  const groups = neighbourGroups();
  const heading = html("h3", {}, data.names[variable]);
  if (row) heading.append(html("span", { class: "grade", "data-level": row.level }, row.grade));
  const none = data.averaged ? `None of its arrows reaches ${threshold()}%.` : "It has no links.";
  const parts = [heading, html("p", {}, effectSentence(row))];
  parts.push(groups.length ? neighbourhood(groups, most) : html("p", { class: "note" }, none));
  if (groups.some((group) => group.links.length > most)) {
    parts.push(html("button", { type: "button", class: "more" }, "Show all neighbours"));
    parts.at(-1).addEventListener("click", () => pick(variable, Infinity));
  }
  if (data.cutFrom !== null && threshold() <= data.cutFrom && variable !== data.outcome) {
    const text = `Some arrows of ${data.cutFrom}% or less are left out here; edges.csv has them.`;
    parts.push(html("p", { class: "note" }, text));
  }
  const hadFocus = byId("picked").contains(document.activeElement);
  byId("picked").replaceChildren(...parts);
  if (hadFocus) byId("picked").focus({ preventScroll: true });
  for (const node of byId("overview").querySelectorAll(".node")) {
    node.classList.toggle("current", Number(node.dataset.variable) === variable);
  }
}

function pickAndShow(variable) {
  pick(variable);
  byId("pick").value = "";
  byId("picked").scrollIntoView({ block: "nearest" });
}

function pickTyped(event) {
  const typed = event.target.value;
  let variable = data.names.indexOf(typed);
  if (variable < 0) {
    variable = data.names.findIndex((name) => name.toLowerCase() === typed.trim().toLowerCase());
  }
  // "change" comes as the field is left. Drawing again then would swallow a click on a neighbour.
  if (variable >= 0 && event.type === "input") pick(variable);
  if (variable < 0 && typed && event.type === "change") {
    byId("picked").replaceChildren(html("p", {}, `No variable is called ${typed}.`));
  }
}

function applyThreshold() {
  for (const part of byId("overview").querySelectorAll("[data-percent]")) {
    part.classList.toggle("faded", Number(part.dataset.percent) < threshold());
  }
  document.querySelector("#graph output").value = byId("floor").textContent = `${threshold()}%`;
  pick(picked);
}

function startGraph() {
  const nodes = byId("overview").querySelectorAll(".node");
  for (const node of nodes) makePickable(node, Number(node.dataset.variable));
  for (const name of data.names) byId("variables").append(html("option", { value: name }));
  for (const type of ["input", "change"]) byId("pick").addEventListener(type, pickTyped);
  byId("threshold")?.addEventListener("input", applyThreshold);
  filled(byId("picked"), { tabindex: -1 }, []).hidden = false;
  pick(data.outcome ?? Number(nodes[0].dataset.variable));
  // On a phone the picture scrolls sideways: start with the outcome in view.
  const canvas = byId("overview").parentElement;
  const { left, width } = canvas.querySelector(".current").getBoundingClientRect();
  canvas.scrollLeft = left + width / 2 - innerWidth / 2;
}

startGraph();
