// Requests to the server. Aborting one closes its connection, which stops its query.

import { askPassword, authorization } from "./password";
import type {
  Cell,
  Checked,
  Details,
  Fault,
  Format,
  Found,
  Language,
  Mode,
  Property,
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
  /** `isFinal` if the server itself has said so, and so has written nothing. */
  constructor(
    readonly fault: Fault,
    readonly isFinal = false,
  ) {
    super(fault.message);
  }
}

/** A write may have been committed, and the server cannot say. */
export class UnknownOutcome extends Refusal {}

/** The status for a ticket that the server does not remember. */
const GONE = 410;
/** In milliseconds: the pauses before asking what has become of a write, and the wait for a reply. */
const OUTCOME_PAUSES = [0, 500, 1500];
const OUTCOME_TIMEOUT = 10_000;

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
  const fault = await response.json().catch(() => null);
  if (typeof fault?.message === "string" && "span" in fault)
    throw new Refusal(fault, response.status !== GONE);
  const message = `the server, or a proxy before it, answered ${response.status} ${response.statusText}`;
  throw new Refusal({ message, span: null });
}

/** A ticket if the query writes. However often a write is sent with its ticket, it is made once. */
export async function ticketFor(asked: Query, signal: AbortSignal): Promise<string | null> {
  return (await request("ticket", asked, signal)).json();
}

/** The reply of a write that has been committed, or null if it has not and never will be. */
async function outcomeOf(ticket: string): Promise<Reply | null> {
  let failure: unknown;
  for (const pause of OUTCOME_PAUSES) {
    try {
      // oxlint-disable-next-line no-await-in-loop
      return await delay(pause)
        .then(() => request("outcome", { ticket }, AbortSignal.timeout(OUTCOME_TIMEOUT)))
        .then((response) => response.json());
    } catch (error) {
      failure = error;
    }
  }
  throw new UnknownOutcome(faultOf(failure));
}

function delay(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/** Unless it throws an `UnknownOutcome`, an error means that nothing was written. */
export async function run(
  { asked, mode, ticket }: { asked: Query; mode: Mode; ticket: string | null },
  signal: AbortSignal,
): Promise<Answer> {
  const recover = async (error: unknown) => {
    if (ticket === null || (error instanceof Refusal && error.isFinal)) throw error;
    const reply = await outcomeOf(ticket);
    if (reply) return reply;
    throw new Refusal({ message: `nothing was written: ${faultOf(error).message}`, span: null });
  };
  const { rows, summary }: Reply = await request("query", { ...asked, mode, ticket }, signal)
    .then((response) => response.json())
    .catch(recover);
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

export async function search(text: string, signal: AbortSignal): Promise<Found> {
  return (await request(`search?${new URLSearchParams({ text })}`, undefined, signal)).json();
}

export async function details(key: string, page: number, language: Language): Promise<Details> {
  return (
    await request(`object?${new URLSearchParams({ key, page: String(page), language })}`)
  ).json();
}

/** All values of one of an object's keys, in full. */
export async function property(key: string, open: string, language: Language): Promise<Property> {
  const response = await request(`object?${new URLSearchParams({ key, open, language })}`);
  const { properties }: Details = await response.json();
  if (properties[0]) return properties[0];
  throw new Refusal({ message: "the object no longer has this property", span: null });
}
