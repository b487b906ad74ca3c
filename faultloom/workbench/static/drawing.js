// The drawing: zoom, and choosing an element by pointer or keyboard.

import { $, make } from "./dom.js";

const pane = $("drawing");
const LEAST_READABLE = 0.55; // a large drawing starts at this scale, and scrolls
const STEPS = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 };

let zoom = null; // a scale, "fit", or null until the user zooms
let onChoose = () => {};

const picture = () => pane.querySelector("svg");
const groups = () => [...pane.querySelectorAll("[data-element]")];

function scale() {
  if (typeof zoom === "number") return zoom;
  const { width, height } = picture().viewBox.baseVal;
  const fitting = Math.min((pane.offsetWidth - 4) / width, (pane.offsetHeight - 4) / height, 1.25);
  return zoom === "fit" ? fitting : Math.max(fitting, LEAST_READABLE);
}

function resize() {
  const svg = picture();
  if (!svg) return;
  const factor = scale();
  for (const side of ["width", "height"]) svg.setAttribute(side, svg.viewBox.baseVal[side] * factor);
}

function zoomBy(factor) {
  if (!picture()) return;
  const across = (pane.scrollLeft + pane.clientWidth / 2) / pane.scrollWidth;
  const down = (pane.scrollTop + pane.clientHeight / 2) / pane.scrollHeight;
  zoom = factor ? Math.min(Math.max(scale() * factor, 0.02), 5) : "fit";
  resize();
  pane.scrollTo(across * pane.scrollWidth - pane.clientWidth / 2, down * pane.scrollHeight - pane.clientHeight / 2);
}

export function show(text) {
  const svg = new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
  const [isFirst, focused] = [!picture(), document.activeElement?.dataset.element];
  const { scrollLeft, scrollTop } = pane;
  svg.setAttribute("role", "group");
  svg.setAttribute("aria-describedby", "drawing-help");
  pane.replaceChildren(svg);
  pane.classList.remove("stale");
  const all = groups();
  for (const [index, group] of all.entries()) {
    group.setAttribute("role", "button");
    const shown = [...new Set([...group.querySelectorAll("text")].map((line) => line.textContent))].join(" ");
    group.setAttribute("aria-label", `${group.dataset.element}, ${group.dataset.type}: ${shown}`);
    group.setAttribute("tabindex", index ? -1 : 0);
  }
  resize();
  pane.scrollTo(scrollLeft, scrollTop);
  if (isFirst && all.length) {
    const [first, frame] = [all[0].getBoundingClientRect(), pane.getBoundingClientRect()];
    pane.scrollBy(first.x + first.width / 2 - frame.x - frame.width / 2, 0);
  }
  all.find((group) => group.dataset.element === focused)?.focus();
}

export function showInstead(message) {
  zoom = null;
  pane.replaceChildren(make("p", { className: "empty" }, message));
}

/** Dims the last drawing while the text has errors. */
export function outdate() {
  if (picture()) pane.classList.add("stale");
  else showInstead("The drawing appears when the model has no errors.");
}

export function highlight(chosen, failed) {
  for (const group of groups()) {
    group.classList.toggle("chosen", group.dataset.element === chosen);
    group.classList.toggle("failed", failed.has(group.dataset.element));
  }
}

export const whenChosen = (listener) => (onChoose = listener);
export const focus = () => pane.querySelector(".chosen")?.focus();

pane.onclick = ({ target }) => {
  const group = target.closest("[data-element]");
  if (group) onChoose(group.dataset.element);
};
pane.onkeydown = (event) => {
  const all = groups();
  const index = all.indexOf(event.target);
  if (index < 0 || event.ctrlKey || event.metaKey) return;
  if (event.key in STEPS) all.at((index + STEPS[event.key]) % all.length).focus();
  else if (event.key === "Enter" || event.key === " ") onChoose(event.target.dataset.element);
  else return;
  event.preventDefault();
};
// The whole drawing is one stop of the Tab key.
pane.addEventListener("focusin", ({ target }) => {
  if (target.dataset.element === undefined) return;
  for (const group of pane.querySelectorAll("[tabindex='0']")) group.setAttribute("tabindex", -1);
  target.setAttribute("tabindex", 0);
});
$("zoom-in").onclick = () => zoomBy(1.3);
$("zoom-out").onclick = () => zoomBy(1 / 1.3);
$("zoom-fit").onclick = () => zoomBy(null);
new ResizeObserver(resize).observe(pane, { box: "border-box" });
