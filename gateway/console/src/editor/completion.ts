// Completion: what may stand at the cursor, told from the brackets and signs before it.

import type { Completion, CompletionContext, CompletionResult } from "@codemirror/autocomplete";
import { syntaxTree } from "@codemirror/language";

import { type Counted, LANGUAGES, type Language, type Schema } from "../protocol";
import { FORMS, following, keywordsOf } from "./words";

type Role = "label" | "type" | "key";

/** How much of the text before the cursor is looked at. */
const CONTEXT = 2000;
const WORD = /(?:[\p{L}\p{N}_]+::)?[\p{L}\p{N}_]*$/u;
const SPARQL_WORD = /(?:<[^\s<>]+|[\p{L}\p{N}_:][\p{L}\p{N}_:-]*)?$/u;
/** The end of a text after which a value is due, and so rather a function than a keyword. */
const BEFORE_VALUE =
  /(?:[,(=<>+/-]|\b(?:RETURN|WITH|WHERE|SELECT|BY|AND|OR|NOT|DISTINCT|UNWIND|WHEN|THEN|ELSE))\s*$/i;
const CYPHER_VARIABLE =
  /(?<=[([]\s*|\bAS\s+)[\p{L}_][\p{L}\p{N}_]*(?=\s*(?:[:)\]{,]|$|\s[A-Z]))/giu;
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
  return entries.map((entry) => ({ label: entry[language], detail: role, type: role }));
}

function prefixes(language: Language, schema: Schema | null): Completion[] {
  const colons = language === "sparql" ? ":" : "::";
  return (schema?.prefixes ?? []).map(([name, iri]) => ({
    label: name + colons,
    detail: iri,
    type: "prefix",
  }));
}

/** What can be called after a text. A name that the text has begun with a dot goes on from there. */
function callables(language: Language, before: string, schema: Schema | null): Completion[] {
  const begun = (language === "sparql" ? /[\w.:]*\.$/ : /[\w.]*\.$/).exec(before)?.[0] ?? "";
  const isCall = /\bCALL\s+[\w.]*$/i.test(before);
  const { functions = [], procedures = [] } = schema?.catalogue[language] ?? {};
  const of = (all: string[], detail: string) =>
    all
      .filter((name) => name.startsWith(begun))
      .map((name) => ({ label: name.slice(begun.length), type: "function", detail }));
  return [
    ...(isCall ? [] : of([...FORMS[language], ...functions], "function")),
    ...(isCall || language === "sparql" ? of(procedures, "procedure") : []),
  ];
}

/** Keywords, functions and Cypher's variables, the likeliest first. */
function words(
  language: Language,
  before: string,
  isGuessed: boolean,
  functions: Completion[],
): Completion[] {
  if (functions.length > 0 && /(?:\w\.|\bCALL\s+)$/i.test(before)) return functions;
  // Before its first bracket a text may turn out to be in any language, and SPARQL before its first brace.
  const isOpen = isGuessed && !(language === "sparql" ? /{/ : /[({]/).test(before);
  const all = new Set(
    (isOpen ? (Object.keys(LANGUAGES) as Language[]) : [language]).flatMap(keywordsOf),
  );
  const keywords = following(before, [...all]).map((label) => ({ label, type: "keyword" }));
  if (/\bIS\s+(?:NOT\s+)?$/i.test(before)) return keywords;
  const variables = [...new Set(language === "cypher" ? before.match(CYPHER_VARIABLE) : [])].map(
    (label) => ({ label, type: "variable" }),
  );
  return BEFORE_VALUE.test(before)
    ? [...variables, ...functions, ...keywords]
    : [...keywords, ...variables, ...functions];
}

/** The options that a word is, then those that it starts, then the names with a part that it starts. */
function matching(word: string, options: Completion[]): Completion[] {
  const typed = word.toLowerCase();
  const [bare, isUpper] = [
    typed.replace(/^[`<:]/, ""),
    word !== typed && word === word.toUpperCase(),
  ];
  const rank = ({ label, type }: Completion) => {
    const text = label.toLowerCase();
    if (text.startsWith(typed))
      return text === typed ? 0 : isUpper && !label.startsWith(word) ? 2 : 1;
    if (type === "keyword" || type === "function") return -1;
    const parts = [text, ...text.split(/%20|[^\p{L}\p{N}]+/u), ...label.split(/(?=\p{Lu})/u)];
    return parts.some((part) => part.toLowerCase().startsWith(bare)) ? 3 : -1;
  };
  const ranks = options.map(rank);
  return [0, 1, 2, 3].flatMap((wanted) => options.filter((_, place) => ranks[place] === wanted));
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
  const unique = new Map(named.map((name) => [name.label, name])).values();
  return [...unique, ...(isClass ? [] : general), ...prefixes("sparql", schema)];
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

  const goesOn = ({ label }: Completion) => label.toLowerCase().startsWith(word.toLowerCase());
  const functions = callables(language, before, schema);
  const general = /\bAS\s+$/i.test(before) ? [] : words(language, before, isGuessed, functions);
  const options =
    language === "sparql"
      ? forSparql(before, schema, general)
      : [
          ...(role ? names(role, language, schema) : general),
          ...(role === "key" && before.endsWith(".") ? functions : []),
          ...(word ? prefixes(language, schema) : []),
        ];
  const longer = options.filter(goesOn);
  const isWhole =
    longer.length > 0 &&
    longer.every(({ label, type }) => label === (type === "keyword" ? word.toUpperCase() : word));
  return isWhole && !explicit
    ? null
    : { from: pos - word.length, options: matching(word, options), filter: false };
}
