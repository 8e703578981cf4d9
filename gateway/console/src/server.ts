// Requests to the server. Aborting one closes its connection, which stops its query.

import * as session from "./account/session";
import { renew, signIn } from "./account/sign-in";
import { Refusal, type Sent, UNAUTHORIZED, accepted, faultOf, pathOf, send } from "./http";
import type {
  Asked,
  Cell,
  Checked,
  Details,
  Format,
  Found,
  Language,
  Mode,
  Preview,
  Property,
  Reply,
  Schema,
  Session,
  Summary,
} from "./protocol";

export interface Answer extends Summary {
  asked: Asked;
  rows: Cell[][];
}

/** A write may have been committed, and the server cannot say. */
export class UnknownOutcome extends Refusal {}

const FORBIDDEN = 403;
/** In milliseconds: the pauses before asking what has become of a write, and the wait for a reply. */
const OUTCOME_PAUSES = [0, 500, 1500];
const OUTCOME_TIMEOUT = 10_000;

/** Has the user sign in if the server wants that, and then asks again. */
async function request(route: string, database: string | null, sent?: Sent): Promise<Response> {
  const header = session.authorization.value;
  const response = await send(pathOf(route, database), header, sent);
  if (response.status === UNAUTHORIZED && (await signIn(header)))
    return request(route, database, sent);
  // The user's rights may have changed.
  if (response.status === FORBIDDEN && route !== "session") refreshSession().catch(() => {});
  return accepted(response);
}

function post(route: string, asked: Asked, more: object, signal?: AbortSignal): Promise<Response> {
  const { query, language, parameters, database } = asked;
  const body = `{"parameters":${parameters},${JSON.stringify({ query, language, ...more }).slice(1)}`;
  return request(route, database, { body, signal });
}

export async function refreshSession(): Promise<void> {
  const found: Session = await (await request("session", null)).json();
  if (found.mustChangePassword) await renew(found);
  else session.adopt(found);
}

/** A ticket if the query writes. However often a write is sent with its ticket, it is made once. */
export async function ticketFor(asked: Asked, signal: AbortSignal): Promise<string | null> {
  return (await post("ticket", asked, {}, signal)).json();
}

/** The reply of a write that has been committed, or null if it has not and never will be. */
async function outcomeOf(ticket: string, database: string | null): Promise<Reply | null> {
  const body = JSON.stringify({ ticket });
  let failure: unknown;
  for (const pause of OUTCOME_PAUSES) {
    try {
      // oxlint-disable-next-line no-await-in-loop
      return await delay(pause)
        .then(() =>
          request("outcome", database, { body, signal: AbortSignal.timeout(OUTCOME_TIMEOUT) }),
        )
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
  { asked, mode, ticket }: { asked: Asked; mode: Mode; ticket: string | null },
  signal: AbortSignal,
): Promise<Answer> {
  const recover = async (error: unknown) => {
    if (ticket === null || (error instanceof Refusal && error.isFinal)) throw error;
    const reply = await outcomeOf(ticket, asked.database);
    if (reply) return reply;
    throw new Refusal({ message: `nothing was written: ${faultOf(error).message}`, span: null });
  };
  const { rows, summary }: Reply = await post("query", asked, { mode, ticket }, signal)
    .then((response) => response.json())
    .catch(recover);
  if ("fault" in summary) throw new Refusal(summary.fault);
  return { ...summary, asked, rows };
}

export async function check(asked: Asked): Promise<Checked> {
  return (await post("check", asked, {})).json();
}

/** Runs a query again for all of its rows. The server refuses that to one that writes. */
export async function download(asked: Asked, format: Format, signal: AbortSignal): Promise<Blob> {
  const response = await post("download", asked, { format }, signal);
  return response.blob().catch(() => {
    throw new Refusal({
      message: "the answer broke off, as it does if its query runs out of time or fails",
      span: null,
    });
  });
}

/** The session is read first, since it may change the database. */
export async function schema(): Promise<Schema> {
  await refreshSession();
  if (session.database() === session.SYSTEM)
    throw new Refusal({ message: "you have access to no database", span: null });
  return (await request("schema", session.database())).json();
}

export async function search(text: string, signal: AbortSignal): Promise<Found> {
  const route = `search?${new URLSearchParams({ text })}`;
  return (await request(route, session.database(), { signal })).json();
}

export async function preview(body: FormData, signal: AbortSignal): Promise<Preview> {
  return (await request("import/preview", session.database(), { body, signal })).json();
}

/** Where a picture's objects are, and the language that spells their names. */
export interface Origin {
  database: string | null;
  language: Language;
}

export async function details(
  key: string,
  page: number,
  { database, language }: Origin,
): Promise<Details> {
  const fields = new URLSearchParams({ key, page: String(page), language });
  return (await request(`object?${fields}`, database)).json();
}

/** All values of one of an object's keys, in full. */
export async function property(
  key: string,
  open: string,
  { database, language }: Origin,
): Promise<Property> {
  const response = await request(
    `object?${new URLSearchParams({ key, open, language })}`,
    database,
  );
  const { properties }: Details = await response.json();
  if (properties[0]) return properties[0];
  throw new Refusal({ message: "the object no longer has this property", span: null });
}
