// Searching and sorting the ranking.
const MORE_ROWS = 50;
const alphabet = new Intl.Collator("en", { numeric: true });
const signedStrength = (row) => row.sign * (rows.length - row.rank);
// Rows that tie stay strongest first, which is the order they come in.
const orders = {
  strength: () => 0,
  evidence: (a, b) => b.probability - a.probability || b.level - a.level,
  raising: (a, b) => signedStrength(b) - signedStrength(a),
  lowering: (a, b) => signedStrength(a) - signedStrength(b),
  correlation: (a, b) => b.correlationSize - a.correlationSize,
  name: (a, b) => alphabet.compare(a.name, b.name),
};

function rankingRow(pattern, row) {
  const line = pattern.cloneNode(true);
  const part = (name) => line.querySelector(`.${name}`);
  const button = html("button", { type: "button", class: "variable" }, row.name);
  button.addEventListener("click", () => pickAndShow(row.variable));
  part("variable").replaceWith(button);
  line.dataset.level = part("grade").dataset.level = row.level;
  line.dataset.basis = row.basis;
  part("source").replaceChildren(data.bases[row.basis] ?? "");
  for (const field of ["grade", "chance", "effect", "interval", "correlation"]) {
    part(field)?.replaceChildren(row[field]);
  }
  for (const place of ["low", "effect", "high", "correlation"]) {
    part("track").style.setProperty(`--${place}`, `${row[`${place}_at`] ?? 0}%`);
  }
  part("ring")?.toggleAttribute("hidden", row.correlation_at === null);
  return line;
}

function matching(query) {
  const whole = query.trim().toLowerCase();
  const containing = (words) =>
    rows.filter((row) => words.some((word) => row.name.toLowerCase().includes(word)));
  const found = containing([whole]);
  return found.length ? found : containing(whole.split(/[\s,;]+/).filter(Boolean));
}

function startRanking(body) {
  const pattern = body.rows[0];
  const firstRows = body.rows.length;
  let limit = firstRows;

  function draw() {
    const found = matching(byId("search").value).sort(orders[byId("sort").value]);
    body.replaceChildren(...found.slice(0, limit).map((row) => rankingRow(pattern, row)));
    const kind = found.length < rows.length ? " that match" : "";
    byId("count").textContent = found.length
      ? `Showing ${count(body.rows.length)} of ${count(found.length)}${kind}.`
      : "No variable matches.";
    byId("more").hidden = found.length <= limit;
  }

  for (const control of [byId("search"), byId("sort")]) {
    control.addEventListener("input", () => {
      limit = firstRows;
      draw();
    });
  }
  byId("more").addEventListener("click", () => {
    limit += MORE_ROWS;
    draw();
  });
  draw();
}

if (byId("ranking")) startRanking(byId("ranking").querySelector("tbody"));
