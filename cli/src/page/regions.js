// @ts-check
"use strict";

const slider = /** @type {HTMLInputElement} */ (document.getElementById("slider"));
const canvas = /** @type {HTMLCanvasElement} */ (document.getElementById("map"));
const caption = /** @type {HTMLElement} */ (document.getElementById("caption"));
const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
/** @type {[caption: string, runs: string][]} */
const maps = JSON.parse(canvas.dataset.maps ?? "[]");
const regions = Number(canvas.dataset.regions);

// In a heap with more regions than fit, a cell shows the first of several.
const perCell = Math.ceil(regions / 16384);
const cells = Math.ceil(regions / perCell);

/** @returns {{first: number, end: number, role: string, live: number}[]} */
function shownRuns() {
  return maps[slider.valueAsNumber][1].split(" ").map((run) => {
    const [first, count, role, live] = run.split(",");
    return { first: Number(first), end: Number(first) + Number(count), role, live: Number(live) };
  });
}

/** @returns {{side: number, columns: number}} in the canvas's pixels */
function grid() {
  const fitting = Math.floor(Math.sqrt((canvas.width * canvas.width) / 9 / cells));
  const side = Math.max(4, Math.min(fitting, Math.floor(canvas.width / 24)));
  return { side, columns: Math.max(1, Math.floor(canvas.width / side)) };
}

function draw() {
  canvas.width = canvas.clientWidth * devicePixelRatio;
  const { side, columns } = grid();
  canvas.height = Math.ceil(cells / columns) * side;
  caption.textContent = maps[slider.valueAsNumber][0];
  const style = getComputedStyle(canvas);
  const inner = side - Math.ceil(side / 16);
  for (const { first, end, role, live } of shownRuns()) {
    pen.fillStyle = style.getPropertyValue(`--${role === "C" ? "H" : role}`);
    const solid = (inner * live) / 100;
    for (let cell = Math.ceil(first / perCell); cell * perCell < end; cell++) {
      const [x, y] = [(cell % columns) * side, Math.floor(cell / columns) * side];
      pen.globalAlpha = role === "F" ? 1 : 0.3;
      pen.fillRect(x, y, inner, inner);
      pen.globalAlpha = 1;
      pen.fillRect(x, y + inner - solid, inner, solid);
    }
  }
}

/** @type {Record<string, string>} */
const roles = {
  F: "free",
  E: "eden",
  S: "survivor",
  O: "old",
  H: "starts humongous",
  C: "continues humongous",
};

canvas.addEventListener("mousemove", (event) => {
  const { side, columns } = grid();
  const [column, row] = [event.offsetX, event.offsetY].map((at) =>
    Math.floor((at * devicePixelRatio) / side),
  );
  const region = (row * columns + column) * perCell;
  const run = shownRuns().find(({ first, end }) => first <= region && region < end);
  canvas.title = run ? `region ${region}: ${roles[run.role]}, ${run.live}% live` : "";
});
slider.addEventListener("input", draw);
addEventListener("resize", draw);
draw();
