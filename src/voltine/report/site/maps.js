"use strict";
// A page's map: its layers, its slider, and zooming by pointer or keyboard.

const KEY_STEPS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const KEY_ZOOMS = { "+": 1.5, "=": 1.5, "-": 1 / 1.5, 0: 0 };
const NEAR_PIXELS = 12;
const NARROWEST_KM = 8;
const LEAST_ROOM_PIXELS = 130;

const numbersIn = (text) => (text ? text.split("_").map(Number) : []);
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

class AtlasMap {
  constructor(element) {
    Object.assign(this, JSON.parse(element.dataset.maps));
    this.element = element;
    this.canvas = element.querySelector(".map canvas");
    this.slider = element.querySelector("[type=range]");
    this.scene = null;
    this.timer = null;
    this.readAddress();
    this.drawKeys();
    this.listenToControls();
    this.listenToPointer();
    this.canvas.addEventListener("keydown", (event) => this.onKey(event));
    new ResizeObserver(() => this.draw()).observe(this.canvas);
    this.chooseLayer();
  }

  find(selector) {
    return this.element.querySelector(selector);
  }

  readAddress() {
    const { left, top, width, height } = this.extent;
    this.mostZoom = Math.max(Math.max(width, height) / NARROWEST_KM, 1);
    const pointed = numbersIn(state.get("at"));
    const shared = pointed.length === 2 ? [Math.max(width / 60, 1), ...pointed] : numbersIn(state.get("view"));
    const isSound = shared.length === 3 && shared.every(Number.isFinite);
    const [zoom, x, y] = isSound ? shared : [1, left + width / 2, top + height / 2];
    this.zoom = clamp(zoom, 1, this.mostZoom);
    this.centre = { x, y };
    this.cursor = isSound && pointed.length === 2 ? { x, y } : null;
    for (const choice of this.element.querySelectorAll("[name=layer]")) {
      if (choice.value === state.get("layer")) choice.checked = true;
    }
  }

  /** The screen pixels per km, and the position of the top left corner. The map cannot be dragged out of sight. */
  get view() {
    const { left, top, width, height } = this.extent;
    const { clientWidth, clientHeight } = this.canvas;
    const scale = this.zoom * Math.min(clientWidth / width, clientHeight / height);
    const corner = (centre, start, size, seen) => (seen >= size ? start + (size - seen) / 2 : clamp(centre - seen / 2, start, start + size - seen));
    const x = corner(this.centre.x, left, width, clientWidth / scale);
    const y = corner(this.centre.y, top, height, clientHeight / scale);
    return { scale, zoom: this.zoom, x, y };
  }

  get middle() {
    return [this.canvas.clientWidth / 2, this.canvas.clientHeight / 2];
  }

  positionAt([across, down]) {
    const { scale, x, y } = this.view;
    return { x: x + across / scale, y: y + down / scale };
  }

  onScreen(position) {
    const { scale, x, y } = this.view;
    return [(position.x - x) * scale, (position.y - y) * scale];
  }

  /** Zoom by a factor, so that a position comes to lie at a point of the screen. */
  move(factor, position, [across, down]) {
    this.zoom = clamp(this.zoom * factor, 1, this.mostZoom);
    const { scale } = this.view;
    this.centre = { x: position.x + (this.middle[0] - across) / scale, y: position.y + (this.middle[1] - down) / scale };
    this.centre = this.positionAt(this.middle);
    const parts = [this.zoom, this.centre.x, this.centre.y].map((part) => part.toFixed(2));
    remember({ view: this.zoom > 1 ? parts.join("_") : "", at: "" });
    this.draw();
  }

  zoomAt(factor, point) {
    this.move(factor, this.positionAt(point), point);
  }

  listenToControls() {
    this.find(".layers").addEventListener("change", (event) => {
      remember({ layer: event.target.value });
      this.chooseLayer();
    });
    this.slider.addEventListener("input", () => {
      this.play(false);
      this.chooseFrame(Number(this.slider.value));
    });
    this.find(".play").addEventListener("click", () => this.play(this.timer === null));
    for (const button of this.element.querySelectorAll("[data-zoom]")) {
      button.addEventListener("click", () => this.zoomAt(Number(button.dataset.zoom), this.middle));
    }
    this.find(".save").addEventListener("click", () => {
      this.canvas.toBlob((image) => save(image, `${this.layerName} ${this.frame.year}.png`));
    });
    document.getElementById("region")?.addEventListener("change", () => this.draw());
  }

