// The console: joins the editor, the sidebar and the views of an answer.

import { byId, openDialog } from "./dom";
import { Editor } from "./editor/editor";
import { counted } from "./numbers";
import type { Mode, Query, Schema } from "./protocol";
import { Results, type View } from "./results/results";
import * as server from "./server";
import { History } from "./sidebar/history";
import { questionsFor } from "./sidebar/questions";
import { showSchema } from "./sidebar/schema";
import { showStarters } from "./sidebar/starters";
import { Tabs } from "./tabs";

let schema: Schema | null = null;
let running: AbortController | null = null;

const editor = new Editor(() => schema);
const history = new History(load);
const results = new Results({
  count: ({ asked, language }) => void run({ ...asked, language }, "count", "plan"),
  download: (work) => void busy("Downloading", work),
});
const sections = new Tabs(byId("sections"), (panel) => panel === "history" && history.show());

function showSidebar(isOpen: boolean): void {
  byId("menu").ariaExpanded = String(isOpen);
  byId("sidebar").classList.toggle("open", isOpen);
  if (isOpen)
    byId("sections").querySelector<HTMLElement>(`[aria-controls=${sections.current}]`)?.focus();
}

function load(asked: Query): void {
  showSidebar(false);
  editor.load(asked);
}

async function refreshSchema(): Promise<void> {
  const isFirst = !schema;
  try {
    schema = await server.schema();
  } catch (error) {
    return results.notify(
      "fault",
      `The schema could not be read: ${server.faultOf(error).message}`,
    );
  }
  byId("size").textContent = `${counted(schema.nodes, "node")} · ${counted(schema.edges, "edge")}`;
  byId("read-only").hidden = !schema.isReadOnly;
  const questions = questionsFor(schema);
  if (isFirst && questions[0]?.view) editor.suggest(questions[0].dgql ?? "");
  showStarters(schema, questions, (query, view) => {
    load({ query, language: null });
    if (view) void run(editor.submit(), "run", view);
  });
  showSchema(schema, {
    refresh: () => void refreshSchema(),
    insert: (spell) => {
      showSidebar(false);
      editor.insert(spell);
    },
  });
}

/** Does one piece of work at a time, which the user can cancel. */
async function busy(doing: string, work: (signal: AbortSignal) => Promise<void>): Promise<void> {
  if (running) return;
  const [start, cancel] = [byId("run"), byId("cancel")];
  const swap = (from: HTMLElement, to: HTMLElement) => {
    const hadFocus = document.activeElement === from;
    [from.hidden, to.hidden] = [true, false];
    if (hadFocus) to.focus();
  };
  running = new AbortController();
  // Otherwise the second click of a double one would cancel.
  const offer = setTimeout(() => swap(start, cancel), 300);
  const done = results.wait(doing);
  try {
    await work(running.signal);
  } finally {
    running = null;
    clearTimeout(offer);
    swap(cancel, start);
    done();
  }
}

async function run(asked: Query, mode: Mode, view?: View): Promise<void> {
  if (!asked.query.trim()) return editor.focus();
  await busy("Running", async (signal) => {
    try {
      const answer = await server.run(asked, mode, signal);
      results.show(answer, view);
      history.add(asked, answer);
      if (answer.changes) void refreshSchema();
    } catch (error) {
      history.add(asked, signal.aborted ? "cancelled" : "failed");
      if (signal.aborted) {
        results.showCancelled();
        void refreshSchema();
      } else {
        results.showFault(server.faultOf(error));
        editor.mark(asked.query, server.faultOf(error));
      }
    }
  });
}

function showHelp(): void {
  const dialog = openDialog("Keys", byId("help-text", HTMLTemplateElement).content.cloneNode(true));
  dialog.querySelector(".version")?.append(`Triskel ${schema?.version ?? ""}`);
  nameModifiers(dialog);
}

function nameModifiers(within: ParentNode): void {
  if (!/Mac|iPhone|iPad/.test(navigator.userAgent)) return;
  for (const key of within.querySelectorAll(".modifier"))
    key.textContent = key.textContent.replace("Ctrl", "⌘");
}

function shortcut(event: KeyboardEvent): (() => unknown) | null {
  if (document.querySelector("dialog[open]")) return null;
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) {
    return () => event.repeat || run(editor.submit(), event.shiftKey ? "explain" : "run");
  }
  if (event.key === "Escape" && running) return () => running?.abort();
  if (event.key === "Escape" && byId("menu").ariaExpanded === "true")
    return () => showSidebar(false);
  // On some keyboards, Alt and a digit make a character that queries need.
  if (!event.altKey || event.ctrlKey || /^[#@[\]{}|\\]$/.test(event.key)) return null;
  const view = ({ Digit1: "table", Digit2: "graph", Digit3: "plan" } as const)[event.code];
  if (view) return () => results.focus(view);
  return event.code === "Digit0" ? () => editor.focus() : null;
}

document.addEventListener(
  "keydown",
  (event) => {
    const action = shortcut(event);
    if (!action) return;
    event.preventDefault();
    event.stopPropagation();
    action();
  },
  { capture: true },
);
byId("run").addEventListener("click", () => void run(editor.submit(), "run"));
byId("explain").addEventListener("click", () => void run(editor.submit(), "explain"));
byId("cancel").addEventListener("click", () => running?.abort());
byId("help").addEventListener("click", showHelp);
byId("menu").addEventListener("click", () => showSidebar(byId("menu").ariaExpanded !== "true"));
nameModifiers(document);
editor.focus();
void refreshSchema();
