"use strict";

function setUpPlayer(player) {
  const frames = JSON.parse(player.dataset.frames);
  const slider = player.querySelector("input");
  const button = player.querySelector("button");
  let timer = null;

  function show() {
    const frame = frames[slider.value];
    player.querySelector("output").textContent = frame.year;
    player.querySelector(".note").textContent = frame.note;
    slider.setAttribute("aria-valuetext", frame.year);
    for (const image of player.querySelectorAll("img")) {
      const source = frame.images[image.dataset.kind];
      image.hidden = !source;
      if (source) image.src = source;
    }
  }

  function advance() {
    slider.value = (Number(slider.value) + 1) % frames.length;
    show();
  }

  function play(playing) {
    clearInterval(timer);
    timer = playing ? setInterval(advance, 700) : null;
    button.textContent = playing ? "Pause" : "Play";
    button.setAttribute("aria-pressed", playing);
    if (playing) advance();
  }

  slider.addEventListener("input", () => {
    play(false);
    show();
  });
  button.addEventListener("click", () => play(timer === null));
  show();
}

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

  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  document.getElementById("search").addEventListener("input", (event) => {
    const wanted = plain(event.target.value.trim());
    for (const row of body.rows) row.hidden = !plain(row.textContent).includes(wanted);
  });
}

document.querySelectorAll(".player").forEach(setUpPlayer);
document.querySelectorAll("#species").forEach(setUpTable);
