// Completion: what may stand at the cursor, told from the brackets and signs before it.

import type { Completion, CompletionContext, CompletionResult } from "@codemirror/autocomplete";
import { syntaxTree } from "@codemirror/language";

import type { Counted, Language, Schema } from "../protocol";
import { FUNCTIONS, KEYWORDS } from "./words";

type Role = "label" | "type" | "key";

/** How much of the text before the cursor is looked at. */
const CONTEXT = 2000;
const WORD = /(?:[\p{L}\p{N}_]+::)?[\p{L}\p{N}_]*$/u;
const SPARQL_WORD = /(?:<[^\s<>]+|[\p{L}\p{N}_:][\p{L}\p{N}_:-]*)?$/u;
const VARIABLE = /\?[\p{L}\p{N}_]*$/u;

/** The names that have a role in a language's view of the graph. */
function withRole(role: Role, language: Language, { labels, types, keys }: Schema): Counted[] {
  if (role === "label") return labels.entries;
  if (language !== "cypher") return role === "type" ? types.entries : keys.entries;
  if (role === "type") return types.entries.filter((type) => type.betweenNodes > 0);
  return [...keys.entries, ...types.entries.filter((type) => type.hasValues || type.isOnEdges)];
}

function names(role: Role, language: Language, schema: Schema | null): Completion[] {
  const entries = schema ? withRole(role, language, schema) : [];
  return entries.map((entry) => ({
    label: entry[language],
    detail: role,
    type: role,
    boost: Math.round(Math.log10(entry.count + 1)),
  }));
}

function prefixes(language: Language, schema: Schema | null): Completion[] {
  const colons = language === "sparql" ? ":" : "::";
  return (schema?.prefixes ?? []).map(([name, iri]) => ({
    label: name + colons,
    detail: iri,
    type: "prefix",
    boost: -5,
  }));
}

function words(language: Language, before: string, isGuessed: boolean): Completion[] {
  // Before its first bracket, a text may yet turn out to be in any language.
  const keywords =
    isGuessed && !/[({]/.test(before) ? Object.values(KEYWORDS).flat() : KEYWORDS[language];
  return [
    ...[...new Set(keywords)].map((label) => ({ label, type: "keyword", boost: 1 })),
    ...FUNCTIONS[language].map((label) => ({ label, type: "function", detail: "function" })),
  ];
}

/** The text up to and with the innermost bracket that is open. */
function upToBracket(text: string): string {
  const open: number[] = [];
  for (const { 0: sign, index } of text.matchAll(
    /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]*`|[()[\]{}]/g,
  )) {
    if ("([{".includes(sign)) open.push(index);
    else if (")]}".includes(sign)) open.pop();
  }
  return text.slice(0, (open.at(-1) ?? -1) + 1);
}

function roleAt(before: string, language: Language): Role | null {
  const bracket = upToBracket(before);
  const inside = before.slice(bracket.length);
  if (/[\p{L}_`)\]]\d*\.$/u.test(before)) return "key";
  if (/[-=]\s*\[$/.test(bracket))
    return language === "dgql" || /[:|&!]\s*$/.test(inside) ? "type" : null;
  if (bracket.endsWith("{") && /[([]$/.test(upToBracket(bracket.slice(0, -1)))) {
    return /(?:^|,)\s*$/.test(inside) ? "key" : null;
  }
  return /:$|:[^\s:]+[|&]!?$/.test(inside) ? "label" : null;
}

function forSparql(before: string, schema: Schema | null, general: Completion[]): Completion[] {
  if (/\bPREFIX\s+$/i.test(before)) {
    return prefixes("sparql", schema).map((prefix) => ({
      ...prefix,
      apply: `${prefix.label} <${prefix.detail}>`,
    }));
  }
  const isClass = /(?:\sa|rdf:type)\s+$/.test(before);
  const roles: Role[] = isClass ? ["label"] : ["type", "key", "label"];
  const named = roles.flatMap((role) => names(role, "sparql", schema));
  return [...named, ...prefixes("sparql", schema), ...(isClass ? [] : general)];
}

export function complete(
  { state, pos, explicit }: CompletionContext,
  language: Language,
  isGuessed: boolean,
  schema: Schema | null,
): CompletionResult | null {
  if (/string|comment/i.test(syntaxTree(state).resolveInner(pos, -1).name)) return null;
  const start = Math.max(0, pos - CONTEXT);
  const text = state.sliceDoc(start, pos);
  const line = text.slice(text.lastIndexOf("\n") + 1);

  const variable = VARIABLE.exec(line)?.[0];
  if (variable) {
    const others = text.slice(0, -variable.length) + state.sliceDoc(pos, pos + CONTEXT);
    const variables = [...new Set(others.match(/\?[\p{L}\p{N}_]+/gu))];
    const options = variables
      .filter((label) => label.startsWith(variable))
      .map((label) => ({ label, type: "variable" }));
    return variables.includes(variable) && !explicit
      ? null
      : { from: pos - variable.length, options };
  }

  const isInBackticks = language !== "sparql" && line.split("`").length % 2 === 0;
  const pattern = isInBackticks ? /`[^`]*$/ : language === "sparql" ? SPARQL_WORD : WORD;
  const word = pattern.exec(line)?.[0] ?? "";
  const before = text.slice(0, text.length - word.length);
  const role = language === "sparql" ? null : roleAt(before, language);
  const isWanted = explicit || (word ? !/^\d+$/.test(word) : role !== null && /[:.]$/.test(before));
  // One letter is more often a variable, or SPARQL's `a`, than the start of a keyword.
  if (!isWanted || (!explicit && !role && /^\w$/.test(word))) return null;

  // Enter takes the first offer, so a new name must not be answered with a word that is merely like it.
  const goesOn = ({ label }: Completion) => label.toLowerCase().startsWith(word.toLowerCase());
  const general = /\bAS\s+$/i.test(before) ? [] : words(language, before, isGuessed).filter(goesOn);
  const options =
    language === "sparql"
      ? forSparql(before, schema, general)
      : [
          ...(role ? names(role, language, schema) : general),
          ...(word ? prefixes(language, schema) : []),
        ];
  const longer = options.filter(goesOn);
  const isWhole =
    longer.length > 0 &&
    longer.every(({ label, type }) => label === (type === "keyword" ? word.toUpperCase() : word));
  return isWhole && !explicit ? null : { from: pos - word.length, options };
}
