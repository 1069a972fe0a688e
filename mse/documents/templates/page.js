// The contents, the scenario selector, and tables that sort, scroll and hide rows and columns.

const selector = document.getElementById("scenario");

function showScenario() {
  for (const part of document.querySelectorAll("[data-scenario]")) {
    part.hidden = part.dataset.scenario !== selector.value;
  }
}
selector?.addEventListener("change", showScenario);

const menu = document.querySelector("nav details");
document.addEventListener("click", (event) => {
  if (!event.target.closest("nav summary")) menu.open = false;
});
menu.addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  menu.open = false;
  menu.querySelector("summary").focus();
});

// A link must not leave its heading under the bar, whose height varies.
const bar = document.querySelector("header");
new ResizeObserver(() => {
  document.documentElement.style.scrollPaddingTop = `${bar.offsetHeight + 8}px`;
}).observe(bar);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function headingsOf(table) {
  return [...table.tHead.lastElementChild.cells];
}

function sortRows(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.getAttribute("aria-sort") === "ascending" ? 1 : -1;
  const rows = [...body.rows].sort((first, second) => {
    const cells = [first, second].map((row) => row.cells[heading.cellIndex]);
    const [a, b] = cells.map((cell) => parseFloat(cell.dataset.value));
    if (isNaN(a) !== isNaN(b)) return isNaN(a) ? 1 : -1;
    if (!isNaN(a)) return sign * (a - b);
    return sign * cells[0].textContent.localeCompare(cells[1].textContent, "en", { numeric: true });
  });
  body.append(...rows);
}

function makeSortable(heading) {
  heading.append(element("button", { type: "button" }, ...heading.childNodes));
  heading.addEventListener("click", () => {
    const order = heading.getAttribute("aria-sort") === "ascending" ? "descending" : "ascending";
    for (const each of heading.parentNode.cells) each.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", order);
    sortRows(heading);
  });
}

// All are measured before any is marked, since each mark would lay the page out again.
function markScrolling(frames) {
  const sizes = frames.map((frame) => [frame, frame.scrollWidth - frame.clientWidth, frame.scrollLeft]);
  for (const [frame, spare, passed] of sizes) {
    frame.parentNode.classList.toggle("scrolls", spare > 1);
    frame.parentNode.classList.toggle("more", spare - passed > 1);
    if (spare > 1) frame.tabIndex = 0;
    else frame.removeAttribute("tabindex");
  }
}
const resizing = new ResizeObserver((changes) => {
  requestAnimationFrame(() => markScrolling(changes.map((each) => each.target.closest(".scroll"))));
});

for (const frame of document.querySelectorAll(".scroll")) {
  const table = frame.querySelector("table");
  headingsOf(table).forEach(makeSortable);
  resizing.observe(frame);
  resizing.observe(table);
  frame.addEventListener("scroll", () => markScrolling([frame]), { passive: true });
}

function hideColumns(table, hidden) {
  const columns = table.querySelectorAll("col");
  for (const cells of [columns, headingsOf(table), ...[...table.tBodies[0].rows].map((r) => r.cells)]) {
    [...cells].forEach((cell, at) => (cell.hidden = hidden[at]));
  }
  let from = 0;
  for (const group of table.querySelectorAll(".groups th")) {
    const span = Number((group.dataset.span ??= group.colSpan));
    const left = hidden.slice(from, (from += span)).filter((is) => !is).length;
    group.hidden = !left;
    group.colSpan = left || 1;
  }
  table.style.setProperty("--columns", hidden.filter((is) => !is).length);
}

// Hides the rows, columns and choices in the selector that belong to these sets of names.
function hideEverywhere(options, scenarios) {
  const isOut = ({ dataset }) => options.has(dataset.ofOption) || scenarios.has(dataset.ofScenario);
  const isTagged = ({ dataset }) => "ofOption" in dataset || "ofScenario" in dataset;
  for (const holder of document.querySelectorAll(".table:not(#explored)")) {
    const table = holder.querySelector("table");
    const rows = [...table.tBodies[0].rows], headings = headingsOf(table);
    for (const row of rows) row.hidden = isOut(row);
    if (headings.some((each) => each.hidden !== isOut(each))) hideColumns(table, headings.map(isOut));
    const isEmpty = [rows, headings.filter(isTagged)].some((all) => all.length && all.every(isOut));
    table.tHead.hidden = table.tBodies[0].hidden = isEmpty;
    holder.querySelector(".left-out")?.remove();
    if ([...rows, ...headings].some(isOut)) {
      const text = `You have hidden ${isEmpty ? "all" : "part"} of this table.`;
      holder.firstElementChild.after(element("p", { className: "note left-out" }, text));
    }
  }
  if (!selector) return;
  for (const choice of selector.options) choice.hidden = choice.disabled = isOut(choice);
  if (selector.selectedOptions[0]?.hidden ?? true) {
    selector.selectedIndex = [...selector.options].findIndex((choice) => !choice.hidden);
  }
  selector.disabled = selector.selectedIndex < 0;
  showScenario();
}
