// Requests to the server. Aborting one closes its connection, which stops its query.

import { askPassword, authorization } from "./password";
import type {
  Cell,
  Checked,
  Details,
  Fault,
  Format,
  Language,
  Mode,
  Query,
  Reply,
  Schema,
  Summary,
} from "./protocol";

export interface Answer extends Summary {
  asked: Query;
  rows: Cell[][];
}

export class Refusal extends Error {
  constructor(readonly fault: Fault) {
    super(fault.message);
  }
}

export function faultOf(error: unknown): Fault {
  if (error instanceof Refusal) return error.fault;
  const cause = error instanceof Error ? error.message : String(error);
  return {
    message: `the server cannot be reached, or broke off its answer (${cause})`,
    span: null,
  };
}

async function request(path: string, body?: object, signal?: AbortSignal): Promise<Response> {
  const sent = authorization();
  const response = await fetch(`console/${path}`, {
    method: body ? "POST" : "GET",
    headers: {
      ...(sent && { Authorization: sent }),
      ...(body && { "Content-Type": "application/json" }),
    },
    body: body ? JSON.stringify(body) : null,
    signal,
  });
  if (response.ok) return response;
  if (response.status === 401) {
    await askPassword(sent);
    return request(path, body, signal);
  }
  // A proxy's refusal is not JSON.
  const other = {
    message: `the server answered ${response.status} ${response.statusText}`,
    span: null,
  };
  throw new Refusal(await response.json().catch(() => other));
}

export async function run(asked: Query, mode: Mode, signal: AbortSignal): Promise<Answer> {
  const { rows, summary }: Reply = await (
    await request("query", { ...asked, mode }, signal)
  ).json();
  if ("fault" in summary) throw new Refusal(summary.fault);
  return { ...summary, asked, rows };
}

export async function check(asked: Query): Promise<Checked> {
  return (await request("check", asked)).json();
}

/** Runs a query again for all of its rows. The server refuses that to one that writes. */
export async function download(asked: Query, format: Format, signal: AbortSignal): Promise<Blob> {
  const response = await request("download", { ...asked, format }, signal);
  return response.blob().catch(() => {
    throw new Refusal({
      message: "the answer broke off, as it does if its query runs out of time or fails",
      span: null,
    });
  });
}

export async function schema(): Promise<Schema> {
  return (await request("schema")).json();
}

export async function details(key: string, page: number, language: Language): Promise<Details> {
  return (
    await request(`object?${new URLSearchParams({ key, page: String(page), language })}`)
  ).json();
}
