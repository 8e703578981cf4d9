// The indexes and the constraints, in the summary of the schema.

import { make } from "../dom";
import { brief } from "../names";
import { grouped } from "../numbers";
import type { Rule } from "../protocol";

/** What it covers, as in `(:Person) name, age`. */
function coverOf({ entityType, labelsOrTypes, properties }: Rule): string {
  const names = labelsOrTypes?.length ? `:${labelsOrTypes.map(brief).join("|")}` : "";
  const pattern = entityType === "NODE" ? `(${names})` : `[${names}]`;
  return `${pattern} ${(properties ?? []).map(brief).join(", ")}`;
}

function entryOf(rule: Rule): HTMLElement {
  const percent = Math.floor(rule.populationPercent ?? 0);
  const isPopulating = rule.state === "POPULATING";
  const state = isPopulating ? `populating, ${percent}%` : rule.state?.toLowerCase();
  return make(
    "li",
    "rule",
    make("code", {}, rule.name),
    make("span", "badge", rule.type.toLowerCase().replaceAll("_", " ")),
    make("small", {}, coverOf(rule)),
    isPopulating && make("progress", { max: 100, value: percent, ariaLabel: rule.name }),
    state !== "online" && state && make("small", {}, state),
  );
}

/** Those of some rules that mention a text in lower case, unless none does. */
export function rulesSection(title: string, rules: Rule[], wanted: string): HTMLElement | null {
  const left = rules.filter((rule) =>
    `${rule.name} ${rule.type} ${coverOf(rule)}`.toLowerCase().includes(wanted),
  );
  if (left.length === 0) return null;
  const heading = make("h2", {}, title, make("small", {}, grouped(rules.length)));
  return make("section", { ariaLabel: title }, heading, make("ul", {}, ...left.map(entryOf)));
}
