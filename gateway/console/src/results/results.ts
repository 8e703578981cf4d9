// The outcome of a query: its status, its notices, and its three views.

import { blank, byId, fill, make } from "../dom";
import { GraphView } from "../graph/view";
import { faultOf } from "../http";
import { counted, duration, grouped } from "../numbers";
import { type Fault, type Hit, LANGUAGES, type Query, type Schema } from "../protocol";
import { withoutSecrets } from "../secrets";
import type { Answer } from "../server";
import { Tabs } from "../tabs";
import { offerDownloads, save } from "./downloads";
import { planOf } from "./plan";
import { Table } from "./table";

export type View = "table" | "graph" | "plan";

interface Actions {
  /** Runs a query that only reads to its end. */
  count(answer: Answer): void;
  download(work: (signal: AbortSignal) => Promise<void>): void;
  load(asked: Query): void;
  schema(): Schema | null;
}

const UNASKED = [
  "Run a query to see its answer",
  "Write your own, or choose a starter query in any of the languages.",
];
const LONGEST_QUOTED = 500;
const CHANGED = ["nodes", "relationships", "properties", "labels", "indexes", "constraints"];
const SINGULAR: Record<string, string> = { properties: "property", indexes: "index" };

/** `{nodes_created: 1}` as "1 node created". */
function changesOf(changes: Record<string, number>): string {
  if (changes.system_updates)
    return `Committed: ${counted(changes.system_updates, "system update")}.`;
  const place = ([name]: [string, number]) => CHANGED.findIndex((kind) => name.startsWith(kind));
  const parts = Object.entries(changes)
    .toSorted((a, b) => place(a) - place(b))
    .map(([name, count]) => {
      const [many = "", verb] = name.replace("relationships", "edges").split("_");
      return `${counted(count, SINGULAR[many] ?? many.slice(0, -1), many)} ${verb}`;
    });
  return parts.length > 0
    ? `Committed: ${parts.join(", ")}.`
    : "Committed. No node, edge, label or property has changed.";
}

function statusOf({
  rows,
  total,
  columns,
  changes,
  language,
  milliseconds,
  isExplained,
  database,
  asked,
}: Answer): string {
  const count = total === null ? `more than ${counted(rows.length, "row")}` : counted(total, "row");
  const outcome = isExplained ? "not run" : changes && columns.length === 0 ? "done" : count;
  const place = database === asked.database ? "" : ` on ${database}`;
  return `${LANGUAGES[language]}${place} · ${outcome} · ${duration(milliseconds)}`;
}

export class Results {
  private readonly tabs = new Tabs(byId("views"), () => this.draw());
  private readonly graph = new GraphView(byId("graph"));
  private readonly download = byId("download", HTMLButtonElement);
  private answer: Answer | null = null;
  /** The node from the search box, which the graph shows in place of an answer. */
  private explored: Hit | null = null;
  private status = "";
  /** The query whose outcome is shown, and the one in the editor. */
  private asked: Query | null = null;
  private edited: Query | null = null;
  /** The notices of what has failed and may be tried again. */
  private readonly failures = new Map<string, HTMLElement>();
  /** What has become of a write, to be shown with the outcome of the query that has waited for it. */
  private kept = "";
  /** What stands in the views while there is no answer. */
  private absence = UNASKED;
  /** The views that show the present outcome. The others are drawn when they are opened. */
  private readonly drawn = new Set<string>();
  /** The view to go back to, after the outcome of a query has forced another. */
  private displaced: string | null = null;

  constructor(private readonly actions: Actions) {
    this.download.addEventListener("click", () => this.offerDownloads());
    byId("views").addEventListener("click", () => (this.displaced = null));
    byId("earlier").addEventListener("click", () => this.asked && actions.load(this.asked));
    this.draw();
  }

  /** Shows that work is under way, until the function that it returns is called. */
  wait(doing: string): () => void {
    const started = performance.now();
    const clock = make("span", { ariaHidden: "true" });
    const timer = setInterval(
      () => (clock.textContent = ` ${((performance.now() - started) / 1000).toFixed(1)} s`),
      100,
    );
    fill(byId("status"), `${doing}…`, clock);
    byId("results").ariaBusy = "true";
    return () => {
      clearInterval(timer);
      byId("status").textContent = this.status;
      byId("results").ariaBusy = "false";
    };
  }

  private notify(kind: "fault" | "warning" | "success" | "note", text: string): HTMLElement {
    return byId("notices").appendChild(
      make(kind === "fault" ? "pre" : "p", `notice ${kind}`, text),
    );
  }

  /** Says why a job has failed, in place of what was said of its last attempt. */
  notifyOf(job: "count" | "download", failure: string | null): void {
    this.failures.get(job)?.remove();
    if (failure) this.failures.set(job, this.notify("fault", failure));
  }

  keepOutcome(): void {
    const told = byId("notices").querySelector(".success, .fault")?.textContent;
    this.kept = told ? `The write before this query: ${told}` : "";
  }

