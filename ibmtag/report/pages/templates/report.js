"use strict";

function sortable(table) {
  const body = table.tBodies[0];
  const headers = [...table.tHead.rows[0].cells];
  const words = new Intl.Collator(undefined, { numeric: true });
  headers.forEach((header, column) => {
    header.addEventListener("click", () => {
      const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headers.forEach((other) => other.removeAttribute("aria-sort"));
      header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const compare = (a, b) => {
        if (!header.classList.contains("number")) return sign * words.compare(a.textContent, b.textContent);
        const [x, y] = [parseFloat(a.dataset.value), parseFloat(b.dataset.value)];
        // Missing values come last in either direction.
        return isNaN(x) || isNaN(y) ? isNaN(x) - isNaN(y) : sign * (x - y);
      };
      const rows = [...body.rows].sort((a, b) => compare(a.cells[column], b.cells[column]));
      body.replaceChildren();
      rows.forEach((row) => body.append(row));
    });
  });
}

function filterable(table, filters) {
  const controls = [...filters.querySelectorAll("[data-column]")];
  const passes = (row, control) => {
    const text = row.cells[control.dataset.column].textContent;
    if (control.type !== "search") return !control.value || text === control.value;
    return control.value.toLowerCase().split(/\s+/).every((word) => text.toLowerCase().includes(word));
  };
  const apply = () => {
    const rows = [...table.tBodies[0].rows];
    rows.forEach((row) => (row.hidden = !controls.every((control) => passes(row, control))));
    // A column in which a menu leaves one value only takes room from the numbers.
    for (const menu of filters.querySelectorAll("select")) {
      for (const row of [...table.rows]) row.cells[menu.dataset.column].hidden = Boolean(menu.value);
    }
    filters.querySelector("output").textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length} rows`;
  };
  filters.addEventListener("input", apply);
  filters.addEventListener("change", apply);
  filters.hidden = false;
  apply();
}

for (const listing of document.querySelectorAll(".listing")) {
  const [table, filters] = [listing.querySelector("table"), listing.querySelector(".filters")];
  sortable(table);
  if (filters) filterable(table, filters);
}

const sections = [...document.querySelectorAll("details")];
const unfold = document.getElementById("unfold");
const allOpen = () => sections.every((section) => section.open);
unfold.hidden = false;
unfold.addEventListener("click", () => {
  const open = !allOpen();
  sections.forEach((section) => (section.open = open));
});
for (const section of sections) {
  section.addEventListener("toggle", () => (unfold.textContent = `${allOpen() ? "Close" : "Open"} all sections`));
}

// Paper cannot be unfolded.
let closed = [];
addEventListener("beforeprint", () => (closed = sections.filter((one) => !one.open)).forEach((one) => (one.open = true)));
addEventListener("afterprint", () => closed.forEach((one) => (one.open = false)));
