// The controls of "Explore the results", and the table and charts that follow them.

const byId = (id) => document.getElementById(id);
const form = document.querySelector("#explorer form");
const inputs = (name) => [...form.querySelectorAll(`input[name=${name}]`)];
const ticked = (name) => inputs(name).flatMap((box) => (box.checked ? [Number(box.value)] : []));
const results = document.querySelector("#explored table");
const unticked = new Set(); // Scenarios, apart from those that a factor leaves out
const SHARE = { kind: "share", factor: 100, unit: "%" };
const LARGEST_WEIGHT = 1e12;

// NaN unless it is a weight. `exact` is what the field showed at first, before any rounding.
function weightIn(input, isUsed, exact = 1) {
  const value = input.value === input.defaultValue ? exact : input.valueAsNumber;
  const isValid = value >= 0 && value <= LARGEST_WEIGHT || value === exact;
  input.disabled = !isUsed;
  input.setAttribute("aria-invalid", isUsed && !isValid);
  return isValid ? value : NaN;
}

function chosenWeights() {
  const filtered = new Set(), times = data.weights.map(() => 1), multipliers = inputs("multiplier");
  inputs("level").forEach((box, at) => {
    const multiplier = weightIn(multipliers[at], box.checked);
    for (const scenario of data.levels[at]) {
      times[scenario] *= multiplier;
      if (!box.checked) filtered.add(scenario);
    }
  });
  const weights = new Map(), fields = inputs("weight");
  inputs("scenario").forEach((box, at) => {
    box.disabled = filtered.has(at);
    box.checked = !box.disabled && !unticked.has(at);
    const weight = weightIn(fields[at], box.checked, data.weights[at]) * times[at];
    if (box.checked) weights.set(at, weight);
  });
  return weights;
}

function showShares(weights) {
  const total = [...weights.values()].reduce((sum, each) => sum + each, 0);
  const share = (at) => amount(total ? weights.get(at) / total : 1 / weights.size, SHARE);
  form.querySelectorAll(".scenarios .share").forEach((place, at) => {
    place.textContent = weights.has(at) && !isNaN(total) ? share(at).replace("under ", "<") : "";
  });
  const used = [...weights.keys()].map((at) => `${data.scenarios[at].label}, ${share(at)}`);
  const isTold = data.scenarios.length > 1 && weights.size && !isNaN(total);
  byId("weights-used").textContent = isTold ? `Scenarios and weights used: ${used.join("; ")}.` : "";
}

function showChanges(options, weights) {
  const out = (all, isKept) => new Set(all.filter((_, at) => !isKept(at)).map((each) => each.name));
  const hidden = out(data.options, (at) => options.includes(at));
  const left = out(data.scenarios, (at) => weights.has(at));
  const changes = [
    hidden.size && `hidden ${hidden.size} of ${data.options.length} options`,
    left.size && `left out ${left.size} of ${data.scenarios.length} scenarios`,
    [...weights].some(([at, weight]) => weight !== data.weights[at]) && "changed the weights",
  ].filter(Boolean);
  byId("changes").textContent = changes.length ? `You have ${new Intl.ListFormat("en").format(changes)}.` : "";
  byId("changed").hidden = !changes.length;
  byId("changed-in-print").media = changes.length ? "print" : "not all";
  hideEverywhere(hidden, left);
}

// "Not run" would mislead where it is the reader who left out what an objective needs.
function verdictLook(verdict, measures, weights) {
  const isLeftOut = measures.some((each) => each.objective && lacksScenario(each.objective, weights));
  return verdict === NOT_RUN && isLeftOut ? ["Not judged: needs a scenario that is left out", ""] : data.verdicts[verdict];
}

function addVerdict(cell, verdict, measures, weights) {
  const [text, shade] = verdictLook(verdict, measures, weights);
  cell.dataset.verdict = verdict;
  cell.style.background = shade;
  cell.prepend(element("div", {}, element("b", {}, text)));
}

function whyNoValue({ cases, ran }) {
  return !cases.length ? "Not in the chosen scenarios" : ran ? "none" : "Not run in every chosen scenario";
}

function resultCell(measure, result, weights) {
  const { known, mean, worst, verdict } = result, format = data.formats[measure.kind];
  const cell = element("td", { className: "number" });
  const note = (className, text) => cell.append(element("small", { className }, text));
  Object.assign(cell.dataset, { label: measure.heading, key: JSON.stringify(measure.key) }, mean);
  cell.append(element("div", { className: "mean" }, mean ? amount(mean.value, format) : whyNoValue(result)));
  if (mean) note("range", rangeOf(mean.low, mean.high, format));
  if (mean && known.length < weights.size) note("partly", `From ${known.length} of the ${weights.size} scenarios`);
  if (worst) {
    const { name, label } = data.scenarios[worst.scenario];
    Object.assign(cell.dataset, { worst: worst.value, worstScenario: name });
    const varies = known.some((each) => each.value !== worst.value);
    if (varies || !mean) note("worst", `Worst: ${amount(worst.value, format)}, in ${label}`);
  }
  if (verdict) addVerdict(cell, verdict, [measure], weights);
  return cell;
}

