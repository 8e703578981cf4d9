// The console of a server that was built without Node: a text box and a table.
// It is served as it is, so it imports nothing but types.

/** @import { Cell, Fault, Reply } from "./src/protocol" */

/** Every row is in the page at once, so there are fewer than in the full console. */
const MOST_ROWS = 1000;

/**
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} kind
 */
function find(selector, kind) {
  const found = document.querySelector(selector);
  if (found instanceof kind) return found;
  throw new Error(`the page has no ${selector}`);
}

const form = find("form", HTMLFormElement);
const query = find("[name=query]", HTMLTextAreaElement);
const language = find("[name=language]", HTMLSelectElement);
const password = find("[name=password]", HTMLInputElement);
const cancel = find("[name=cancel]", HTMLButtonElement);
const run = find(".primary", HTMLButtonElement);
const report = find("#status", HTMLElement);
const sheet = find(".sheet", HTMLElement);
const table = find("table", HTMLTableElement);
let running = new AbortController();

/**
 * @param {"th" | "td"} tag
 * @param {Cell[]} cells
 */
function addRow(tag, cells) {
  const row = table.insertRow();
  for (const cell of cells) {
    const [kind, text, note] = cell ?? ["null", "null"];
    const item = Object.assign(document.createElement(tag), { className: kind, textContent: text });
    if (note) item.append(Object.assign(document.createElement("small"), { textContent: note }));
    row.append(item);
  }
}

/** @param {Reply} reply */
function show({ rows, summary }) {
  if ("fault" in summary) throw new Error(summary.fault.message);
  const shown = rows.slice(0, MOST_ROWS);
  table.replaceChildren();
  addRow(
    "th",
    summary.columns.map((name) => ["text", name]),
  );
  for (const row of shown) addRow("td", row);
  sheet.hidden = summary.columns.length === 0;

  const all = summary.total ?? `more than ${rows.length}`;
  const count =
    shown.length === summary.total ? `Rows: ${all}` : `Rows: the first ${shown.length} of ${all}`;
  const changes = Object.entries(summary.changes ?? {}).map(
    ([name, n]) => `${name.replace("_", " ")}: ${n}`,
  );
  report.textContent = [
    `${count}, in ${summary.milliseconds.toFixed(1)} ms`,
    ...(summary.changes ? ["Committed", ...changes] : []),
    ...summary.warnings.map((warning) => `Warning: ${warning}`),
    ...(summary.isExplained ? [summary.plan] : []),
  ].join("\n");
}

async function ask() {
  const token = btoa(String.fromCodePoint(...new TextEncoder().encode(password.value)));
  const response = await fetch("console/query", {
    method: "POST",
    headers: token ? { Authorization: `Bearer ${token}` } : {},
    body: JSON.stringify({ query: query.value, language: language.value || null }),
    signal: running.signal,
  });
  if (response.status === 401) {
    password.hidden = false;
    password.focus();
  }
  if (!response.ok) throw new Error(/** @type {Fault} */ (await response.json()).message);
  show(await response.json());
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  if (run.disabled) return;
  running = new AbortController();
  [run.disabled, cancel.disabled, sheet.hidden] = [true, false, true];
  [report.className, report.textContent] = ["", "Running…"];
  try {
    await ask();
  } catch (error) {
    const message = error instanceof Error ? error.message : String(error);
    [report.className, report.textContent] = [
      "notice fault",
      running.signal.aborted ? "Cancelled" : message,
    ];
  }
  [run.disabled, cancel.disabled] = [false, true];
});
cancel.addEventListener("click", () => running.abort());
query.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) form.requestSubmit();
});
