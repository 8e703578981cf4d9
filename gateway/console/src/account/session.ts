// Who is signed in, which database is chosen, and what the one may do with the other.

import type { Session } from "../protocol";
import { Stored } from "../stored";

/** The database that takes administration, and holds no graph. */
export const SYSTEM = "system";

/** The value of the header Authorization. It lasts until the tab is closed. */
export const authorization = new Stored("authorization", "tab", (value) =>
  typeof value === "string" ? value : "",
);

let session: Session | null = null;
const listeners: ((hasMoved: boolean) => void)[] = [];

export function current(): Session | null {
  return session;
}

/**
 * The chosen database. It is in the URL, and stays chosen if it is dropped or forbidden, so that no query
 * goes to another one unawares.
 */
export function database(): string | null {
  const named = new URLSearchParams(location.search).get("db");
  return named || (session && (session.home ?? session.databases[0]?.name ?? SYSTEM));
}

export function rights(): Record<"write" | "import" | "administer", boolean> {
  const write = session?.databases.find(({ name }) => name === database())?.canWrite ?? false;
  const administer = session?.roles.includes("admin") ?? false;
  return { write, import: write && (session?.canImport ?? false), administer };
}

/** `hasMoved` if the user or the database is another, so that what the page shows is not theirs. */
export function onSession(listener: (hasMoved: boolean) => void): void {
  listeners.push(listener);
}

export function choose(name: string): void {
  const hasMoved = name !== database();
  history.replaceState(null, "", `?${new URLSearchParams({ db: name })}`);
  for (const listener of listeners) listener(hasMoved);
}

export function adopt(next: Session): void {
  if (JSON.stringify(next) === JSON.stringify(session)) return;
  const [last, chosen] = [session, database()];
  session = next;
  const isSameUser = last?.user === next.user;
  // One of the public who signs in goes on where they were.
  const stays = isSameUser || last?.user === null;
  if (stays && chosen && chosen !== SYSTEM && chosen !== database()) return choose(chosen);
  for (const listener of listeners)
    listener(last !== null && (!isSameUser || chosen !== database()));
}
