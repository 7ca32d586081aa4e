// Loads the report `source` into the frame, works it as a reader would, and writes what it saw into this page.
const frame = document.querySelector("iframe");
frame.addEventListener("load", () => {
  const page = frame.contentDocument;
  const folded = { height: page.body.offsetHeight, open: page.querySelectorAll("details[open]").length };
  page.querySelector("#unfold").click();
  const listing = page.querySelector("#designs");
  const headers = [...listing.querySelectorAll("th")];
  const column = (title) => headers.findIndex((header) => header.textContent === title);
  const rows = () => [...listing.querySelectorAll("tbody tr")].filter((row) => row.offsetHeight);
  const shown = (title) => rows().map((row) => row.cells[column(title)].textContent);
  const click = (title) => headers[column(title)].querySelector("button").click();
  const set = (title, value) => {
    const control = listing.querySelector(`[data-column="${column(title)}"]`);
    control.value = value;
    control.dispatchEvent(new Event("input", { bubbles: true }));
  };
  const seen = {
    folded,
    height: page.body.offsetHeight,
    title: page.title,
    heading: page.querySelector("h1").textContent,
    warnings: [...page.querySelectorAll("#warnings li")].map((item) => item.textContent),
    settings: page.querySelector("#settings pre").textContent,
    width: page.documentElement.scrollWidth,
    room: page.documentElement.clientWidth,
    images: [...page.images].map((image) => image.naturalWidth > 0),
    first: shown("Design"),
  };
  for (const step of ["ascending", "descending"]) {
    click("Rank");
    seen[step] = shown("Rank");
  }
  click("Median bias");
  seen.byMedian = shown("Design");
  set("Model", "brownie0");
  set("Parameter", "S");
  set("Reference", "");
  set("Design", "sum(a1) ÎLE");
  seen.filtered = ["Design", "Model", "Parameter", "Reference"].map((title) => [...new Set(shown(title))]);
  seen.count = listing.querySelector("output").textContent;
  seen.fetched = frame.contentWindow.performance.getEntriesByType("resource").map((entry) => entry.name);
  seen.addresses = [...page.querySelectorAll("[src], [href]")].map((node) =>
    (node.getAttribute("src") ?? node.getAttribute("href")).slice(0, 20),
  );
  seen.faults = window.faults;
  document.querySelector("pre").textContent = JSON.stringify(seen);
});
frame.srcdoc = source;
