"use strict";
// The search of the transects, and the charts of a transect's page, whose numbers come as short strings to keep it small.

const HEIGHTS = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
const MOST_FOUND = 100;

function drawInto(element, width, height, parts) {
  element.innerHTML = `<svg viewBox="0 0 ${width} ${height}" aria-hidden="true">${parts.join("")}</svg>`;
}

/** Years that are round and far enough apart, as pairs of their place and their number. */
function labelledYears(first, count, most) {
  const step = [1, 2, 5, 10, 20, 50].find((one) => count / one <= most);
  return Array.from({ length: count }, (_, at) => [at, first + at]).filter(([, year]) => year % step === 0);
}

/** A species' yearly index on the transect, over that of the larger area. */
function drawSeries(element) {
  const [own, area] = element.dataset.series.split(" ").map((text) => [...text].map((one) => HEIGHTS.indexOf(one)));
  const point = (level, at) => `${3 + (194 * at) / Math.max(own.length - 1, 1)},${39 - (36 * level) / (HEIGHTS.length - 1)}`;
  const path = (levels) => levels.map((level, at) => (level < 0 ? "" : `${levels[at - 1] >= 0 ? "L" : "M"}${point(level, at)}`)).join("");
  const dots = own.map((level, at) => (level < 0 ? "" : `M${point(level, at)}h0`)).join("");
  drawInto(element, 200, 42, [
    `<path class="rule" d="M0,39.5H200"/><path class="line area" d="${path(area)}"/>`,
    `<path class="line counts" d="${path(own)}"/><path class="line counts dots" d="${dots}"/>`,
  ]);
}

/** Each year's numbers as a percentage of the usual ones. */
function drawBars(element) {
  const values = element.dataset.bars.split(",").map((text) => (text === "" ? null : Number(text)));
  const best = element.dataset.best.split(" ").map(Number);
  const first = Number(element.dataset.first);
  const step = 430 / values.length;
  const up = (value) => 175 - (165 * value) / Math.max(...values, 110);
  const bar = (value, at) =>
    `<rect class="${best.includes(first + at) ? "best" : "bar"}" x="${45 + (at + 0.1) * step}" y="${up(value)}" width="${0.8 * step}" height="${175 - up(value)}">` +
    `<title>${first + at}: ${value}% of the usual</title></rect>`;
  drawInto(element, 480, 195, [
    ...values.map((value, at) => (value === null ? "" : bar(value, at))),
    `<path class="axis" d="M45,175H475"/><path class="axis usual" d="M45,${up(100)}H475"/>`,
    `<text class="end" x="40" y="${up(100) + 4}">usual</text><text class="end" x="40" y="179">0</text>`,
    ...labelledYears(first, values.length, 9).map(([at, year]) => `<text x="${45 + (at + 0.5) * step}" y="190">${year}</text>`),
  ]);
}

/** A row for each year, with a box for each week that was walked or missed. */
function drawCalendar(element) {
  const years = element.dataset.calendar.split(" ");
  const step = 435 / years[0].length;
  const depth = Math.max(Math.min(16, 260 / years.length), 6);
  const CLASSES = { "#": "walked", o: "missed", ".": "idle" };
  const box = (mark, column, row) => `<rect class="${CLASSES[mark]}" x="${41 + column * step}" y="${17 + row * depth}" width="${step - 2}" height="${depth - 1.5}"/>`;
  const months = element.dataset.months.split(" ").map((label) => label.split(":"));
  drawInto(element, 480, 22 + years.length * depth, [
    ...months.map(([column, name]) => `<text class="start" x="${41 + column * step}" y="11">${name}</text>`),
    ...years.flatMap((marks, row) => [...marks].map((mark, column) => box(mark, column, row))),
    ...labelledYears(Number(element.dataset.first), years.length, 17).map(([row, year]) => `<text class="end" x="36" y="${20 + (row + 0.5) * depth}">${year}</text>`),
  ]);
}

/** Show only the first matches, so that a list of thousands stays quick. */
function setUpSiteSearch(list) {
  const search = document.getElementById("site-search");
  const items = [...list.children];
  const texts = items.map((item) => plain(item.textContent));
  const shownAtFirst = items.filter((item) => !item.hidden).length;
  const narrow = () => {
    const words = plain(search.value).split(/\s+/).filter(Boolean);
    const most = words.length ? MOST_FOUND : shownAtFirst;
    let found = 0;
    items.forEach((item, at) => {
      const hidden = !(words.every((word) => texts[at].includes(word)) && ++found <= most);
      if (item.hidden !== hidden) item.hidden = hidden;
    });
    const tally = found > most ? `The first ${most} of ${found.toLocaleString("en")}. Search for the others.` : `${found} found.`;
    document.getElementById("found").textContent = tally;
  };
  search.addEventListener("input", narrow);
  narrow();
}

document.querySelectorAll("[data-series]").forEach(drawSeries);
document.querySelectorAll("[data-bars]").forEach(drawBars);
document.querySelectorAll("[data-calendar]").forEach(drawCalendar);
document.querySelectorAll("#sites").forEach(setUpSiteSearch);
