"use strict";
// The page is whole without this script. It adds sorting and search, and opens what a link leads to.
const LEAST_ROWS_TO_SEARCH = 6;
const RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹";
const collator = new Intl.Collator(undefined, { numeric: true, sensitivity: "base" });

function keyOf(cell, isNumber) {
  if (cell.dataset.value) return Number(cell.dataset.value);
  const text = cell.querySelector("span").textContent.trim();
  if (!isNumber) return text && !cell.classList.contains("quiet") ? text : null;
  const found = text.replaceAll(",", "").match(/(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)(?: × 10([⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+))?/);
  if (!found) return null;
  const power = [...(found[2] || "⁰")].map((sign) => (sign === "⁻" ? "-" : RAISED.indexOf(sign))).join("");
  return Number(found[1]) * 10 ** Number(power);
}

function make(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

function enliven(table) {
  const body = table.tBodies[0];
  const rows = [...body.rows];
  const headings = [...table.tHead.rows[0].cells];
  if (rows.length < 2) return;
  const choice = make("select", { ariaLabel: "Sort by" });
  choice.append(new Option("As listed", "0,0"));

  // What cannot be told goes last, in both directions.
  function sort(column, direction) {
    const isNumber = headings[column].classList.contains("number");
    const keyed = rows.map((row) => [keyOf(row.cells[column], isNumber), row]);
    if (direction) {
      keyed.sort(([a], [b]) => {
        if (a === null || b === null) return (a === null) - (b === null);
        return direction * (typeof a === "number" && typeof b === "number" ? a - b : collator.compare(a, b));
      });
    }
    body.append(...keyed.map(([, row]) => row));
    table.classList.toggle("sorted", direction !== 0);
    headings.forEach((heading) => heading.removeAttribute("aria-sort"));
    if (direction) headings[column].setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
    choice.value = direction ? `${column},${direction}` : "0,0";
  }

  headings.forEach((heading, column) => {
    const name = heading.textContent;
    heading.replaceChildren(make("button", { type: "button", textContent: name }));
    heading.onclick = () => sort(column, { ascending: -1, descending: 0 }[heading.getAttribute("aria-sort")] ?? 1);
    choice.append(new Option(`${name} ↑`, `${column},1`), new Option(`${name} ↓`, `${column},-1`));
  });
  choice.onchange = () => sort(...choice.value.split(",").map(Number));
  if (rows.length < LEAST_ROWS_TO_SEARCH) return;

  const search = make("input", { type: "search", placeholder: "Search this table", ariaLabel: "Search this table" });
  const shown = make("output");
  search.oninput = () => {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    for (const row of rows) row.hidden = !words.every((word) => row.textContent.toLowerCase().includes(word));
    shown.value = words.length ? `${rows.filter((row) => !row.hidden).length} of ${rows.length} rows` : "";
  };
  const tools = make("div", { className: "tools" });
  tools.append(search, choice, shown);
  table.before(tools);
}

function reveal(name) {
  const target = document.getElementById(name);
  for (let folded = target?.closest("details"); folded; folded = folded.parentElement.closest("details")) folded.open = true;
  target?.scrollIntoView();
}

document.querySelectorAll("table").forEach(enliven);
document.addEventListener("click", (event) => reveal(event.target.closest("a")?.hash.slice(1)));
reveal(location.hash.slice(1));