  listenToPointer() {
    const { canvas } = this;
    const pointOf = (event) => [event.offsetX, event.offsetY];
    let press = null;
    canvas.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && document.activeElement !== canvas) return; // leave the page free to scroll
      event.preventDefault();
      this.zoomAt(event.deltaY < 0 ? 1.3 : 1 / 1.3, pointOf(event));
    });
    canvas.addEventListener("dblclick", (event) => this.zoomAt(2, pointOf(event)));
    canvas.addEventListener("pointerdown", (event) => {
      press = { point: pointOf(event), position: this.positionAt(pointOf(event)), hasMoved: false };
      canvas.setPointerCapture(event.pointerId);
      this.read(press.position);
    });
    canvas.addEventListener("pointermove", (event) => {
      const point = pointOf(event);
      if (press) press.hasMoved ||= Math.hypot(point[0] - press.point[0], point[1] - press.point[1]) > 4;
      if (press?.hasMoved) this.move(1, press.position, point);
      this.read(this.positionAt(point));
    });
    canvas.addEventListener("pointerup", (event) => {
      // A finger is too blunt to be sure of a transect, so a tap shows its link and does not follow it.
      if (press && !press.hasMoved && event.pointerType === "mouse" && event.button === 0) this.follow();
      press = null;
    });
    canvas.addEventListener("pointercancel", () => (press = null));
    canvas.addEventListener("pointerleave", (event) => {
      if (event.pointerType === "mouse") this.find(".reading").replaceChildren();
    });
  }

  /** The arrows move a ring, which is read as the pointer is. The map follows it. */
  onKey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "Enter") return this.follow();
    if (!(event.key in KEY_STEPS || event.key in KEY_ZOOMS)) return;
    event.preventDefault();
    const { left, top, width, height } = this.extent;
    const [right, down] = KEY_STEPS[event.key] ?? [0, 0];
    const stride = (event.shiftKey ? 3 : 15) / this.view.scale;
    const { x, y } = this.cursor ?? this.positionAt(this.middle);
    this.cursor = { x: clamp(x + right * stride, left, left + width), y: clamp(y + down * stride, top, top + height) };
    this.move(KEY_ZOOMS[event.key] ?? 1, this.cursor, this.middle);
    this.read(this.cursor);
  }

  follow() {
    this.find(".reading a")?.click();
  }

  /** Say what lies at a position, in a label beside it. */
  read(position) {
    const { scene } = this;
    const reading = this.find(".reading");
    if (!scene) return;
    const { places } = scene.loaded;
    const at = places ? placeAt(scene, position, NEAR_PIXELS / this.view.scale) : -1;
    const link = places?.links?.[at];
    const words = places ? (at < 0 ? "" : readPlace(scene, at)) : readPicture(scene, position);
    this.canvas.style.cursor = link ? "pointer" : "";
    if (!words) return reading.replaceChildren();
    const href = `${document.documentElement.dataset.root}${link}`;
    reading.replaceChildren(Object.assign(document.createElement(link ? "a" : "span"), { textContent: words }, link && { href }));
    if (!places) {
      const [east, north] = [position.x, -position.y].map((km) => Math.round(km * this.unitsPerKm));
      reading.append(Object.assign(document.createElement("small"), { textContent: ` at ${east}, ${north}` }));
    }
    const [across, down] = this.onScreen(position);
    const above = down - reading.offsetHeight - 16;
    reading.style.left = `${clamp(across - reading.offsetWidth / 2, 0, this.canvas.clientWidth - reading.offsetWidth)}px`;
    reading.style.top = `${above < 0 ? down + 20 : above}px`;
  }

  get layerName() {
    return this.find("[name=layer]:checked").value;
  }

  get timeline() {
    return this.timelines[this.layers[this.layerName].timeline];
  }

  get frame() {
    return this.timeline.frames[this.slider.value];
  }

  /** Show the chosen layer, in the year that the reader last chose if it has that one. */
  chooseLayer() {
    const { frames, opening } = this.timeline;
    const layer = this.layers[this.layerName];
    const wanted = state.get("year") ?? state.get(layer.timeline);
    const same = frames.findIndex((frame) => String(frame.year) === wanted);
    this.play(false);
    this.slider.max = frames.length - 1;
    this.slider.value = same < 0 ? opening : same;
    this.slider.hidden = frames.length < 2;
    this.find(".play").hidden = frames.length < 4;
    for (const part of this.element.querySelectorAll("[data-layer]")) part.hidden = part.dataset.layer !== this.layerName;
    this.canvas.setAttribute("aria-label", `Map: ${layer.caption}. The arrows move about, plus and minus zoom, and Enter opens a transect.`);
    this.show();
  }

  chooseFrame(number) {
    this.slider.value = number;
    remember({ year: this.frame.year });
    this.show();
  }

  async show() {
    const { frame, layerName } = this;
    this.find("output").textContent = frame.year;
    this.find(".note").textContent = frame.note;
    this.slider.setAttribute("aria-valuetext", frame.year);
    this.canvas.dataset.drawn = "";
    const loading = Object.entries(frame.images).map(async ([name, path]) => [name, await loadMapFile(path)]);
    const loaded = await Promise.all(loading).catch(() => null);
    if (frame !== this.frame || layerName !== this.layerName) return;
    if (!loaded) this.find(".note").textContent = "A file of this map is missing. The whole folder of the atlas is needed.";
    const { scales } = this.timeline;
    this.scene = { layer: this.layers[layerName], frame, loaded: Object.fromEntries(loaded ?? []), scales, place: this.place };
    this.find(".reading").replaceChildren();
    this.draw();
    this.canvas.dataset.drawn = `${layerName} ${frame.year}`;
    if (this.cursor) this.read(this.cursor);
  }

  play(isPlaying) {
    const advance = () => this.chooseFrame((Number(this.slider.value) + 1) % this.timeline.frames.length);
    clearInterval(this.timer);
    this.timer = isPlaying ? setInterval(advance, 700) : null;
    this.find(".play").textContent = isPlaying ? "Pause" : "Play";
    if (isPlaying) advance();
  }

  draw() {
    const { scene, canvas } = this;
    if (!scene || !canvas.clientWidth) return;
    const { kind } = scene.layer;
    const painter = new Painter(canvas, this.view);
    canvas.style.touchAction = this.zoom > 1 ? "none" : "pan-y";
    painter.land();
    if (kind === "records") {
      scene.pooling = painter.pooling(this.place);
      for (const picture of [scene.loaded.visited, scene.loaded.records]) {
        if (picture) painter.picture(picture.pooled(scene.pooling), this.place, scene.pooling);
      }
      this.find(".square").textContent = Number((scene.pooling * this.place.km).toPrecision(3));
    } else if (kind !== "places" && scene.loaded[kind]) {
      painter.surface(scene.loaded[kind], this.place);
    }
    painter.marks(scene, (mark) => mark.shape === "square");
    painter.borders(state.get("region"));
    painter.marks(scene, (mark) => mark.shape !== "square");
    if (this.cursor) painter.cursor(this.cursor);
    painter.scaleBar();
  }

  /** Draw the symbols of the keys with the very code that draws the map's. */
  drawKeys() {
    for (const part of this.element.querySelectorAll(".key[data-layer]")) {
      const { key } = this.layers[part.dataset.layer];
      for (const symbol of part.querySelectorAll("canvas")) drawMark(symbol.getContext("2d"), key[symbol.dataset.mark], 16, 16, 13);
    }
  }
}

