// Building the page. Strings only ever become text nodes, so a user's text is never markup.

const MOST_LISTED = 200;

export const $ = (id) => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter(Boolean));
  return node;
}

export const options = (names) => names.map((name) => make("option", { value: name }, name));

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

function problemItem({ severity = "error", message, hint, span }, reveal) {
  const where = span && `${span.file}:${span.line}:${span.column}`;
  const place = where && reveal ? make("button", { className: "link", onclick: () => reveal(span) }, where) : where;
  return make(
    "li",
    {},
    make("strong", { className: severity }, `${severity} `),
    place,
    ` ${message}`,
    hint && make("span", { className: "muted" }, hint),
  );
}

/** List items for diagnostics. With `reveal`, their positions lead to the text. */
export function problemItems(problems, reveal) {
  const items = problems.slice(0, MOST_LISTED).map((problem) => problemItem(problem, reveal));
  const rest = problems.length - items.length;
  return rest ? [...items, make("li", { className: "muted" }, `and ${rest} more`)] : items;
}

/** Shows problems that belong to no pane; none hides the notice. */
export function notify(problems) {
  $("notice").hidden = !problems.length;
  $("notices").replaceChildren(...problemItems(problems));
}

export const blobOf = ({ base64 }, type = "application/octet-stream") =>
  new Blob([Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0))], { type });

export function save(name, blob) {
  const href = URL.createObjectURL(blob);
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
