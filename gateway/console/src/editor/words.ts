// The everyday keywords and functions of each language. The shell reads the same file.

import type { Language } from "../protocol";
import words from "./words.json";

function lists(kind: "keywords" | "functions"): Record<Language, string[]> {
  const of = (language: Language) => words[language][kind].flatMap((line) => line.split(", "));
  return { dgql: of("dgql"), sparql: of("sparql"), cypher: of("cypher") };
}

export const KEYWORDS = lists("keywords");
export const FUNCTIONS = lists("functions");
