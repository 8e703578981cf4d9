// The panel beside the graph, which says what is known of the chosen object.

import { type Child, make } from "../dom";
import { grouped } from "../numbers";
import type { Cell, Details, DrawnEdge, DrawnNode, Property } from "../protocol";
import { contentOf, openCells } from "../results/cell";
import type { Model } from "./model";

const LONGEST_VALUE = 300;
/** The server cuts a caption there. */
const CUT = "…";

function kindOf(object: DrawnNode | DrawnEdge, model: Model): string {
  if (object.kind === "attribute") return "Triple";
  if ("source" in object) return model.isOnEdge(object) ? "Edge on an edge" : "Edge";
  return object.kind === "value" ? "Value" : object.kind === "name" ? "Name" : "Node";
}

function remarkOn(object: DrawnNode | DrawnEdge): string | false {
  if (object.kind === "made") return "The query made this. It is not in the database.";
  if (object.kind === "attribute") return "Stored as a label or a property.";
  if (object.kind === "name") return "Stored as the name of a label, a type, a key or a graph.";
  return "isContext" in object && object.isContext && "Stored, but not part of the answer.";
}

function isLong(value: Cell): boolean {
  return (value?.[1].length ?? 0) > LONGEST_VALUE;
}

export function headingOf(object: DrawnNode | DrawnEdge, model: Model, close: () => void): Child[] {
  const isEdge = "source" in object;
  const kind = kindOf(object, model);
  const value = !isEdge && object.caption.endsWith(CUT) && object.value;
  const ends =
    isEdge && [object.source, object.target].map((end) => model.get(end)?.caption).join(" → ");
  const remark = remarkOn(object);
  const button = make("button", { className: "quiet", ariaLabel: "Close", onclick: close }, "×");
  return [
    make("div", "heading", make("h2", {}, object.caption), button),
    make("p", "about", object.name === object.caption ? kind : `${kind} · ${object.name}`),
    ends && make("p", "about", ends),
    remark && make("p", "about", remark),
    value && make("button", { onclick: () => openCells(kind, [value]) }, "Open the whole value"),
  ];
}

function entriesOf({ key, values, count }: Property, open: (key: string) => void): Child[] {
  const hasMore = count > values.length;
  const opener = make(
    "button",
    { className: "quiet", onclick: () => open(key) },
    hasMore ? `Open all ${grouped(count)} values` : "Open the whole value",
  );
  return [
    make("dt", {}, key),
    ...values.map((value) =>
      make(
        "dd",
        { onclick: () => isLong(value) && getSelection()?.isCollapsed && open(key) },
        ...contentOf(value, LONGEST_VALUE),
      ),
    ),
    (hasMore || values.some(isLong)) && make("dd", "about", opener),
  ];
}

/** `expand` is given if there are neighbours that have not been drawn. */
export function detailsOf(
  details: Details,
  expand: (() => void) | null,
  open: (key: string) => void,
): Child[] {
  const properties = details.properties.flatMap((property) => entriesOf(property, open));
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
