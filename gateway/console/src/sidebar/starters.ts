// The list of starter queries, with a button for each language.

import { rights } from "../account/session";
import { byId, fill, make } from "../dom";
import { LANGUAGES, type Language, type Schema } from "../protocol";
import type { View } from "../results/results";
import type { Question } from "./questions";

export function showStarters(
  schema: Schema,
  questions: Question[],
  start: (query: string, view?: View) => void,
): void {
  const items = questions.map((question) => {
    const buttons = (Object.keys(LANGUAGES) as Language[]).map((language) => {
      const query = question[language];
      return (
        query &&
        make(
          "button",
          { className: language, title: query, onclick: () => start(query, question.view) },
          LANGUAGES[language],
        )
      );
    });
    const badge = !question.view && make("span", "badge", "writes");
    const title = make("h2", {}, question.title);
    return make(
      "section",
      { className: "starter", ariaLabel: question.title },
      title,
      make("div", {}, ...buttons, badge),
    );
  });
  const isEmpty = schema.nodes + schema.edges === 0;
  const advice = isEmpty
    ? `The database is empty.${rights().import ? " To import files, drop them on this page." : ""}`
    : "Questions about this database. Every language sees the same graph.";
  fill(byId("starters"), make("p", "about", advice), ...items);
}
