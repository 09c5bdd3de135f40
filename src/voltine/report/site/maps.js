"use strict";
// Maps that zoom and pan together. Positions are in km east and south of the grid's north-west corner.
// A layer arrives as a script, since a page opened from disk may not read the pixels of an image file.

const layers = new Map();
const panels = [];
const view = { zoom: 1, x: null, y: null };
const LEAST_RECORD_PIXELS = 2.5;

function voltineLayer(name, png) {
  const image = new Image();
  image.onload = () => {
    const canvas = Object.assign(document.createElement("canvas"), { width: image.width, height: image.height });
    const context = canvas.getContext("2d", { willReadFrequently: true });
    context.drawImage(image, 0, 0);
    layers.get(name).resolve({ canvas, rgba: context.getImageData(0, 0, image.width, image.height).data, pooled: {} });
  };
  image.src = `data:image/png;base64,${png}`;
}

function loadLayer(path) {
  const name = path.split("/").pop();
  if (!layers.has(name)) {
    const entry = {};
    entry.loaded = new Promise((resolve) => (entry.resolve = resolve));
    layers.set(name, entry);
    document.head.append(Object.assign(document.createElement("script"), { src: path }));
  }
  return layers.get(name).loaded;
}

function colourAt(layer, column, row) {
  const { width, height } = layer.canvas;
  const at = 4 * (row * width + column);
  if (column < 0 || row < 0 || column >= width || row >= height || !layer.rgba[at + 3]) return null;
  return [...layer.rgba.slice(at, at + 3)].map((part) => part.toString(16).padStart(2, "0")).join("");
}

/** The layer in squares of this many pixels, each filled if any of its pixels is. */
function pooled(layer, factor) {
  if (factor === 1) return layer.canvas;
  if (!layer.pooled[factor]) {
    const { width, height } = layer.canvas;
    const image = new ImageData(Math.ceil(width / factor), Math.ceil(height / factor));
    for (let at = 0; at < width * height; at++) {
      if (!layer.rgba[4 * at + 3]) continue;
      const square = Math.floor(at / width / factor) * image.width + Math.floor((at % width) / factor);
      image.data.set(layer.rgba.subarray(4 * at, 4 * at + 4), 4 * square);
    }
    layer.pooled[factor] = Object.assign(document.createElement("canvas"), { width: image.width, height: image.height });
    layer.pooled[factor].getContext("2d").putImageData(image, 0, 0);
  }
  return layer.pooled[factor];
}

const signed = (value, digits) => `${value < 0 ? "−" : "+"}${Math.abs(value).toFixed(digits)}`;
const percent = (log2) => `${signed(100 * (2 ** log2 - 1), 0)}%`;

const yearlyChance = (log) => (log < -2.94 ? "0.1% a year or less" : `about ${Number((100 * 10 ** log).toPrecision(2))}% a year`);
const readings = {
  psi({ psi, error }) {
    const reach = (1.96 * error) / (psi * (1 - psi));
    const limit = (sign) => (1 / (1 + ((1 - psi) / psi) * Math.exp(-sign * reach))).toFixed(2);
    return `Occupancy ${psi.toFixed(2)}${error == null ? "" : ` (${limit(-1)} to ${limit(1)})`}`;
  },
  error: ({ error }) => `Standard error ${error.toFixed(2)}`,
  count: ({ count }) => (count < 0.06 ? "Count of 1 or less" : `Count of ${count > 2.94 ? "over 900" : `about ${Number((10 ** count).toPrecision(2))}`}`),
  colonisation: ({ colonisation }) => `Colonisation of ${yearlyChance(colonisation)}`,
  extinction: ({ extinction }) => `Extinction of ${yearlyChance(extinction)}`,
  richness: ({ richness }) => `${richness.toFixed(1)} species`,
  change: ({ change, change_lower, change_upper }) => `Change ${signed(change, 2)} (${signed(change_lower, 2)} to ${signed(change_upper, 2)})`,
  ratio: ({ ratio, ratio_lower, ratio_upper }) => `Change ${percent(ratio)} (${percent(ratio_lower)} to ${percent(ratio_upper)})`,
};

class Panel {
  constructor(figure, player) {
    Object.assign(this, { figure, player, kind: figure.dataset.kind, canvas: figure.querySelector("canvas") });
    this.place = player.place;
    this.listen();
    new ResizeObserver(() => this.draw()).observe(this.canvas);
    panels.push(this);
  }

