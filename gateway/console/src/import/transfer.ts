// Sends an import and follows it to its end. Only XMLHttpRequest tells how far an upload has come.

import { authorization } from "../account/session";
import { Refusal, accepted, pathOf, refusalOf, send } from "../http";
import type { ImportLine, ImportReport, Progress } from "../protocol";
import { UnknownOutcome } from "../server";

/** How many skipped records are kept for a download. */
const MOST_REJECTS = 100_000;

export interface Imported extends ImportReport {
  /** The first skipped records, a line of JSON each. */
  rejects: string[];
}

export class Transfer {
  private readonly request = new XMLHttpRequest();
  private readonly rejects: string[] = [];
  private last: ImportLine | null = null;
  /** How much of the reply has been read. */
  private place = 0;
  private isSent = false;
  /** The import's number among the server's queries, once it has one. */
  private id: number | null = null;
  isCancelled = false;

  constructor(private readonly show: (progress: Progress) => void) {}

  /** Unless it throws an `UnknownOutcome`, an error means that nothing was imported. */
  async run(database: string | null, form: FormData): Promise<Imported> {
    const { request } = this;
    request.open("POST", pathOf("import", database));
    request.setRequestHeader("Accept", "application/jsonl");
    if (authorization.value) request.setRequestHeader("Authorization", authorization.value);
    request.upload.addEventListener("progress", ({ loaded: done, total }) => {
      this.isSent = done === total;
      this.show({ phase: "uploading", done, total });
    });
    request.addEventListener("progress", () => this.read());
    await new Promise((resolve) => {
      request.addEventListener("loadend", resolve);
      request.send(form);
    });
    this.read();
    const { last } = this;
    if (last && "report" in last) return { ...last.report, rejects: this.rejects };
    if (last && "error" in last) throw new Refusal({ message: last.error.message, span: null });
    const refusal = request.status >= 400 && refusalOf(request, request.responseText);
    if (refusal && (refusal.isFinal || !this.isSent)) throw refusal;
    const broken = "the connection broke, or a file could not be read";
    const fault = refusal ? refusal.fault : { message: broken, span: null };
    throw this.isSent ? new UnknownOutcome(fault) : new Refusal(fault);
  }

  private read(): void {
    const text = this.request.status === 200 ? this.request.responseText : "";
    for (let end; (end = text.indexOf("\n", this.place)) >= 0; this.place = end + 1) {
      const line: ImportLine = (this.last = JSON.parse(text.slice(this.place, end)));
      if ("reject" in line && this.rejects.length < MOST_REJECTS)
        this.rejects.push(`${JSON.stringify(line.reject)}\n`);
      if (!("progress" in line)) continue;
      const isFirst = this.id === null;
      [this.id, this.isSent] = [line.progress.id, true];
      if (isFirst && this.isCancelled) this.cancel();
      this.show(line.progress);
    }
  }

  /** Once the server has the files, it is asked to stop, so that its reply still tells the outcome. */
  cancel(): void {
    const isRepeated = this.isCancelled && this.id === null;
    this.isCancelled = true;
    if (!this.isSent || isRepeated) return this.request.abort();
    if (this.id === null) return;
    send(`queries/${this.id}`, authorization.value, { method: "DELETE" })
      .then((response) => (response.status === 404 ? response : accepted(response)))
      .catch(() => this.request.abort());
  }
}
