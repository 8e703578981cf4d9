// The summary of the schema. A click on a name puts it in the editor.

import { byId, fill, make } from "../dom";
import { brief } from "../names";
import { grouped } from "../numbers";
import type { Counted, Language, Listed, Schema } from "../protocol";
import { rulesSection } from "./rules";

type Spell = (language: Language) => string;

interface Actions {
  insert(spell: Spell): void;
  refresh(): void;
}

interface Item {
  name: string;
  detail: string;
  /** Its count as a part of the greatest. */
  share: number;
  spell: Spell;
}

/** How many names of a kind are shown at first, and then for each click. */
const PAGE = 12;
const filter = make("input", {
  type: "search",
  placeholder: "Filter",
  ariaLabel: "Filter the names",
});

function wanted(): string {
  return filter.value.trim().toLowerCase();
}

function itemsOf({ entries, isPartial }: Listed<Counted>): Listed<Item> {
  const most = entries[0]?.count ?? 1;
  const item = (entry: Counted): Item => ({
    name: entry.name,
    detail: grouped(entry.count),
    share: entry.count / most,
    spell: (language) => entry[language],
  });
  return { entries: entries.map(item), isPartial };
}

function section(
  title: string,
  { entries, isPartial }: Listed<Item>,
  insert: Actions["insert"],
): HTMLElement | null {
  const left = entries.filter((item) => item.name.toLowerCase().includes(wanted()));
  if (left.length === 0) return null;
  const list = make("div");
  const more = make("button", "quiet");
  const extend = (count: number) => {
    for (const { name, detail, share, spell } of left.splice(0, count)) {
      const properties = {
        className: "name",
        title: `${name}\n${detail}`,
        onclick: () => insert(spell),
      };
      const button = make(
        "button",
        properties,
        make("code", {}, brief(name) === name ? name : `<…${brief(name)}>`),
        make("small", {}, detail),
      );
      button.style.setProperty("--share", `${100 * share}%`);
      list.append(button);
    }
    [more.textContent, more.hidden] = [`${grouped(left.length)} more`, left.length === 0];
  };
  more.addEventListener("click", () => extend(8 * PAGE));
  extend(PAGE);
  const size = isPartial ? `${grouped(entries.length)} of more` : grouped(entries.length);
  return make(
    "section",
    { ariaLabel: title },
    make("h2", {}, title, make("small", {}, size)),
    list,
    more,
  );
}

export function showSchema(schema: Schema, { insert, refresh }: Actions): void {
  const prefixes = schema.prefixes.map(([name, iri]) => ({
    name,
    detail: iri,
    share: 0,
    spell: (language: Language) => name + (language === "sparql" ? ":" : "::"),
  }));
  const lists = make("div");
  const draw = () =>
    fill(
      lists,
      section("Labels", itemsOf(schema.labels), insert),
      section("Edge types", itemsOf(schema.types), insert),
      section("Property keys", itemsOf(schema.keys), insert),
      rulesSection("Indexes", schema.indexes, wanted()),
      rulesSection("Constraints", schema.constraints, wanted()),
      section("Prefixes", { entries: prefixes, isPartial: false }, insert),
    );
  filter.oninput = draw;
  draw();
  const graphs = schema.graphs > 0 && make("p", "about", `Named graphs: ${grouped(schema.graphs)}`);
  const namespace = make("p", "about", "Namespace: ", make("code", {}, schema.namespace));
  const hadFocus = document.activeElement === filter;
  fill(
    byId("schema"),
    make("div", "search", filter, make("button", { onclick: refresh }, "Refresh")),
    lists,
    graphs,
    namespace,
  );
  if (hadFocus) filter.focus();
}