  /** Screen pixels per km, and the position of the panel's top left corner. */
  get frame() {
    const { left, top, columns, rows, km } = this.place;
    const [width, height] = [columns * km, rows * km];
    const corner = (centre, start, size) => {
      const seen = size / view.zoom;
      return Math.min(Math.max((centre ?? start + size / 2) - seen / 2, start), start + size - seen);
    };
    return { scale: (this.canvas.clientWidth * view.zoom) / width, x: corner(view.x, left, width), y: corner(view.y, top, height) };
  }

  at(across, down) {
    const { scale, x, y } = this.frame;
    return { x: x + across / scale, y: y + down / scale };
  }

  get centre() {
    return [this.canvas.clientWidth / 2, this.canvas.clientHeight / 2];
  }

  /** Zoom about a point of the panel, and then move by some screen pixels. */
  move(factor, [across, down] = this.centre, [right, lower] = [0, 0]) {
    const fixed = this.at(across, down);
    view.zoom = Math.min(Math.max(view.zoom * factor, 1), Math.max(this.place.columns / 8, 1));
    const { scale } = this.frame;
    view.x = fixed.x + (this.centre[0] - across - right) / scale;
    view.y = fixed.y + (this.centre[1] - down - lower) / scale;
    Object.assign(view, this.at(...this.centre));
    panels.forEach((panel) => panel.draw());
    remember({ view: view.zoom > 1 ? [view.zoom, view.x, view.y].map((part) => part.toFixed(2)).join("_") : "" });
  }

  listen() {
    const { canvas } = this;
    const pointer = (event) => [event.offsetX, event.offsetY];
    let dragged = null;
    canvas.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && document.activeElement !== canvas) return; // leave the page free to scroll
      event.preventDefault();
      this.move(event.deltaY < 0 ? 1.3 : 1 / 1.3, pointer(event));
    });
    canvas.addEventListener("dblclick", (event) => this.move(2, pointer(event)));
    canvas.addEventListener("pointerdown", (event) => {
      dragged = pointer(event);
      canvas.setPointerCapture(event.pointerId);
      this.point(dragged);
    });
    for (const end of ["pointerup", "pointercancel"]) canvas.addEventListener(end, () => (dragged = null));
    canvas.addEventListener("pointermove", (event) => {
      const now = pointer(event);
      if (dragged) this.move(1, this.centre, [now[0] - dragged[0], now[1] - dragged[1]]);
      dragged &&= now;
      this.point(now);
    });
    canvas.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: [30, 0], ArrowRight: [-30, 0], ArrowUp: [0, 30], ArrowDown: [0, -30] }[event.key];
      const factor = { "+": 1.5, "=": 1.5, "-": 1 / 1.5, 0: 0 }[event.key];
      if (!step && factor === undefined) return;
      event.preventDefault();
      this.move(factor ?? 1, this.centre, step);
      this.point(this.centre);
    });
    for (const button of this.figure.querySelectorAll("[data-zoom]")) {
      button.addEventListener("click", () => this.move(Number(button.dataset.zoom)));
    }
    this.figure.querySelector(".save").addEventListener("click", () => {
      const name = `${this.kind} ${this.player.current.year}.png`;
      canvas.toBlob((image) => save(image, name));
    });
  }

  point(screen) {
    const position = this.at(...screen);
    for (const panel of panels) panel.figure.querySelector(".reading").textContent = panel.reading(position);
    const { west, north, unitsPerKm } = VOLTINE_MAP;
    const [east, south] = [west + position.x * unitsPerKm, north - position.y * unitsPerKm].map(Math.round);
    this.figure.querySelector(".reading").append(Object.assign(document.createElement("small"), { textContent: ` at ${east}, ${south}` }));
  }

  reading({ x, y }) {
    const { left, top, km } = this.place;
    const loaded = this.player.loaded;
    const colour = (kind) => loaded[kind] && colourAt(loaded[kind], Math.floor((x - left) / km), Math.floor((y - top) / km));
    if (this.kind === "records") return colour("records") ? "Recorded" : colour("visited") ? "Visited, not recorded" : "";
    if (!colour(this.kind)) return "";
    const values = {};
    for (const [kind, { colours, low, high }] of Object.entries(this.player.scales)) {
      const level = colours.indexOf(colour(kind));
      values[kind] = level < 0 ? null : low + ((level + 0.5) * (high - low)) / colours.length;
    }
    if (values[this.kind] !== null) return readings[this.kind](values);
    const [lower, upper] = [values[`${this.kind}_lower`], values[`${this.kind}_upper`]];
    if (lower == null || upper == null) return "No reliable estimate";
    return `Uncertain: ${[lower, upper].map((limit) => (this.kind === "ratio" ? percent(limit) : signed(limit, 2))).join(" to ")}`;
  }

  draw() {
    const { canvas, place } = this;
    if (!canvas.clientWidth) return;
    const { scale, x, y } = this.frame;
    const density = Math.max(devicePixelRatio, 2);
    Object.assign(canvas, { width: canvas.clientWidth * density, height: canvas.clientHeight * density });
    canvas.style.touchAction = view.zoom > 1 ? "none" : "pan-y";
    const context = canvas.getContext("2d");
    context.setTransform(scale * density, 0, 0, scale * density, -x * scale * density, -y * scale * density);
    context.imageSmoothingEnabled = false;
    context.fillStyle = "#ecece8";
    context.fill(new Path2D(VOLTINE_MAP.land), "evenodd");
    const factor = this.kind === "records" ? 2 ** Math.max(0, Math.ceil(Math.log2(LEAST_RECORD_PIXELS / (scale * place.km)))) : 1;
    for (const kind of this.kind === "records" ? ["visited", "records"] : [this.kind]) {
      if (!this.player.loaded[kind]) continue;
      const image = pooled(this.player.loaded[kind], factor);
      context.drawImage(image, place.left, place.top, image.width * factor * place.km, image.height * factor * place.km);
    }
    for (const [name, outline] of VOLTINE_MAP.regions) {
      const chosen = name === state.get("region");
      Object.assign(context, { strokeStyle: chosen ? "#d55e00" : "#1d242888", lineWidth: (chosen ? 2.5 : 0.6) / scale });
      context.stroke(new Path2D(outline));
    }
    context.setTransform(density, 0, 0, density, 0, 0);
    this.drawScaleBar(context, scale);
    if (this.kind === "records") this.figure.querySelector(".square").textContent = Number((factor * place.km).toPrecision(3));
    canvas.dataset.drawn = Boolean(this.player.loaded[this.kind]);
  }

  drawScaleBar(context, scale) {
    const most = this.canvas.clientWidth / 4 / scale;
    const km = [5, 2, 1].map((step) => step * 10 ** Math.floor(Math.log10(most))).find((length) => length <= most);
    const bottom = this.canvas.clientHeight;
    context.fillStyle = "#ffffffd0";
    context.fillRect(0, bottom - 23, Math.max(km * scale, 38) + 10, 23);
    Object.assign(context, { fillStyle: "#1d2428", font: "11px sans-serif" });
    context.fillRect(5, bottom - 7, km * scale, 2.5);
    context.fillText(`${km} km`, 5, bottom - 11);
  }
}