function showTable(options, measures, found, weights) {
  const isJudged = data.measures.some((each) => each.objective);
  const sorted = results.querySelector("th[aria-sort]");
  const words = isJudged ? ["Option", "Verdict on all the objectives"] : ["Option"];
  const headings = [...words, ...measures.map((each) => each.heading)].map((text, at) =>
    element("th", { scope: "col", className: at < words.length ? "" : "number" }, text));
  headings.forEach(makeSortable);
  results.tHead.rows[0].replaceChildren(...headings);
  results.style.setProperty("--columns", 1.8 * headings.length);
  results.tBodies[0].replaceChildren(...options.map((option, at) => {
    const row = element("tr", {}, element("td", {}, element("b", {}, data.options[option].label)));
    row.dataset.ofOption = data.options[option].name;
    if (isJudged) {
      const cell = row.insertCell(), verdict = overallVerdict(option, weights);
      Object.assign(cell.dataset, { label: words[1], value: data.fromBest.indexOf(verdict) });
      addVerdict(cell, verdict, data.measures, weights);
    }
    row.append(...measures.map((measure, column) => resultCell(measure, found[column][at], weights)));
    return row;
  }));
  const again = sorted && headings.find((each) => each.textContent === sorted.textContent);
  if (again) {
    again.setAttribute("aria-sort", sorted.getAttribute("aria-sort"));
    sortRows(again);
  }
}

function shape(tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

function chart(measure, options, found, several) {
  const format = data.formats[measure.kind], limit = measure.objective?.limit ?? NaN;
  if (!found.some((each) => each.mean)) return [];
  const values = found.flatMap(({ mean, worst }) => [...Object.values(mean ?? {}), worst?.value]);
  // An axis that left out zero would make slight differences look large.
  const all = [...values, limit, format.dates ? NaN : 0].filter(Number.isFinite);
  const least = Math.min(...all), most = Math.max(...all);
  const x = (value) => `${(100 * (value - least)) / (most - least || 1)}%`;
  const across = (from, to, stroke, width) =>
    shape("line", { x1: from, x2: to, y1: "50%", y2: "50%", stroke, "stroke-width": width });
  const hasWorst = several && measure.better;
  const rows = found.flatMap(({ mean, worst }, at) => {
    const svg = shape("svg", {});
    svg.append(across("0", "100%", "#e3e6e8", 1));
    if (!isNaN(limit)) {
      svg.append(shape("line", { x1: x(limit), x2: x(limit), y2: "100%", stroke: "#b34700", "stroke-width": 2, "stroke-dasharray": "4 2" }));
    }
    if (mean && Number.isFinite(mean.high - mean.low)) svg.append(across(x(mean.low), x(mean.high), "#6fa8cf", 6));
    if (hasWorst && worst) svg.append(shape("circle", { cx: x(worst.value), cy: "50%", r: 5.5, fill: "none", stroke: "#444" }));
    if (mean) svg.append(shape("circle", { cx: x(mean.value), cy: "50%", r: 3.5, fill: "#17405c" }));
    return [element("span", {}, data.options[options[at]].label), element("div", { className: "track" }, svg)];
  });
  const ends = element("span", { className: "ends" }, ...[least, most].map((end) => element("span", {}, amount(end, format))));
  const plot = element("div", { className: "plot", role: "img", ariaLabel: `Chart of the table's column: ${measure.heading}` }, ...rows, ends);
  const key = [
    measure.meaning,
    "A dot is the average, and a bar its 95% range.",
    hasWorst && "A ring is the worst scenario.",
    !isNaN(limit) && "The dashed line is the limit.",
  ];
  const caption = element("figcaption", {}, key.filter(Boolean).join(" "));
  return [element("figure", {}, element("h3", {}, measure.heading), plot, caption)];
}

function obstacle(options, weights) {
  if (!weights.size) return "No scenario is chosen. Tick at least one to see results.";
  if ([...weights.values()].some(isNaN)) return "Each weight must be a number from 0 to a trillion. Mend the marked ones to see results.";
  return options.length ? "" : "No option is chosen. Tick at least one to see results.";
}

function update() {
  const options = ticked("option"), weights = chosenWeights();
  const measures = ticked("measure").sort((a, b) => a - b).map((at) => data.measures[at]);
  for (const group of form.querySelectorAll("details")) {
    const count = group.querySelectorAll(":checked").length;
    group.querySelector("summary span").textContent = count ? `(${count} chosen)` : "";
  }
  showShares(weights);
  showChanges(options, weights);
  const stop = obstacle(options, weights), shown = stop ? [] : options;
  const doubts = [
    weights.size > 1 && ![...weights.values()].some(Boolean) && "Every weight is zero, so the chosen scenarios count equally.",
    !measures.length && "No measure is chosen.",
  ];
  byId("trouble").textContent = stop || doubts.filter(Boolean).join(" ");
  byId("trouble").hidden = !byId("trouble").textContent;
  byId("explored").hidden = Boolean(stop);
  const found = measures.map((measure) => shown.map((option) => resultOf(measure, option, weights)));
  showTable(shown, measures, found, weights);
  byId("charts").replaceChildren(...measures.flatMap((each, at) => chart(each, shown, found[at], weights.size > 1)));
}

function tick(box, checked) {
  box.checked = checked;
  if (box.name === "scenario") unticked[checked ? "delete" : "add"](Number(box.value));
}

function reset() {
  form.reset();
  unticked.clear();
  update();
}

form.addEventListener("input", ({ target }) => {
  if (target.type === "checkbox") tick(target, target.checked);
  update();
});
form.addEventListener("submit", (event) => event.preventDefault());
for (const button of form.querySelectorAll("[data-all], [data-none]")) {
  const { all, none } = button.dataset;
  button.addEventListener("click", () => {
    const boxes = [...inputs(all ?? none), ...(all === "scenario" ? inputs("level") : [])];
    for (const box of boxes) tick(box, Boolean(all));
    update();
  });
}
byId("equal").addEventListener("click", () => {
  for (const field of [...inputs("weight"), ...inputs("multiplier")]) field.value = 1;
  update();
});
for (const button of document.querySelectorAll(".reset")) button.addEventListener("click", reset);
byId("explorer").hidden = false;
update();