  /** Says so if the outcome is that of another query than the editor's. */
  compareWith(edited: Query | null): void {
    const [{ asked }, button] = [this, byId("earlier")];
    const language = this.answer?.language ?? asked?.language ?? edited?.language;
    const isSame =
      asked?.query.trim() === edited?.query.trim() && (edited?.language ?? language) === language;
    [this.edited, button.hidden] = [edited, !asked || isSame];
    const quoted = withoutSecrets(asked?.query.slice(0, LONGEST_QUOTED) ?? "");
    button.title = `Put it back in the editor:\n\n${quoted}`;
    button.querySelector("code")?.replaceChildren(quoted);
  }

  show(answer: Answer, view?: View): void {
    const { nodes, edges } = answer.picture;
    this.reset(answer.asked, answer, statusOf(answer));
    if (answer.changes) this.notify("success", changesOf(answer.changes));
    for (const warning of answer.warnings) this.notify("warning", `Warning: ${warning}`);
    if (answer.rows.length !== answer.total) {
      const rest = answer.changes ? "" : " A download has all of them.";
      this.notify("note", `Only the first ${grouped(answer.rows.length)} rows are shown.${rest}`);
    }
    const wanted = view ?? this.displaced ?? this.tabs.current;
    const hasNoGraph = wanted === "graph" && nodes.length + edges.length === 0;
    const shown = answer.isExplained ? "plan" : hasNoGraph ? "table" : wanted;
    this.displaced = shown === wanted ? null : wanted;
    this.tabs.show(shown);
  }

  clear(): void {
    this.absence = UNASKED;
    this.reset(null, null, "");
    if (byId("results").ariaBusy !== "true") byId("status").textContent = "";
    this.draw();
  }

  explore(hit: Hit): void {
    this.absence = ["You are exploring the graph", "Run a query to see rows and their plan."];
    this.reset(null, null, `Exploring from ${hit.caption}`);
    this.explored = hit;
    if (byId("results").ariaBusy !== "true") byId("status").textContent = this.status;
    this.focus("graph");
  }

  showFault(asked: Query, fault: Fault): void {
    this.absence = [];
    this.reset(asked, null, "Failed");
    this.notify("fault", `error: ${fault.message}`);
    this.draw();
  }

  showUnknown(asked: Query, fault: Fault): void {
    this.absence = [];
    this.reset(asked, null, "Outcome unknown");
    const advice =
      "The write may or may not have been committed. Look at the data before you run it again.";
    this.notify("fault", `${advice}\nIts outcome is unknown: ${fault.message}`);
    this.draw();
  }

  showCancelled(asked: Query): void {
    this.absence = ["The query was cancelled", "It has changed nothing."];
    this.reset(asked, null, "Cancelled");
    this.draw();
  }

  focus(view: View): void {
    this.displaced = null;
    this.tabs.show(view);
    byId(view).querySelector<HTMLElement>("[tabindex]")?.focus();
  }

  private reset(asked: Query | null, answer: Answer | null, status: string): void {
    [this.asked, this.answer, this.status, this.explored] = [asked, answer, status, null];
    this.compareWith(this.edited);
    this.download.disabled = !answer || answer.isExplained || answer.columns.length === 0;
    this.drawn.clear();
    this.graph.clear();
    for (const id of ["notices", "table", "plan"]) fill(byId(id));
    if (this.kept) this.notify("note", this.kept);
    this.kept = "";
  }

  private whyEmpty({ language, asked }: Answer): string {
    const missesGraphs =
      language === "sparql" &&
      this.actions.schema()?.hasEdgesInGraphs &&
      !/(?<![\w:?$/#])(?:GRAPH|FROM)\b/i.test(asked.query);
    return missesGraphs
      ? "Nothing in the default graph matches. To search the named graphs, write GRAPH ?g { … }."
      : "The answer is empty.";
  }

  private draw(): void {
    const [view, answer, [title, advice]] = [this.tabs.current, this.answer, this.absence];
    if (this.drawn.has(view)) return;
    this.drawn.add(view);
    const panel = byId(view);
    if (this.explored && view === "graph") this.graph.explore(this.explored);
    else if (!answer) fill(panel, title && blank(title, advice));
    else if (view === "plan")
      fill(
        panel,
        planOf(answer, () => this.actions.count(answer)),
      );
    else if (answer.isExplained)
      fill(panel, blank("The query was only planned", "Run it to see its answer."));
    else if (view === "graph") this.graph.show(answer.picture, answer);
    else if (answer.changes && answer.columns.length === 0)
      fill(panel, blank("Done", "This query returns no rows."));
    else if (answer.rows.length === 0) fill(panel, blank("No rows", this.whyEmpty(answer)));
    else if (answer.columns.length === 0)
      fill(
        panel,
        blank("The pattern matches", "It has no variables, so its rows have no columns."),
      );
    else new Table(answer).showIn(panel);
  }

  private offerDownloads(): void {
    const answer = this.answer;
    if (!answer) return;
    offerDownloads(answer, (format) =>
      this.actions.download((signal) => {
        this.notifyOf("download", null);
        return save(answer, format, signal).catch((error) => {
          if (!signal.aborted)
            this.notifyOf("download", `Nothing was saved: ${faultOf(error).message}`);
        });
      }),
    );
  }
}