/** Panels that one slider moves through the years, or the periods. */
class Player {
  constructor(element) {
    Object.assign(this, JSON.parse(element.dataset.maps), { element, loaded: {}, timer: null });
    this.slider = element.querySelector("input");
    this.button = element.querySelector(".play");
    const shared = this.frames.findIndex((frame) => String(frame.year) === state.get(element.id));
    if (shared >= 0) this.slider.value = shared;
    this.panels = [...element.querySelectorAll("figure")].map((figure) => new Panel(figure, this));
    this.slider.addEventListener("input", () => {
      this.play(false);
      remember({ [element.id]: this.current.year });
      this.show();
    });
    this.button?.addEventListener("click", () => this.play(this.timer === null));
    this.show();
  }

  get current() {
    return this.frames[this.slider.value];
  }

  async show() {
    const frame = this.current;
    this.element.querySelector("output").textContent = frame.year;
    this.element.querySelector(".note").textContent = frame.note;
    this.slider.setAttribute("aria-valuetext", frame.year);
    const files = Object.entries(frame.images);
    const loaded = await Promise.all(files.map(async ([kind, path]) => [kind, await loadLayer(path)]));
    if (frame !== this.current) return;
    this.loaded = Object.fromEntries(loaded);
    for (const panel of this.panels) {
      panel.figure.querySelector(".reading").textContent = "";
      panel.draw();
    }
  }

  play(playing) {
    const advance = () => {
      this.slider.value = (Number(this.slider.value) + 1) % this.frames.length;
      remember({ [this.element.id]: this.current.year });
      this.show();
    };
    clearInterval(this.timer);
    this.timer = playing ? setInterval(advance, 700) : null;
    if (this.button) this.button.textContent = playing ? "Pause" : "Play";
    if (playing) advance();
  }
}

const sharedView = (state.get("view") ?? "").split("_").map(Number);
if (sharedView.length === 3 && sharedView.every(Number.isFinite) && sharedView[0] >= 1) [view.zoom, view.x, view.y] = sharedView;
document.querySelectorAll(".player").forEach((element) => new Player(element));
document.getElementById("region")?.addEventListener("change", () => panels.forEach((panel) => panel.draw()));
