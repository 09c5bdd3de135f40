"use strict";
// What every page has: the view in its address, the choice of a region, tables and downloads.

const state = new URLSearchParams(location.hash.slice(1));
let pendingAddress = null;

function remember(changes) {
  for (const [key, value] of Object.entries(changes)) value === "" ? state.delete(key) : state.set(key, value);
  clearTimeout(pendingAddress); // browsers limit how often the address may change
  pendingAddress = setTimeout(() => history.replaceState(null, "", `#${state}`), 100);
}

/** Text as a search compares it, without case or accents. */
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function save(content, name) {
  const address = URL.createObjectURL(content);
  const download = `${document.querySelector("h1").textContent} ${name}`.replace(/[^\p{L}\p{N}.]+/gu, "-");
  Object.assign(document.createElement("a"), { href: address, download }).click();
  setTimeout(() => URL.revokeObjectURL(address), 10000);
}

/** The chart with its styles written into it, so that it stands alone. */
function standalone(chart) {
  const copy = chart.cloneNode(true);
  const copies = copy.querySelectorAll("*");
  chart.querySelectorAll("*").forEach((element, at) => {
    const style = getComputedStyle(element);
    for (const name of ["fill", "stroke", "stroke-width", "stroke-dasharray", "opacity", "font-size", "font-family", "text-anchor"]) {
      copies[at].setAttribute(name, style.getPropertyValue(name));
    }
  });
  copy.removeAttribute("data-csv");
  return new XMLSerializer().serializeToString(copy);
}

function setUpDownloads(chart) {
  const links = Object.assign(document.createElement("p"), { className: "downloads" });
  const name = chart.getAttribute("aria-label");
  const formats = { CSV: ["text/csv", () => chart.dataset.csv], SVG: ["image/svg+xml", () => standalone(chart)] };
  for (const [format, [type, content]] of Object.entries(formats)) {
    const button = Object.assign(document.createElement("button"), { type: "button", textContent: format });
    button.setAttribute("aria-label", `Download ${name} as ${format}`);
    button.addEventListener("click", () => save(new Blob([content()], { type }), `${name}.${format.toLowerCase()}`));
    links.append(button);
  }
  chart.after(links);
}

function setUpRegions(choice) {
  const show = () => {
    for (const part of document.querySelectorAll("[data-region]")) part.hidden = part.dataset.region !== choice.value;
  };
  if ([...choice.options].some((option) => option.value === state.get("region"))) choice.value = state.get("region");
  choice.addEventListener("change", () => {
    remember({ region: choice.selectedIndex ? choice.value : "" });
    show();
  });
  for (const button of document.querySelectorAll("[data-choose]")) {
    button.addEventListener("click", () => {
      choice.value = button.dataset.choose;
      choice.dispatchEvent(new Event("change"));
      choice.focus();
    });
  }
  show();
}

/** A table that is wider than its box can be scrolled by keyboard only if the box takes the focus. */
const overflows = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    if (target.scrollWidth > target.clientWidth) target.tabIndex = 0;
    else target.removeAttribute("tabindex");
  }
});

function setUpTable(table) {
  const body = table.tBodies[0];
  for (const button of table.tHead.querySelectorAll("button")) {
    const heading = button.parentElement;
    const column = heading.cellIndex;
    button.addEventListener("click", () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of table.tHead.querySelectorAll("th")) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const compare = (first, second) => {
        const [a, b] = [first, second].map((row) => row.cells[column].dataset.sort);
        if (column === 0) return sign * a.localeCompare(b, undefined, { numeric: true });
        return isNaN(a) || isNaN(b) ? isNaN(a) - isNaN(b) : sign * (a - b); // missing values go last
      };
      body.append(...[...body.rows].sort(compare));
    });
  }

  const [search, filter] = ["search", "filter"].map((name) => document.getElementById(name));
  const narrow = () => {
    const wanted = plain(search.value.trim());
    for (const row of body.rows) {
      row.hidden = !plain(row.textContent).includes(wanted) || !row.dataset.marks.split("|").includes(filter.value);
    }
  };
  search.addEventListener("input", narrow);
  filter.addEventListener("change", narrow);
}

document.querySelectorAll("#species").forEach(setUpTable);
document.querySelectorAll("#region").forEach(setUpRegions);
document.querySelectorAll("svg[data-csv]").forEach(setUpDownloads);
document.querySelectorAll(".scroll").forEach((box) => overflows.observe(box));
for (const link of document.querySelectorAll("[data-focus]")) {
  link.addEventListener("click", (event) => {
    event.preventDefault(); // the address holds the view, so it must not change
    document.querySelector(link.hash).focus();
  });
}
addEventListener("hashchange", () => location.reload());
