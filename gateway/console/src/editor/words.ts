// The everyday keywords of each language, and the forms of its grammar that look like calls. The shell
// reads the same file. Functions and procedures come from the server's catalogue.

import { rights } from "../account/session";
import type { Language } from "../protocol";
import words from "./words.json";

function lists(kind: "keywords" | "forms"): Record<Language, string[]> {
  const of = (language: Language) => words[language][kind].flatMap((line) => line.split(", "));
  return { dgql: of("dgql"), sparql: of("sparql"), cypher: of("cypher") };
}

export const KEYWORDS = lists("keywords");
export const FORMS = lists("forms");

const WRITES =
  /^(?:INSERT|SET|DELETE|DETACH|CREATE|MERGE|ON|REMOVE|FOREACH|DROP|CLEAR|COPY|MOVE|ADD|INTO|LOAD$)/;
const ADMINISTRATION = [
  "DATABASE",
  "DATABASES",
  "USER",
  "USERS",
  "ROLE",
  "ROLES",
  "GRANT",
  "REVOKE",
];

/** A language's keywords, without those that the user has no right to run. */
export function keywordsOf(language: Language): string[] {
  const { write, administer } = rights();
  const own = KEYWORDS[language].filter((keyword) => write || !WRITES.test(keyword));
  return [...own, ...(language === "cypher" && administer ? ADMINISTRATION : [])];
}

const ONLY_AFTER: Record<string, string[]> = words.onlyAfter;

/**
 * The keywords that can come after a text. WHEN can only within a CASE, and then it comes before those
 * that can stand anywhere.
 */
export function following(text: string, keywords: string[]): string[] {
  const open = text.replace(/\bCASE\b.*?\bEND\b/gis, "");
  const isIn = (word: string) => new RegExp(`\\b${word}\\b`, "i").test(open);
  return [
    ...keywords.filter((keyword) => ONLY_AFTER[keyword]?.some(isIn)),
    ...keywords.filter((keyword) => !ONLY_AFTER[keyword]),
  ];
}
