// What the rules made of the chosen element.

import { latestOnly } from "./api.js";
import { $, make, problemItems } from "./dom.js";
import * as drawing from "./drawing.js";
import * as editor from "./editor.js";
import * as question from "./question.js";

const explaining = latestOnly("explain");
let chosen = null;

const part = ([role, id]) =>
  make("li", {}, make("code", {}, id), role && make("span", { className: "muted" }, ` ${role}`));

const stepView = ({ stage, rule, summary, parts }) =>
  make(
    "div",
    {},
    make("h4", {}, rule, make("span", { className: "muted" }, ` ${stage}`)),
    make("p", {}, summary),
    make("ul", {}, ...parts.map(part)),
  );

/** Brings the highlights and the explanation up to date with the model. */
export function refresh({ reveal = false } = {}) {
  drawing.highlight(chosen, question.failed);
  if (chosen === null) return;
  $("steps").replaceChildren(make("p", { className: "muted" }, "Applying the rules…"));
  explaining.start(() => ({ ...question.model(), element: chosen }), {
    element({ id, label, span }) {
      $("element-name").textContent = id === chosen ? id : `${chosen}, made from ${id}`;
      $("element-label").textContent = label;
      $("element-evidence").hidden = !question.isEvent(id);
      $("element-failed").checked = question.failed.has(id);
      $("element-failed").onchange = ({ target }) => question.setFailed(id, target.checked);
      if (reveal && span) editor.reveal(span);
    },
    steps(steps) {
      $("steps").replaceChildren(...(steps.length ? steps.map(stepView) : ["No rule makes anything of it alone."]));
    },
    problems(problems) {
      const lead = make("p", {}, "The rules stop short on this model, though another method may solve it.");
      $("steps").replaceChildren(lead, make("ul", { className: "problems" }, ...problemItems(problems)));
    },
  });
}

export function choose(name) {
  chosen = name;
  explaining.forget();
  $("inspector").hidden = name === null;
  $("element-name").textContent = name;
  $("element-label").textContent = "";
  $("element-evidence").hidden = true;
  refresh({ reveal: true });
}

drawing.whenChosen(choose);
$("close-inspector").onclick = () => {
  drawing.focus();
  choose(null);
};
