// Keeps the page's copy of the schema. A request that fails is repeated until one succeeds.

import { byId, fill, make } from "../dom";
import { faultOf } from "../http";
import type { Schema } from "../protocol";
import * as server from "../server";

/** In milliseconds. The pause doubles with each failure. */
const FIRST_PAUSE = 1000;
const LONGEST_PAUSE = 30_000;
/** How often it is read again while an index is being built. */
const PROGRESS_PAUSE = 1000;

export class Survey {
  schema: Schema | null = null;
  private failures = 0;
  private latest = 0;
  private timer = 0;

  constructor(private readonly show: (schema: Schema, isFirst: boolean) => void) {}

  get hasFailed(): boolean {
    return this.failures > 0;
  }

  /** Forgets the schema, which was another database's, and reads the new one. */
  restart(): void {
    [this.schema, this.failures] = [null, 0];
    for (const id of ["size", "starters", "schema", "schema-fault"]) fill(byId(id));
    void this.refresh();
  }

  async refresh(): Promise<void> {
    clearTimeout(this.timer);
    const request = ++this.latest;
    const reply = await server.schema().catch(faultOf);
    if (request !== this.latest) return;
    if ("message" in reply) return this.fail(reply.message);
    const isFirst = !this.schema;
    [this.schema, this.failures] = [reply, 0];
    fill(byId("schema-fault"));
    this.show(reply, isFirst);
    if (reply.indexes.some((index) => index.state === "POPULATING"))
      this.timer = setTimeout(() => void this.refresh(), PROGRESS_PAUSE);
  }

  private fail(message: string): void {
    const pause = Math.min(LONGEST_PAUSE, FIRST_PAUSE * 2 ** this.failures++);
    this.timer = setTimeout(() => void this.refresh(), pause);
    const retry = make("button", { onclick: () => void this.refresh() }, "Try again");
    const text = `The schema could not be read: ${message}`;
    fill(byId("schema-fault"), make("div", "notice fault", make("p", {}, text), retry));
  }
}
