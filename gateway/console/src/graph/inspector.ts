// The panel beside the graph, which says what is known of the chosen object.

import { type Child, make } from "../dom";
import { grouped } from "../numbers";
import type { Details, DrawnEdge, DrawnNode } from "../protocol";
import { contentOf } from "../results/cell";
import type { Model } from "./model";

const LONGEST_VALUE = 300;

export function headingOf(object: DrawnNode | DrawnEdge, model: Model, close: () => void): Child[] {
  const isEdge = "source" in object;
  const kind = isEdge
    ? model.isOnEdge(object)
      ? "Edge on an edge"
      : "Edge"
    : object.kind === "value"
      ? "Value"
      : "Node";
  const ends =
    isEdge && [object.source, object.target].map((end) => model.get(end)?.caption).join(" → ");
  const button = make("button", { className: "quiet", ariaLabel: "Close", onclick: close }, "×");
  return [
    make("div", "heading", make("h2", {}, object.caption), button),
    make("p", "about", object.name === object.caption ? kind : `${kind} · ${object.name}`),
    ends && make("p", "about", ends),
    object.kind === "made" && make("p", "about", "The query made this. It is not in the database."),
  ];
}

/** `expand` is given if there are neighbours that have not been drawn. */
export function detailsOf(details: Details, expand: (() => void) | null): Child[] {
  const properties = details.properties.flatMap(({ key, values, count }) => [
    make("dt", {}, key),
    ...values.map((value) => make("dd", {}, ...contentOf(value, LONGEST_VALUE))),
    count > values.length && make("dd", "about", `and ${grouped(count - values.length)} more`),
  ]);
  return [
    details.labels.length > 0 &&
      make("p", "labels", ...details.labels.map((label) => make("span", "badge", label))),
    make(
      "p",
      { className: "about", title: "Parallel edges are one link" },
      `Links: ${grouped(details.outgoing)} out, ${grouped(details.incoming)} in`,
    ),
    expand && make("button", { onclick: expand }, "Draw more neighbours"),
    make("dl", {}, ...properties),
    details.hasMoreProperties && make("p", "about", "It has more values than were read."),
  ];
}
