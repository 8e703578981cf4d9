// The addresses of the console's routes, and what their failures come to.

import type { Fault } from "./protocol";

/** The status for a ticket that the server does not remember. */
const GONE = 410;
export const UNAUTHORIZED = 401;

export class Refusal extends Error {
  /** `isFinal` if the server itself has said so, and so has written nothing. */
  constructor(
    readonly fault: Fault,
    readonly isFinal = false,
  ) {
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

export function refusalOf(
  { status, statusText }: { status: number; statusText: string },
  body: string,
): Refusal {
  try {
    const fault = JSON.parse(body);
    if (typeof fault.message === "string" && "span" in fault)
      return new Refusal(fault, status !== GONE);
  } catch {
    // It is not the server's.
  }
  const message = `the server, or a proxy before it, answered ${status} ${statusText}`;
  return new Refusal({ message, span: null });
}

/** The response, unless it is a refusal. */
export async function accepted(response: Response): Promise<Response> {
  if (response.ok) return response;
  throw refusalOf(response, await response.text().catch(() => ""));
}

/** Without a database, the route is the server's own, or that of its default database. */
export function pathOf(route: string, database: string | null): string {
  return `${database === null ? "" : `db/${encodeURIComponent(database)}/`}console/${route}`;
}

export interface Sent {
  /** JSON, or a form. */
  body?: string | FormData;
  method?: "DELETE";
  signal?: AbortSignal;
}

export function send(path: string, authorization: string, sent: Sent = {}): Promise<Response> {
  return fetch(path, {
    method: sent.body ? "POST" : "GET",
    headers: {
      ...(authorization && { Authorization: authorization }),
      ...(typeof sent.body === "string" && { "Content-Type": "application/json" }),
    },
    ...sent,
  });
}
