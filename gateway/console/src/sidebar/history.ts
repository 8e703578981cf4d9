// The queries that have been run. They are kept in the browser, for each user. Their answers, their
// parameters and their passwords are not.

import { current } from "../account/session";
import { blank, byId, fill, make } from "../dom";
import { asQuery } from "../editor/editor";
import { counted } from "../numbers";
import { LANGUAGES, type Query } from "../protocol";
import { withoutSecrets } from "../secrets";
import type { Answer } from "../server";
import { Stored } from "../stored";

const MOST_KEPT = 100;
/** A browser keeps a few megabytes for each site. */
const LONGEST_KEPT = 20_000;

interface Entry extends Query {
  outcome: string;
  time: number;
}

function asEntries(found: unknown): Entry[] {
  const entries = Array.isArray(found) ? found : [];
  return entries.map((entry) => ({
    ...asQuery(entry),
    outcome: String(entry?.outcome),
    time: Number(entry?.time),
  }));
}

function outcomeOf({ language, isExplained, changes, total, rows }: Answer): string {
  const count = total === null ? `over ${counted(rows.length, "row")}` : counted(total, "row");
  return `${LANGUAGES[language]} · ${isExplained ? "explained" : changes ? "committed" : count}`;
}

function when(time: number): string {
  const date = new Date(time);
  const isToday = date.toDateString() === new Date().toDateString();
  return date.toLocaleString([], isToday ? { timeStyle: "short" } : { dateStyle: "medium" });
}

export class History {
  private readonly byUser = new Map<string, Stored<Entry[]>>();

  constructor(private readonly load: (asked: Query) => void) {}

  private get entries(): Stored<Entry[]> {
    const user = current()?.user;
    const name = user ? `history.${user}` : "history";
    const entries = this.byUser.get(name) ?? new Stored(name, "browser", asEntries);
    this.byUser.set(name, entries);
    return entries;
  }

  add(asked: Query, ended: Answer | "failed" | "cancelled" | "outcome unknown"): void {
    if (asked.query.length > LONGEST_KEPT) return;
    const entry = {
      query: withoutSecrets(asked.query),
      language: asked.language,
      outcome: typeof ended === "string" ? ended : outcomeOf(ended),
      time: Date.now(),
    };
    const others = this.entries.reload().filter((other) => other.query !== entry.query);
    this.entries.set([entry, ...others].slice(0, MOST_KEPT));
    this.show();
  }

  show(): void {
    const items = this.entries.reload().map((entry) => {
      const about = make(
        "small",
        {},
        make("span", {}, entry.outcome),
        make("span", {}, when(entry.time)),
      );
      return make(
        "button",
        { className: "entry", onclick: () => this.load(entry) },
        make("code", {}, entry.query),
        about,
      );
    });
    const clear = () => {
      this.entries.set([]);
      this.show();
    };
    const last =
      items.length > 0 && make("button", { className: "quiet", onclick: clear }, "Clear history");
    fill(
      byId("history"),
      ...items,
      last || blank("No queries yet", "Those that you run are kept in this browser."),
    );
  }
}
