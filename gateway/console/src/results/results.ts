// The outcome of a query: its status, its notices, and its three views.

import { blank, byId, fill, make } from "../dom";
import { GraphView } from "../graph/view";
import { counted, duration, grouped } from "../numbers";
import { type Fault, LANGUAGES } from "../protocol";
import { type Answer, faultOf } from "../server";
import { Tabs } from "../tabs";
import { offerDownloads, save } from "./downloads";
import { planOf } from "./plan";
import { Table } from "./table";

export type View = "table" | "graph" | "plan";

interface Actions {
  /** Runs a query that only reads to its end. */
  count(answer: Answer): void;
  download(work: (signal: AbortSignal) => Promise<void>): void;
}

const SINGULAR: Record<string, string> = { properties: "property", indexes: "index" };

/** `{nodes_created: 1}` as "1 node created". */
function changesOf(changes: Record<string, number>): string {
  const parts = Object.entries(changes).map(([name, count]) => {
    const [many = "", verb] = name.replace("relationships", "edges").split("_");
    return `${counted(count, SINGULAR[many] ?? many.slice(0, -1), many)} ${verb}`;
  });
  return parts.length > 0 ? `Committed: ${parts.join(", ")}.` : "Committed. Nothing changed.";
}

function statusOf({ rows, total, columns, language, milliseconds, isExplained }: Answer): string {
  const count = total === null ? `more than ${counted(rows.length, "row")}` : counted(total, "row");
  const outcome = isExplained ? "not run" : columns.length > 0 ? count : "done";
  return `${LANGUAGES[language]} · ${outcome} · ${duration(milliseconds)}`;
}

export class Results {
  private readonly tabs = new Tabs(byId("views"), () => this.draw());
  private readonly graph = new GraphView(byId("graph"));
  private readonly download = byId("download", HTMLButtonElement);
  private answer: Answer | null = null;
  private status = "";
  /** What stands in the views while there is no answer. */
  private absence = [
    "Run a query to see its answer",
    "Write your own, or choose a starter query in any of the languages.",
  ];
  /** The views that show the present outcome. The others are drawn when they are opened. */
  private readonly drawn = new Set<string>();
  /** The view to go back to, after the outcome of a query has forced another. */
  private displaced: string | null = null;

  constructor(private readonly actions: Actions) {
    this.download.addEventListener("click", () => this.offerDownloads());
    byId("views").addEventListener("click", () => (this.displaced = null));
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

  notify(kind: "fault" | "warning" | "success" | "note", text: string): void {
    byId("notices").append(make(kind === "fault" ? "pre" : "p", `notice ${kind}`, text));
  }

  show(answer: Answer, view?: View): void {
    const { nodes, edges } = answer.picture;
    this.reset(answer, statusOf(answer));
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

  showFault(fault: Fault): void {
    this.absence = [];
    this.reset(null, "Failed");
    this.notify("fault", `error: ${fault.message}`);
    this.draw();
  }

  showCancelled(): void {
    this.absence = [
      "The query was cancelled",
      "A write changes nothing then, unless it had already begun to commit.",
    ];
    this.reset(null, "Cancelled");
    this.draw();
  }

  focus(view: View): void {
    this.displaced = null;
    this.tabs.show(view);
    byId(view).querySelector<HTMLElement>("[tabindex]")?.focus();
  }

  private reset(answer: Answer | null, status: string): void {
    [this.answer, this.status] = [answer, status];
    this.download.disabled = !answer || answer.isExplained || answer.columns.length === 0;
    this.drawn.clear();
    this.graph.clear();
    for (const id of ["notices", "table", "plan"]) fill(byId(id));
  }

  private draw(): void {
    const [view, answer, [title, advice]] = [this.tabs.current, this.answer, this.absence];
    if (this.drawn.has(view)) return;
    this.drawn.add(view);
    const panel = byId(view);
    if (!answer) fill(panel, title && blank(title, advice));
    else if (view === "plan")
      fill(
        panel,
        planOf(answer, () => this.actions.count(answer)),
      );
    else if (answer.isExplained)
      fill(panel, blank("The query was only planned", "Run it to see its answer."));
    else if (view === "graph") this.graph.show(answer.picture, answer.language);
    else if (answer.columns.length === 0) fill(panel, blank("Done", "This query returns no rows."));
    else if (answer.rows.length === 0)
      fill(panel, blank("No rows", "Nothing in the database matches."));
    else new Table(answer).showIn(panel);
  }

  private offerDownloads(): void {
    const answer = this.answer;
    if (!answer) return;
    offerDownloads(answer, (format) =>
      this.actions.download((signal) =>
        save(answer, format, signal).catch((error) => {
          if (!signal.aborted) this.notify("fault", `Nothing was saved: ${faultOf(error).message}`);
        }),
      ),
    );
  }
}
