"use strict";
// Draws a scene on a map's canvas. Positions are in km east and south of the CRS's origin.

const LEAST_RECORD_PIXELS = 3;
const LARGEST_RADIUS = 11;
const LAND = new Path2D(VOLTINE_MAP.land);
const BORDERS = VOLTINE_MAP.regions.map(([name, outline]) => [name, new Path2D(outline)]);

function fillPolygon(context, x, y, corners) {
  corners.forEach(([across, down], at) => context[at ? "lineTo" : "moveTo"](x + across, y + down));
  context.fill();
}

function circle(context, x, y, radius) {
  context.arc(x, y, radius, 0, 2 * Math.PI);
  return context;
}

/** Each draws its symbol in a box of half-width `r`. */
const SHAPES = {
  square: (context, x, y, r) => context.fillRect(x - r, y - r, 2 * r + 0.25, 2 * r + 0.25),
  disc: (context, x, y, r) => circle(context, x, y, 0.9 * r).fill(),
  dot: (context, x, y, r) => circle(context, x, y, 0.42 * r).fill(),
  ring: (context, x, y, r) => circle(context, x, y, 0.7 * r).stroke(),
  up: (context, x, y, r) => fillPolygon(context, x, y, [[0, -1.2 * r], [1.15 * r, 0.85 * r], [-1.15 * r, 0.85 * r]]),
  down: (context, x, y, r) => fillPolygon(context, x, y, [[0, 1.2 * r], [1.15 * r, -0.85 * r], [-1.15 * r, -0.85 * r]]),
  cross(context, x, y, r) {
    for (const slant of [0.7 * r, -0.7 * r]) {
      context.moveTo(x - 0.7 * r, y - slant);
      context.lineTo(x + 0.7 * r, y + slant);
    }
    context.stroke();
  },
};

function drawMark(context, { shape, colour }, x, y, radius) {
  Object.assign(context, { fillStyle: colour, strokeStyle: colour, lineWidth: Math.max(0.32 * radius, 0.8) });
  context.beginPath();
  SHAPES[shape](context, x, y, radius);
}

/** A pattern of fine lines, which no colour of a scale can be mistaken for. */
function hatching(context, density) {
  const side = Math.round(6 * density);
  const tile = newCanvas(side, side).getContext("2d");
  Object.assign(tile, { fillStyle: "#f7f7f4", strokeStyle: "#b4babd", lineWidth: 0.7 * density });
  tile.fillRect(0, 0, side, side);
  for (const shift of [-side, 0, side]) {
    tile.moveTo(shift - side, 2 * side);
    tile.lineTo(shift + 2 * side, -side);
  }
  tile.stroke();
  return context.createPattern(tile.canvas, "repeat");
}

/** One drawing of a scene. `view` has the screen pixels per km, and the position of the top left corner. */
class Painter {
  constructor(canvas, view) {
    this.density = Math.max(devicePixelRatio, 2);
    this.width = canvas.clientWidth;
    this.height = canvas.clientHeight;
    this.view = view;
    Object.assign(canvas, { width: this.width * this.density, height: this.height * this.density });
    this.context = canvas.getContext("2d");
  }

  /** Make a context take km from a corner of the map. */
  inKilometres(context, { left, top }) {
    const zoom = this.view.scale * this.density;
    context.setTransform(zoom, 0, 0, zoom, (left - this.view.x) * zoom, (top - this.view.y) * zoom);
    context.imageSmoothingEnabled = false;
  }

  inScreenPixels() {
    this.context.setTransform(this.density, 0, 0, this.density, 0, 0);
  }

  onScreen(x, y) {
    return [(x - this.view.x) * this.view.scale, (y - this.view.y) * this.view.scale];
  }

  /** The number of a picture's pixels that one visible square of records must span. */
  pooling(place) {
    const wanted = LEAST_RECORD_PIXELS / (this.view.scale * place.km);
    return [1, 2, 5, 10].find((factor) => factor >= wanted) ?? 10;
  }

  land() {
    const { context } = this;
    context.fillStyle = VOLTINE_MAP.land ? "#eef4f8" : "#fff";
    context.fillRect(0, 0, context.canvas.width, context.canvas.height);
    this.inKilometres(context, VOLTINE_MAP);
    context.fillStyle = "#fffefa";
    context.fill(LAND, "evenodd");
    if (!VOLTINE_MAP.land) this.gridLines();
  }

