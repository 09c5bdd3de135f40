"use strict";
// Puts what lies at a point of a map into words.

const signed = (value, digits) => `${value < 0 ? "−" : "+"}${Math.abs(value).toFixed(digits)}`;
const percent = (log2) => `${signed(100 * (2 ** log2 - 1), 0)}%`;
const roughly = (value) => `about ${Number(value.toPrecision(2))}`;
const yearlyChance = (log) => (log < -2.94 ? "0.1% a year or less" : `${roughly(100 * 10 ** log)}% a year`);

/** Each kind of picture's words, from the values of all its frame's pictures. */
const READINGS = {
  psi({ psi, error }) {
    const reach = (1.96 * error) / (psi * (1 - psi));
    const limit = (sign) => (1 / (1 + ((1 - psi) / psi) * Math.exp(-sign * reach))).toFixed(2);
    return `Occupancy ${psi.toFixed(2)}${error == null ? "" : ` (${limit(-1)} to ${limit(1)})`}`;
  },
  error: ({ error }) => `Standard error ${error.toFixed(2)}`,
  count: ({ count }) => (count < 0.06 ? "Count of 1 or less" : `Count of ${count > 2.94 ? "over 900" : roughly(10 ** count)}`),
  colonisation: ({ colonisation }) => `Colonisation of ${yearlyChance(colonisation)}`,
  extinction: ({ extinction }) => `Extinction of ${yearlyChance(extinction)}`,
  richness: ({ richness }) => `${richness.toFixed(1)} species`,
  change: ({ change, change_lower, change_upper }) => `Change ${signed(change, 2)} (${signed(change_lower, 2)} to ${signed(change_upper, 2)})`,
  ratio: ({ ratio, ratio_lower, ratio_upper }) => `Change ${percent(ratio)} (${percent(ratio_lower)} to ${percent(ratio_upper)})`,
};

/** Describe a scene's picture at a position. */
function readPicture(scene, { x, y }) {
  const { kind, key } = scene.layer;
  const { left, top, km } = scene.place;
  if (kind === "records") {
    const [column, row] = [x - left, y - top].map((distance) => Math.floor(distance / km / scene.pooling));
    const isMarked = (name) => scene.loaded[name]?.pooled(scene.pooling).getContext("2d").getImageData(column, row, 1, 1).data[3];
    return isMarked("records") ? key[1].label : isMarked("visited") ? key[0].label : "";
  }
  const colour = (name) => scene.loaded[name]?.colourAt(Math.floor((x - left) / km), Math.floor((y - top) / km));
  if (!colour(kind)) return "";
  if (colour(kind) === UNKNOWN_COLOUR) return "Not known";
  const values = {};
  for (const [name, { colours, low, high }] of Object.entries(scene.scales)) {
    const level = colours.indexOf(colour(name));
    values[name] = level < 0 ? null : low + ((level + 0.5) * (high - low)) / colours.length;
  }
  if (colour(kind) !== UNCLEAR_COLOUR) return READINGS[kind](values);
  const limits = [values[`${kind}_lower`], values[`${kind}_upper`]];
  return `No clear change: ${limits.map((limit) => (kind === "ratio" ? percent(limit) : signed(limit, 2))).join(" to ")}`;
}

/** The number of the marked square that holds a position, or of the nearest marked point within `reach` km. Else −1. */
function placeAt(scene, { x, y }, reach) {
  const { places } = scene.loaded;
  let nearest = -1;
  let least = places.side ? places.side / 2 : reach;
  for (let at = 0; at < places.x.length; at++) {
    if (scene.frame.marks[at] === " " || places.x[at] === null) continue;
    const distance = Math.max(Math.abs(places.x[at] - x), Math.abs(places.y[at] - y));
    if (distance <= least) [nearest, least] = [at, distance];
  }
  return nearest;
}

/** Describe one of a scene's places. A label that gives its own reasons needs no more. */
function readPlace(scene, at) {
  const label = scene.loaded.places.labels[at];
  return label.includes(": ") && scene.loaded.places.side ? label : `${label}: ${scene.layer.key[scene.frame.marks[at]].label}`;
}
