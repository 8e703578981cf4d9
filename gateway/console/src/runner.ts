// Runs the user's queries and downloads, one at a time, and has their outcomes shown.

import { byId } from "./dom";
import type { Editor } from "./editor/editor";
import { faultOf } from "./http";
import type { Asked, Mode } from "./protocol";
import type { Results, View } from "./results/results";
import * as server from "./server";
import type { History } from "./sidebar/history";

/** After so many milliseconds, Cancel takes the place of Run. A quick query would make it flicker. */
const CANCEL_DELAY = 300;

interface Job {
  doing: string;
  /** Two jobs with one name do the same. */
  name: string;
  /** Whether nothing is lost if a later job stops it. */
  givesWay: boolean;
  work(signal: AbortSignal): Promise<void>;
}

interface Page {
  editor: Editor;
  results: Results;
  history: History;
  /** Hears that the server has answered, or may have written. */
  ended(mayHaveWritten: boolean): void;
}

function swap(from: HTMLElement, to: HTMLElement): void {
  const hadFocus = document.activeElement === from;
  [from.hidden, to.hidden] = [true, false];
  if (hadFocus) to.focus();
}

export class Runner {
  private current: { job: Job; controller: AbortController } | null = null;
  private next: Job | null = null;

  constructor(private readonly page: Page) {}

  get isBusy(): boolean {
    return this.current !== null;
  }

  cancel(): void {
    this.next = null;
    this.current?.controller.abort();
  }

  /** A read that is running gives way to this query. A write or a download ends first. */
  run(asked: Asked, mode: Mode, view?: View): void {
    if (!asked.query.trim()) return this.page.editor.focus();
    const job: Job = {
      doing: "Running",
      name: JSON.stringify([asked, mode]),
      givesWay: true,
      work: (signal) => this.ask(job, { asked, mode, view }, signal),
    };
    this.submit(job);
  }

  download(work: Job["work"]): void {
    this.submit({ doing: "Downloading", name: "download", givesWay: false, work });
  }

  private submit(job: Job): void {
    if (!this.current) return void this.start(job);
    const { job: running, controller } = this.current;
    this.next = running.name === job.name && !controller.signal.aborted ? null : job;
    if (this.next && running.givesWay) controller.abort();
  }

  private async start(job: Job): Promise<void> {
    const [run, cancel, controller] = [byId("run"), byId("cancel"), new AbortController()];
    this.current = { job, controller };
    // Its outcome would be shown as another database's.
    const choice = byId("database", HTMLSelectElement);
    choice.disabled = true;
    const offer = setTimeout(() => swap(run, cancel), CANCEL_DELAY);
    const done = this.page.results.wait(job.doing);
    try {
      await job.work(controller.signal);
    } finally {
      const next = this.next;
      [this.current, this.next] = [null, null];
      clearTimeout(offer);
      swap(cancel, run);
      choice.disabled = false;
      done();
      if (next) void this.start(next);
    }
  }

  private async ask(
    job: Job,
    { asked, mode, view }: { asked: Asked; mode: Mode; view?: View },
    signal: AbortSignal,
  ): Promise<void> {
    const { editor, results, history, ended } = this.page;
    results.notifyOf("count", null);
    try {
      // Until the server has said so, it is not known that the query only reads.
      job.givesWay = mode !== "run";
      const ticket = mode === "run" ? await server.ticketFor(asked, signal) : null;
      job.givesWay = ticket === null;
      if (job.givesWay && this.next) this.current?.controller.abort();
      const answer = await server.run({ asked, mode, ticket }, signal);
      results.show(answer, view);
      if (mode !== "count") history.add(asked, answer);
      ended(answer.changes !== null);
    } catch (error) {
      const fault = faultOf(error);
      if (mode === "count") {
        if (!signal.aborted)
          results.notifyOf("count", `It did not get to the end: ${fault.message}`);
      } else if (error instanceof server.UnknownOutcome) {
        history.add(asked, "outcome unknown");
        results.showUnknown(asked, fault);
        ended(true);
      } else if (signal.aborted) {
        history.add(asked, "cancelled");
        results.showCancelled(asked);
      } else {
        history.add(asked, "failed");
        results.showFault(asked, fault);
        editor.mark(asked.query, fault);
      }
    }
    if (this.next && !job.givesWay) results.keepOutcome();
  }
}
