// The drawing of a graph: its shapes, their layout and the view of them.

import cytoscape, { type Core, type EventObject, type Position } from "cytoscape";

import { isDark, onTheme } from "../theme";
import { layOut, makeRoom } from "./layout";
import type { Model } from "./model";
import { styleOf } from "./style";

/** With more edges than this, only those at the chosen object show their types. */
const CROWD = 80;
const CLOSEST_FIT = 1.25;
const PADDING = 44;

export class Canvas {
  private readonly cy: Core;

  constructor(container: HTMLElement, onTap: (key: string | null) => void) {
    const options = {
      minZoom: 0.05,
      maxZoom: 4,
      autounselectify: true,
      boxSelectionEnabled: false,
    };
    this.cy = cytoscape({ container, style: styleOf(isDark()), ...options });
    // The page may have moved the canvas since Cytoscape last measured it.
    container.addEventListener("pointerenter", () => this.cy.resize());
    // A double click counts as one, since the graph would move between the two.
    this.cy.on("onetap dbltap", ({ target }: EventObject) =>
      onTap(target === this.cy ? null : target.data("key")),
    );
    this.cy.on("mouseover mouseout", "*", ({ type }) =>
      container.classList.toggle("pointing", type === "mouseover"),
    );
    onTheme(() => this.cy.style(styleOf(isDark())));
  }

  clear(): void {
    this.cy.elements().remove();
  }

  /** Brings the shapes up to date. New ones start around an object, if one is given. */
  draw(model: Model, around?: string): void {
    const { cy } = this;
    const shapes = model.shapes();
    const ids = new Set(shapes.map((shape) => shape.data.id));
    const centre = this.positionOf(around);
    const added = cy.add(shapes.filter((shape) => cy.getElementById(shape.data.id ?? "").empty()));
    cy.remove(cy.elements().filter((shape) => !ids.has(shape.id())));
    cy.batch(() => {
      for (const { data, classes } of shapes) {
        const shape = cy.getElementById(data.id ?? "").classes(classes ?? []);
        if (shape.isNode()) shape.data(data);
      }
      cy.edges().toggleClass("crowded", model.edges.size > CROWD);
    });
    cy.resize();
    if (added.nodes().empty()) return;
    if (centre) makeRoom(cy, added.nodes(), centre);
    else layOut(cy);
    this.fit();
  }

  arrange(): void {
    layOut(this.cy);
    this.fit();
  }

  fit(): void {
    this.cy.resize().fit(undefined, PADDING);
    if (this.cy.zoom() > CLOSEST_FIT) this.cy.zoom(CLOSEST_FIT).center();
  }

  zoom(factor: number): void {
    const renderedPosition = { x: this.cy.width() / 2, y: this.cy.height() / 2 };
    this.cy.zoom({ level: this.cy.zoom() * factor, renderedPosition });
  }

  /** Marks an object as the chosen one, and brings it into sight. */
  choose(key: string | null): void {
    const { cy } = this;
    const shapes = this.shapesOf(key);
    // The inspector has come or gone, and a graph that was all in sight should stay so.
    const [all, seen] = [cy.elements().boundingBox(), cy.extent()];
    const wasWhole =
      all.x1 >= seen.x1 && all.x2 <= seen.x2 && all.y1 >= seen.y1 && all.y2 <= seen.y2;
    const now = cy.resize().extent();
    if (wasWhole && (all.x2 > now.x2 || all.y2 > now.y2)) this.fit();
    cy.elements().removeClass("chosen near");
    shapes.addClass("chosen").nodes().connectedEdges().addClass("near");
    const [at, { x1, x2, y1, y2 }] = [this.positionOf(key), cy.extent()];
    if (at && (at.x < x1 || at.x > x2 || at.y < y1 || at.y > y2)) cy.center(shapes);
  }

  private shapesOf(key: string | null | undefined) {
    return this.cy.elements().filter((shape) => shape.data("key") === key);
  }

  private positionOf(key: string | null | undefined): Position | undefined {
    const shapes = this.shapesOf(key);
    if (shapes.nodes().nonempty()) return { ...shapes.nodes().first().position() };
    return shapes.nonempty() ? shapes.edges().first().midpoint() : undefined;
  }
}
