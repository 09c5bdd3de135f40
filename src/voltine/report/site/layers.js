"use strict";
// Loads the files of a map. Each is a script, since a page opened from disk may read no other kind of file.

const UNKNOWN_COLOUR = "c8c8c8";
const UNCLEAR_COLOUR = "bebebe";
const mapFiles = new Map();

function newCanvas(width, height) {
  return Object.assign(document.createElement("canvas"), { width, height });
}

/** A picture whose pixels can be read. */
class Picture {
  constructor(image) {
    this.canvas = newCanvas(image.width, image.height);
    const context = this.canvas.getContext("2d", { willReadFrequently: true });
    context.drawImage(image, 0, 0);
    this.rgba = context.getImageData(0, 0, image.width, image.height).data;
    this.derived = {};
  }

  /** The colour of a pixel as six hexadecimal digits, or null off the land. */
  colourAt(column, row) {
    const { width, height } = this.canvas;
    const at = 4 * (row * width + column);
    if (column < 0 || row < 0 || column >= width || row >= height || !this.rgba[at + 3]) return null;
    return [...this.rgba.slice(at, at + 3)].map((part) => part.toString(16).padStart(2, "0")).join("");
  }

  /** The picture in squares of this many pixels, each filled if any of its pixels is. */
  pooled(factor) {
    if (factor === 1) return this.canvas;
    return (this.derived[factor] ??= this.copyOf(factor, (at) => this.rgba[at + 3]));
  }

  /** Just the pixels whose value is unknown. */
  get unknown() {
    const grey = parseInt(UNKNOWN_COLOUR.slice(0, 2), 16);
    const isUnknown = (at) => this.rgba[at] === grey && this.rgba[at + 1] === grey && this.rgba[at + 2] === grey;
    return (this.derived.unknown ??= this.copyOf(1, isUnknown));
  }

  copyOf(factor, isWanted) {
    const { width, height } = this.canvas;
    const image = new ImageData(Math.ceil(width / factor), Math.ceil(height / factor));
    for (let pixel = 0; pixel < width * height; pixel++) {
      if (!isWanted(4 * pixel)) continue;
      const square = Math.floor(pixel / width / factor) * image.width + Math.floor((pixel % width) / factor);
      image.data.set(this.rgba.subarray(4 * pixel, 4 * pixel + 4), 4 * square);
    }
    const copy = newCanvas(image.width, image.height);
    copy.getContext("2d").putImageData(image, 0, 0);
    return copy;
  }
}

/** The file of a picture calls this. */
function voltineLayer(name, png) {
  const image = new Image();
  image.onload = () => mapFiles.get(name).resolve(new Picture(image));
  image.src = `data:image/png;base64,${png}`;
}

/** The file of some squares or transects calls this. */
function voltinePlaces(name, places) {
  mapFiles.get(name).resolve(places);
}

function loadMapFile(path) {
  const name = path.split("/").pop();
  if (!mapFiles.has(name)) {
    const entry = {};
    entry.loaded = new Promise((resolve, reject) => {
      entry.resolve = resolve;
      document.head.append(Object.assign(document.createElement("script"), { src: path, onerror: reject }));
    });
    mapFiles.set(name, entry);
  }
  return mapFiles.get(name).loaded;
}
