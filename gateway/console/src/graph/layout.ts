// Where the shapes go: a force-directed layout, which is then untangled if the graph is small.

import cytoscape, {
  type Core,
  type LayoutOptions,
  type NodeCollection,
  type Position,
} from "cytoscape";
import fcose from "cytoscape-fcose";

import { type Drawing, type Point, anneal } from "./annealing";

cytoscape.use(fcose);

/** Up to so many shapes a graph is untangled, and up to so many there is time to rearrange it wholly. */
const SMALL = 220;
const TINY = 45;

function applyForces(cy: Core, randomize: boolean): void {
  const density = Math.min(8, Math.max(1, cy.edges().length / cy.nodes().length));
  const layout = {
    name: "fcose",
    quality: "proof",
    animate: false,
    fit: false,
    randomize,
    nodeDimensionsIncludeLabels: true,
    nodeRepulsion: 12_000,
    idealEdgeLength: 50 + 25 * density + cy.nodes().length / 3,
    numIter: cy.edges().length > 300 ? 300 : 2500,
    tilingPaddingVertical: 24,
    tilingPaddingHorizontal: 24,
  };
  cy.layout(layout as LayoutOptions).run();
}

/** Turns the graph so that its long side is the window's. */
function turn(cy: Core): void {
  const points = cy.nodes().map((node) => node.position());
  const mean = (of: (point: Position) => number) =>
    points.reduce((sum, point) => sum + of(point), 0) / points.length;
  const [x, y] = [mean((p) => p.x), mean((p) => p.y)];
  const axis =
    Math.atan2(
      2 * mean((p) => (p.x - x) * (p.y - y)),
      mean((p) => (p.x - x) ** 2 - (p.y - y) ** 2),
    ) / 2;
  const angle = (cy.width() >= cy.height() ? 0 : Math.PI / 2) - axis;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  cy.nodes().positions((node) => {
    const at = node.position();
    return { x: at.x * cos - at.y * sin, y: at.x * sin + at.y * cos };
  });
}

function untangle(cy: Core, heat: number): void {
  const pointOf = (node: cytoscape.NodeSingular) => ({
    ...node.position(),
    width: node.boundingBox().w,
  });
  const points = new Map<string, Point>(cy.nodes().map((node) => [node.id(), pointOf(node)]));
  const drawing: Drawing = {
    points: [...points.values()],
    lines: [],
    bends: [],
    aspect: cy.width() / cy.height() || 1,
  };
  cy.edges().forEach((edge) => {
    const [from, to] = [points.get(edge.source().id()), points.get(edge.target().id())];
    // Parallel edges are drawn side by side, and take the room of one.
    const isFirst = edge.parallelEdges().first().same(edge);
    if (from && to && from !== to && isFirst)
      drawing.lines.push({ from, to, hasCaption: edge.hasClass("whole") });
  });
  cy.nodes(".joint").forEach((node) => {
    const [from, joint, to] = [node.data("from"), node.id(), node.data("to")].map((id) =>
      points.get(id),
    );
    if (from && joint && to && from !== to) drawing.bends.push([from, joint, to]);
  });
  anneal(drawing, heat);
  cy.nodes().positions((node) => points.get(node.id()) ?? node.position());
}

export function layOut(cy: Core): void {
  applyForces(cy, true);
  if (cy.edges().empty()) return;
  if (cy.elements().length <= TINY) untangle(cy, 1);
  turn(cy);
  if (cy.elements().length <= SMALL) untangle(cy, 0.02);
}

/** Puts new nodes around a point, and lets the graph settle from where it is. */
export function makeRoom(cy: Core, added: NodeCollection, centre: Position): void {
  added.positions((_, place) => {
    const angle = (2 * Math.PI * place) / added.length;
    return { x: centre.x + 90 * Math.cos(angle), y: centre.y + 90 * Math.sin(angle) };
  });
  if (cy.elements().length > TINY) applyForces(cy, false);
  if (cy.elements().length <= SMALL) untangle(cy, 0.05);
}
