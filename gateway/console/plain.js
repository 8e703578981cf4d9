// The console of a server that was built without Node: a text box and a table.
// It is served as it is, so it imports nothing but types.

/** @import { Cell, Fault, Reply, Session, Step } from "./src/protocol" */

/** Every row is in the page at once, so there are fewer than in the full console. */
const MOST_ROWS = 1000;
/** The status for a ticket that the server does not remember. */
const GONE = 410;
const OUTCOME_TIMEOUT = 10_000;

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
const database = find("[name=database]", HTMLSelectElement);
const user = find("[name=user]", HTMLInputElement);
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

/** @param {Step} step */
function lineOf({ depth, text, estimated }) {
  return "  ".repeat(depth) + text + (estimated === null ? "" : `  estimated ${estimated}`);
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
    ...(summary.isExplained ? summary.plan.map(lineOf) : []),
  ].join("\n");
}

/** The server's own refusal, after which it has written nothing. */
class Refusal extends Error {}

/** @param {unknown} error */
function messageOf(error) {
  return error instanceof Error ? error.message : String(error);
}

/** Without a user name, the password is the administrator's. */
function credentials() {
  const text = user.value ? `${user.value}:${password.value}` : password.value;
  const token = btoa(String.fromCodePoint(...new TextEncoder().encode(text)));
  return new Headers(token ? { Authorization: `${user.value ? "Basic" : "Bearer"} ${token}` } : {});
}

/** Lists the databases that the user may read, and offers to sign in if there are users. */
async function describeSession() {
  const response = await fetch("console/session", { headers: credentials() });
  /** @type {Session | null} */
  const session = response.ok ? await response.json() : null;
  if (response.status === 401 || session?.canLogIn) user.hidden = password.hidden = false;
  if (!session) return;
  const chosen = database.value || session.home;
  // One that has gone stays chosen, so that no query goes to another unawares.
  const names = new Set([...session.databases.map(({ name }) => name), chosen ?? "system"]);
  database.replaceChildren(
    ...[...names].map((name) => new Option(name, name, false, name === chosen)),
  );
  database.hidden = names.size < 2;
}

/**
 * @param {string} route
 * @param {object} body
 * @param {AbortSignal} signal
 */
async function post(route, body, signal) {
  const place = database.value && `db/${encodeURIComponent(database.value)}/`;
  const response = await fetch(`${place}console/${route}`, {
    method: "POST",
    headers: credentials(),
    body: JSON.stringify(body),
    signal,
  });
  if (response.status === 401) {
    user.hidden = password.hidden = false;
    (user.value || password.value ? password : user).focus();
  }
  if (response.ok) return response.json();
  /** @type {Fault | null} */
  const fault = await response.json().catch(() => null);
  const message = fault?.message ?? `the server answered ${response.status}`;
  throw fault?.span === undefined || response.status === GONE
    ? new Error(message)
    : new Refusal(message);
}

/** A write is sent with a ticket, by which the server makes it once and can tell its outcome. */
async function ask() {
  const asked = { query: query.value, language: language.value || null };
  const ticket = await post("ticket", asked, running.signal).catch((error) => {
    // Without a ticket a read still runs, and the server says what stands in the way of a write.
    if (error instanceof Refusal) return null;
    throw error;
  });
  try {
    return await post("query", { ...asked, ticket }, running.signal);
  } catch (error) {
    if (ticket === null || error instanceof Refusal) throw error;
    const reply = await post("outcome", { ticket }, AbortSignal.timeout(OUTCOME_TIMEOUT)).catch(
      (cause) => {
        const advice =
          "The write may or may not have been committed. Look at the data before you run it again.";
        throw new Refusal(`Outcome unknown: ${messageOf(cause)}\n${advice}`);
      },
    );
    if (reply) return reply;
    throw new Error(`Nothing was written: ${messageOf(error)}`, { cause: error });
  }
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  if (run.disabled) return;
  running = new AbortController();
  [run.disabled, cancel.disabled, sheet.hidden, database.disabled] = [true, false, true, true];
  [report.className, report.textContent] = ["", "Running…"];
  try {
    show(await ask());
    describeSession().catch(() => {});
  } catch (error) {
    const isCancelled = running.signal.aborted && !(error instanceof Refusal);
    report.className = "notice fault";
    report.textContent = isCancelled ? "Cancelled" : messageOf(error);
  }
  [run.disabled, cancel.disabled, database.disabled] = [false, true, false];
});
// If the server cannot be asked, running a query will say so.
describeSession().catch(() => {});
cancel.addEventListener("click", () => running.abort());
// A double click or a held key runs a query once.
run.addEventListener("click", (event) => event.detail > 1 && event.preventDefault());
form.addEventListener("keydown", (event) => {
  const isShortcut = event.ctrlKey || event.metaKey;
  if (event.key !== "Enter" || (event.target === query && !isShortcut)) return;
  if (event.repeat || isShortcut) event.preventDefault();
  if (!event.repeat && isShortcut) form.requestSubmit();
});