  /** Where there is no coast to go by, lines at round coordinates stand in for one. */
  gridLines() {
    const { context, view } = this;
    const step = this.roundLength();
    this.inScreenPixels();
    context.fillStyle = "#e6eaec";
    const [left, top] = this.onScreen(Math.ceil(view.x / step) * step, Math.ceil(view.y / step) * step);
    for (let across = left; across < this.width; across += step * view.scale) context.fillRect(across, 0, 1, this.height);
    for (let down = top; down < this.height; down += step * view.scale) context.fillRect(0, down, this.width, 1);
  }

  picture(image, place, pooling = 1, context = this.context) {
    this.inKilometres(context, place);
    context.drawImage(image, 0, 0, image.width * pooling * place.km, image.height * pooling * place.km);
  }

  surface(picture, place) {
    this.picture(picture.canvas, place);
    const { width, height } = this.context.canvas;
    const mask = newCanvas(width, height).getContext("2d");
    this.picture(picture.unknown, place, 1, mask);
    mask.resetTransform();
    Object.assign(mask, { globalCompositeOperation: "source-in", fillStyle: hatching(mask, this.density) });
    mask.fillRect(0, 0, width, height);
    this.context.resetTransform();
    this.context.drawImage(mask.canvas, 0, 0);
  }

  /** Squares keep their true size. Points are small where there are many, and grow as the map is enlarged. */
  marks({ layer: { key }, loaded: { places }, frame: { marks } }, isWanted) {
    if (!places) return;
    const { scale, zoom } = this.view;
    const pointRadius = Math.min(Math.max(0.28 * this.width * Math.sqrt(zoom / places.x.length), 2.2), 6);
    const radius = places.side ? (places.side * scale) / 2 : pointRadius;
    this.inScreenPixels();
    key.forEach((mark, number) => {
      if (!isWanted(mark)) return;
      for (let at = marks.indexOf(number); at >= 0; at = marks.indexOf(number, at + 1)) {
        if (places.x[at] === null) continue;
        const [x, y] = this.onScreen(places.x[at], places.y[at]);
        const isInSight = x > -radius && y > -radius && x < this.width + radius && y < this.height + radius;
        if (isInSight) drawMark(this.context, mark, x, y, mark.shape === "square" ? radius : Math.min(radius, LARGEST_RADIUS));
      }
    });
  }

  borders(chosenRegion) {
    const { context } = this;
    this.inKilometres(context, VOLTINE_MAP);
    const stroke = (outline, strokeStyle, pixels) => Object.assign(context, { strokeStyle, lineWidth: pixels / this.view.scale }).stroke(outline);
    context.lineJoin = "round";
    stroke(LAND, "#1d242866", 0.6);
    for (const [, outline] of BORDERS) stroke(outline, "#1d242844", 0.6);
    for (const [name, outline] of BORDERS) if (name === chosenRegion) stroke(outline, "#d55e00", 2.5);
  }

  /** A ring at the place that the keyboard, or a link, points to. */
  cursor({ x, y }) {
    this.inScreenPixels();
    for (const [strokeStyle, lineWidth] of [["#fff", 5], ["#000", 2]]) {
      Object.assign(this.context, { strokeStyle, lineWidth }).beginPath();
      circle(this.context, ...this.onScreen(x, y), 10).stroke();
    }
  }

  /** The longest round number of km that fits a quarter of the map's width. */
  roundLength() {
    const most = Math.min(this.width, 2 * this.height) / 4 / this.view.scale;
    return [5, 2, 1].map((step) => step * 10 ** Math.floor(Math.log10(most))).find((length) => length <= most);
  }

  scaleBar() {
    const { context, height } = this;
    const km = this.roundLength();
    this.inScreenPixels();
    context.fillStyle = "#ffffffd0";
    context.fillRect(0, height - 23, Math.max(km * this.view.scale, 38) + 10, 23);
    Object.assign(context, { fillStyle: "#1d2428", font: "11px sans-serif" });
    context.fillRect(5, height - 7, km * this.view.scale, 2.5);
    context.fillText(`${km} km`, 5, height - 11);
  }
}