/** Move the last chart beside the map to under it, if a chart there would otherwise be alone in its row. */
function keepChartsInPairs(heading, sideEnd) {
  const charts = [...heading.parentElement.querySelectorAll(":scope > .flow > *")];
  for (const chart of charts) chart.style.removeProperty("--drop");
  const beside = charts.filter((chart) => chart.getBoundingClientRect().top < sideEnd);
  if (charts.length % 2 === 1 || beside.length % 2 === 0) return;
  // The first section stays where it is, or the map would have nothing beside it.
  const isFirstSection = heading.parentElement.matches(".viewer + section");
  if (beside.length > 1) {
    const lastToStay = beside.at(-2);
    const drop = Math.ceil(sideEnd - lastToStay.getBoundingClientRect().bottom);
    lastToStay.style.setProperty("--drop", `${drop}px`);
  } else if (!isFirstSection) {
    heading.classList.add("sunk");
  }
}

/** Where the page passes from beside the map to under it, keep each heading with its text and the charts in pairs. */
function tidyFootOfMap(viewer) {
  const foot = viewer.getBoundingClientRect().bottom;
  const sideEnd = foot + parseFloat(getComputedStyle(viewer).marginBottom);
  for (const heading of document.querySelectorAll("section > h2, section > h3, .heading")) {
    heading.classList.remove("sunk");
    const { top } = heading.getBoundingClientRect();
    heading.classList.toggle("sunk", top > foot - LEAST_ROOM_PIXELS && top < foot + LEAST_ROOM_PIXELS);
    keepChartsInPairs(heading, sideEnd);
  }
}

for (const viewer of document.querySelectorAll("[data-maps]")) {
  new AtlasMap(viewer);
  new ResizeObserver(() => tidyFootOfMap(viewer)).observe(viewer);
}
