// The objects that are drawn, and the shapes that stand for them.
//
// Cytoscape's edges join only nodes. So an edge that is an end of another is drawn as two halves
// with a *joint* between them, which bears its type and to which the other edges attach.

import type { ElementDefinition } from "cytoscape";

import { brief } from "../names";
import type { Drawn, DrawnEdge, DrawnNode, Picture } from "../protocol";
import { Legend } from "./legend";

const LONGEST_CAPTION = 28;
const ruler = document.createElement("canvas").getContext("2d");

function captionOf({ caption }: Drawn): string {
  const characters = [...brief(caption).replace(/\s+/g, " ")];
  return characters.length > LONGEST_CAPTION
    ? `${characters.slice(0, LONGEST_CAPTION - 1).join("")}…`
    : characters.join("");
}

/** The data of a shape that is as wide as its caption. */
function boxed(object: Drawn) {
  const caption = captionOf(object);
  if (ruler) ruler.font = `600 10px ${getComputedStyle(document.body).fontFamily}`;
  return {
    id: object.key,
    key: object.key,
    caption,
    width: (ruler?.measureText(caption).width ?? 0) + 14,
  };
}

export class Model {
  readonly nodes = new Map<string, DrawnNode>();
  readonly edges = new Map<string, DrawnEdge>();
  readonly legend = new Legend();

  add({ nodes, edges }: Picture): void {
    for (const edge of edges) {
      // An edge of the answer stays that when it comes again among some neighbours.
      if (!this.edges.has(edge.key)) this.edges.set(edge.key, edge);
      // The far end of a long chain of edges on edges comes as a node at first.
      this.nodes.delete(edge.key);
    }
    for (const node of nodes) if (!this.edges.has(node.key)) this.nodes.set(node.key, node);
  }

  get(key: string): DrawnNode | DrawnEdge | undefined {
    return this.edges.get(key) ?? this.nodes.get(key);
  }

  isOnEdge({ source, target }: DrawnEdge): boolean {
    return this.edges.has(source) || this.edges.has(target);
  }

  /** Nodes and joints come before the lines that join them. */
  shapes(): ElementDefinition[] {
    const ends = new Set([...this.edges.values()].flatMap((edge) => [edge.source, edge.target]));
    const points: ElementDefinition[] = [...this.nodes.values()].map((node) => ({
      group: "nodes",
      data: { ...boxed(node), ...(node.kind !== "value" && this.legend.lookOf(node.label)) },
      classes: node.kind === "value" ? "value" : "object",
    }));
    const lines: ElementDefinition[] = [];
    for (const edge of this.edges.values()) {
      const { key, source, target } = edge;
      const context = edge.isContext ? "context" : "";
      const kind = `${this.isOnEdge(edge) ? "on-edge" : ""} ${context}`;
      const line = (id: string, data: object, classes: string) =>
        lines.push({
          group: "edges",
          data: { id: `${id} ${key}`, key, source, target, ...data },
          classes: `${kind} ${classes}`,
        });
      if (edge.bearsEdges || ends.has(key)) {
        points.push({
          group: "nodes",
          data: { ...boxed(edge), from: source, to: target },
          classes: `joint ${context}`,
        });
        line("to", { target: key }, "half first");
        line("from", { source: key }, "half");
      } else {
        line("whole", { caption: captionOf(edge) }, "whole");
      }
    }
    return [...points, ...lines];
  }
}
