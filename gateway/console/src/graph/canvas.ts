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

interface Clicks {
  single(key: string | null): void;
  double(key: string): void;
}

export class Canvas {
  private readonly cy: Core;
  /** Whether the view has been zoomed or moved since it was fitted. */
  private isMoved = false;

  constructor(container: HTMLElement, clicks: Clicks) {
    const options = {
      minZoom: 0.05,
      maxZoom: 4,
      autounselectify: true,
      boxSelectionEnabled: false,
    };
    this.cy = cytoscape({ container, style: styleOf(isDark()), ...options });
    // The page may have moved the canvas since Cytoscape last measured it.
    container.addEventListener("pointerenter", () => this.cy.resize());
    this.cy.on("onetap", ({ target }: EventObject) =>
      clicks.single(target === this.cy ? null : target.data("key")),
    );
    this.cy.on("dbltap", "*", ({ target }: EventObject) => clicks.double(target.data("key")));
    this.cy.on("viewport", () => (this.isMoved = true));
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
    const moved = this.positionOf(around);
    if (!this.isMoved || !centre || !moved) return this.fit();
    // The user's zoom stays, and so does the object's place on the screen.
    cy.panBy({ x: (centre.x - moved.x) * cy.zoom(), y: (centre.y - moved.y) * cy.zoom() });
  }

  arrange(): void {
    layOut(this.cy);
    this.fit();
  }

  fit(): void {
    this.cy.resize().fit(undefined, PADDING);
    if (this.cy.zoom() > CLOSEST_FIT) this.cy.zoom(CLOSEST_FIT).center();
    this.isMoved = false;
  }

  zoom(factor: number): void {
    const renderedPosition = { x: this.cy.width() / 2, y: this.cy.height() / 2 };
    this.cy.zoom({ level: this.cy.zoom() * factor, renderedPosition });
  }

  /** Marks an object as the chosen one. The view stays as it is. */
  choose(key: string | null): void {
    this.cy.resize().elements().removeClass("chosen near");
    this.shapesOf(key).addClass("chosen").nodes().connectedEdges().addClass("near");
  }

  /** Moves the view, if an object is out of sight. */
  reveal(key: string | null): void {
    const [at, { x1, x2, y1, y2 }] = [this.positionOf(key), this.cy.extent()];
    if (at && (at.x < x1 || at.x > x2 || at.y < y1 || at.y > y2))
      this.cy.center(this.shapesOf(key));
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
