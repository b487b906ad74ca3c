// The model's files in the Ace editor, with problems marked in place.

import { $, make, problemItems } from "./dom.js";

const MOST_MARKED = 200;
const MODES = { yaml: "yaml", openpsa: "xml", pnml: "xml", pnpro: "xml", jani: "json", "storm-json": "json" };
const KEYWORDS =
  "toplevel|param|and|or|not|xor|pand|por|seq|mutex|[cwh]sp|spare|[fpr]dep|vot\\d+|\\d+of\\d+|" +
  "ctmc|dtmc|mdp|ma|const|int|double|bool|global|formula|label|init|(?:end)?(?:module|rewards)";

ace.config.set("useStrictCSP", true);
ace.config.set("basePath", "/ace");
const { Range } = ace.require("ace/range");
const editor = ace.edit("editor", {
  showPrintMargin: false,
  enableKeyboardAccessibility: true,
  textInputAriaLabel: "The model's text",
  placeholder: "Paste a model here, open a file, or pick an example.",
});

let files = []; // each with a name, a session and its marks; the model's own first
let onEdit = () => {};

/** Colours for Galileo and PRISM, which Ace does not know. */
function plainMode() {
  const mode = new (ace.require("ace/mode/text").Mode)();
  mode.lineCommentStart = "//";
  mode.HighlightRules = function () {
    const rules = new (ace.require("ace/mode/text_highlight_rules").TextHighlightRules)();
    rules.$rules = {
      start: [
        { token: "comment", regex: "//.*$" },
        { token: "string", regex: '"[^"]*"' },
        { token: "keyword", regex: `\\b(?:${KEYWORDS})\\b` },
        { token: "constant.numeric", regex: "\\b\\d[\\d.]*(?:[eE][+-]?\\d+)?\\b" },
      ],
    };
    return rules;
  };
  return mode;
}
const PLAIN = plainMode();

function show(file) {
  editor.setSession(file.session);
  for (const each of files) each.tab.ariaPressed = each === file;
}

function fileOf({ name, text }) {
  const session = ace.createEditSession(text, PLAIN);
  session.setOptions({ useWorker: false, tabSize: 2, useSoftTabs: true, newLineMode: "unix" });
  session.on("change", () => onEdit());
  const file = { name, session, saved: text, marks: [], tab: make("button", { onclick: () => show(file) }, name) };
  return file;
}

/** Adds files, in place of any with the same names. */
export function add(given) {
  files = [...new Map([...files, ...given.map(fileOf)].map((file) => [file.name, file])).values()];
  $("files").replaceChildren(...files.map((file) => file.tab));
  show(files[0]);
}

export function open(given) {
  files = [];
  add(given);
}

export const texts = () => files.map(({ name, session }) => ({ name, text: session.getValue() }));
export const isUnsaved = () => files.some((file) => file.saved !== file.session.getValue());
export const focus = () => editor.focus();
export const whenEdited = (listener) => (onEdit = listener);

/** The file on show, which from now on counts as saved. */
export function takeShown() {
  const file = files.find((each) => each.session === editor.session);
  file.saved = file.session.getValue();
  return { name: file.name, text: file.saved };
}

export function colourAs(format) {
  files[0].session.setMode(format in MODES ? `ace/mode/${MODES[format]}` : PLAIN);
}

export function reveal(span) {
  const file = files.find((each) => each.name === span.file);
  if (!file) return;
  show(file);
  editor.gotoLine(span.line, span.column - 1);
  editor.scrollToLine(span.line - 1, true);
}

function markWord(session, { span, severity }) {
  const line = session.getLine(span.line - 1);
  const start = Math.max(Math.min([...line].slice(0, span.column - 1).join("").length, line.length - 1), 0);
  const length = line.slice(start).match(/^("[^"]*"|[^\s,;]+)/)?.[0].length ?? 1;
  return session.addMarker(new Range(span.line - 1, start, span.line - 1, start + length), `mark ${severity}`, "text");
}

export function mark(problems) {
  const shown = problems.slice(0, MOST_MARKED);
  for (const file of files) {
    const own = shown.filter((problem) => problem.span?.file === file.name);
    for (const id of file.marks) file.session.removeMarker(id);
    file.marks = own.map((problem) => markWord(file.session, problem));
    file.session.setAnnotations(
      own.map(({ span, severity, message, hint }) => ({
        row: span.line - 1,
        type: severity,
        text: hint ? `${message}\n${hint}` : message,
      })),
    );
  }
  const goTo = (span) => {
    reveal(span);
    focus();
  };
  $("problems").replaceChildren(...problemItems(problems, goTo));
}
