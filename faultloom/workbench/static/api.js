// Talking to the server.

export class Refusal extends Error {
  constructor(problems) {
    super(problems[0].message);
    this.problems = problems;
  }
}

const LOST = { message: "the workbench does not answer", hint: "save your text, and run faultloom serve again" };

export const problemsOf = (error) => error.problems ?? [{ message: String(error) }];

async function call(path, request) {
  const response = await fetch(`/api/${path}`, request).catch(() => {
    throw new Refusal([LOST]);
  });
  if (response.ok) return response;
  const reasons = await response.json().catch(() => ({ problems: [{ message: response.statusText }] }));
  throw new Refusal(reasons.problems);
}

export const get = async (path) => (await call(path)).json();

export async function decode(file) {
  const response = await call(`decode?name=${encodeURIComponent(file.name)}`, { method: "POST", body: file });
  return { name: file.name, text: (await response.json()).text };
}

async function* events(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (;;) {
    const { value } = await reader.read().catch(() => ({}));
    if (value === undefined) throw new Refusal([LOST]);
    const lines = value.split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop();
    for (const line of lines) yield JSON.parse(line);
  }
}

/**
 * Runs a task, and calls the handler named by each key of its events. Every failure goes to `handlers.problems`,
 * including one of `order()`, which builds the request. Aborting the signal kills the work.
 */
export async function run(task, order, handlers, signal) {
  try {
    const response = await call(`tasks/${task}`, { method: "POST", body: JSON.stringify(order()), signal });
    for await (const event of events(response)) {
      if (event.end || signal?.aborted) return;
      for (const [key, value] of Object.entries(event)) handlers[key]?.(value);
    }
  } catch (error) {
    if (!signal?.aborted) handlers.problems(problemsOf(error));
  }
}

const PATIENCE = 2000; // milliseconds

/** A `run` of which only the latest call is heard. An earlier one may finish if it is quick, which spares its process. */
export function latestOnly(task) {
  let current = null;
  const forget = () => {
    const outdated = current;
    if (outdated) setTimeout(() => outdated.abort(), PATIENCE);
    current = null;
  };
  async function start(order, handlers) {
    forget();
    const mine = (current = new AbortController());
    const heard = Object.entries(handlers).map(([key, handle]) => [key, (value) => current === mine && handle(value)]);
    await run(task, order, Object.fromEntries(heard), mine.signal);
  }
  return { start, forget };
}
