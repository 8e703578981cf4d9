// The tokens of each language, as far as colouring them goes. The server does the parsing.

import { StreamLanguage, type StringStream } from "@codemirror/language";

import type { Language } from "../protocol";
import { KEYWORDS } from "./words";

/** What starts a token that may span lines, its style, and what matches the rest of it. */
type Span = [start: string, style: string, rest: RegExp];

const QUOTED: Span[] = [
  ['"', "string", /^(?:[^"\\]|\\.)*"/],
  ["'", "string", /^(?:[^'\\]|\\.)*'/],
];
const SPANS: Record<Language, Span[]> = {
  dgql: QUOTED,
  sparql: [
    ['"""', "string", /^(?:[^\\]|\\.)*?"""/],
    ["'''", "string", /^(?:[^\\]|\\.)*?'''/],
    ...QUOTED,
  ],
  cypher: [["/*", "comment", /^.*?\*\//], ...QUOTED],
};

const IRI = /^<[A-Za-z][\w+.-]*:[^\s<>"]*>/;
const PROPERTY_GRAPH: [RegExp, string][] = [
  [/^`(?:[^`]|``)*`/, "typeName"],
  [/^:?[\p{L}_][\p{L}\p{N}_]*::[\p{L}\p{N}_]+/u, "typeName"],
  [/^:[\p{L}_][\p{L}\p{N}_]*/u, "typeName"],
  [/^\.[\p{L}_][\p{L}\p{N}_]*(?:::[\p{L}\p{N}_]+)?/u, "propertyName"],
];
const TOKENS: Record<Language, [RegExp, string][]> = {
  dgql: [[/^(?:#|\/\/).*/, "comment"], [IRI, "typeName"], ...PROPERTY_GRAPH],
  sparql: [
    [/^#.*/, "comment"],
    [/^<[^\s<>"{}|^`]*>/, "typeName"],
    [/^[\p{L}\p{N}_-]*:(?:\.*[\p{L}\p{N}_:%-])*/u, "typeName"],
    [/^a\b/, "keyword"],
  ],
  cypher: [[/^\/\/.*/, "comment"], ...PROPERTY_GRAPH],
};
/** Words that are keywords only in an administration command. Elsewhere `user` is a variable. */
const COMMAND =
  /^(?:(?:CREATE(?: OR REPLACE)?|ALTER|DROP|SHOW)(?: CURRENT| HOME| DEFAULT)? (?:DATABASE|USER|ROLE)S?|(?:GRANT|REVOKE) (?:ROLES?|ACCESS)|SET (?:PLAINTEXT )?PASSWORD|SET (?:STATUS (?:ACTIVE|SUSPENDED)|HOME DATABASE)|CHANGE(?: NOT)? REQUIRED|ON DATABASES?)\b(?!\s*[.=:])/i;
const SHARED: [RegExp, string][] = [
  [/^[?$][\p{L}\p{N}_]+/u, "variableName"],
  [/^@[A-Za-z][\w-]*/, "meta"],
  [/^\d+(?:\.\d+)?(?:e[+-]?\d+)?/i, "number"],
  [/^(?:true|false)\b/i, "number"],
];

function define(language: Language): StreamLanguage<{ open: Span | null }> {
  const keywords = new Set(KEYWORDS[language].flatMap((phrase) => phrase.split(" ")));
  const tokens = [...TOKENS[language], ...SHARED];
  if (language === "cypher") tokens.push([COMMAND, "keyword"]);

  function single(stream: StringStream): string | null {
    const found = tokens.find(([pattern]) => stream.match(pattern));
    if (found) return found[1];
    if (!stream.match(/^[\p{L}\p{N}_]+/u)) {
      stream.next();
      return "punctuation";
    }
    if (stream.match(/^:\s/, false)) return "propertyName";
    if (keywords.has(stream.current().toUpperCase())) return "keyword";
    return stream.peek() === "(" ? "macroName" : null;
  }

  return StreamLanguage.define<{ open: Span | null }>({
    name: language,
    startState: () => ({ open: null }),
    copyState: (state) => ({ ...state }),
    token(stream, state) {
      if (!state.open && stream.eatSpace()) return null;
      state.open ??= SPANS[language].find(([start]) => stream.match(start)) ?? null;
      if (!state.open) return single(stream);
      const [, style, rest] = state.open;
      if (stream.match(rest)) state.open = null;
      else stream.skipToEnd();
      return style;
    },
    languageData: { commentTokens: { line: language === "cypher" ? "//" : "#" } },
  });
}

export const HIGHLIGHTING = {
  dgql: define("dgql"),
  sparql: define("sparql"),
  cypher: define("cypher"),
};
