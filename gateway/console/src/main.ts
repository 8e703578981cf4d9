// The console: joins the editor, the sidebar and the views of an answer.

import { showHeader } from "./account/header";
import { onSession } from "./account/session";
import { ignoreRepeatedPresses } from "./buttons";
import { byId, openDialog } from "./dom";
import { Editor } from "./editor/editor";
import { offerImports } from "./import/importer";
import { counted } from "./numbers";
import type { Query, Schema } from "./protocol";
import { Results } from "./results/results";
import { Runner } from "./runner";
import { Search } from "./search";
import { refreshSession } from "./server";
import { History } from "./sidebar/history";
import { questionsFor } from "./sidebar/questions";
import { showSchema } from "./sidebar/schema";
import { showStarters } from "./sidebar/starters";
import { Survey } from "./sidebar/survey";
import { Tabs } from "./tabs";

const survey = new Survey(describe);
const results = new Results({
  count: ({ asked, language }) => runner.run({ ...asked, language }, "count", "plan"),
  download: (work) => runner.download(work),
  load,
  schema: () => survey.schema,
});
const editor = new Editor(
  () => survey.schema,
  (asked) => results.compareWith(asked),
);
const history = new History(load);
const runner = new Runner({
  editor,
  results,
  history,
  ended: (mayHaveWritten) => void ((mayHaveWritten || survey.hasFailed) && survey.refresh()),
});
const search = new Search((hit) => {
  showSidebar(false);
  results.explore(hit);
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

function describe(schema: Schema, isFirst: boolean): void {
  byId("size").textContent = `${counted(schema.nodes, "node")} · ${counted(schema.edges, "edge")}`;
  const questions = questionsFor(schema);
  if (isFirst) editor.suggest(questions[0]?.view ? questions[0] : {});
  showStarters(schema, questions, (query, view) => {
    load({ query, language: null });
    if (view) runner.run(editor.submit(), "run", view);
  });
  showSchema(schema, {
    refresh: () => void survey.refresh(),
    insert: (spell) => {
      showSidebar(false);
      editor.insert(spell);
    },
  });
}

function showHelp(): void {
  const dialog = openDialog("Keys", byId("help-text", HTMLTemplateElement).content.cloneNode(true));
  dialog.querySelector(".version")?.append(`Triskel ${survey.schema?.version ?? ""}`);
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
    return () => event.repeat || runner.run(editor.submit(), event.shiftKey ? "explain" : "run");
  }
  if (event.key === "k" && (event.ctrlKey || event.metaKey)) return () => search.focus();
  if (event.key === "Escape" && search.isOpen) return null;
  if (event.key === "Escape" && runner.isBusy) return () => runner.cancel();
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
byId("run").addEventListener("click", () => runner.run(editor.submit(), "run"));
byId("explain").addEventListener("click", () => runner.run(editor.submit(), "explain"));
byId("cancel").addEventListener("click", () => runner.cancel());
byId("help").addEventListener("click", showHelp);
byId("menu").addEventListener("click", () => showSidebar(byId("menu").ariaExpanded !== "true"));
onSession((hasMoved) => {
  history.show();
  if (!hasMoved) return void (survey.schema && describe(survey.schema, false));
  results.clear();
  editor.changed();
  survey.restart();
});
// Somebody else may have changed the databases or the user's rights meanwhile.
document.addEventListener(
  "visibilitychange",
  () => document.hidden || refreshSession().catch(() => {}),
);
showHeader();
offerImports(() => void survey.refresh());
ignoreRepeatedPresses();
nameModifiers(document);
editor.focus();
void survey.refresh();
