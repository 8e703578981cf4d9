// An answer as a graph, which grows by the neighbours of whatever is double-clicked.

import { database } from "../account/session";
import { REPEATS } from "../buttons";
import { blank, fill, make } from "../dom";
import { faultOf } from "../http";
import { counted } from "../numbers";
import type { Details, DrawnNode, Picture } from "../protocol";
import { openCells } from "../results/cell";
import * as server from "../server";
import { Canvas } from "./canvas";
import { detailsOf, headingOf } from "./inspector";
import { Model } from "./model";

const ZOOM_STEP = 1.3;

export class GraphView {
  private readonly surface = make("div", {
    className: "surface",
    tabIndex: 0,
    role: "application",
    ariaLabel: "Graph. The arrow keys choose a node or an edge, and Enter draws its neighbours.",
  });
  private readonly legend = make("div", "legend");
  private readonly summary = make("p", "summary");
  private readonly inspector = make("aside", {
    className: "inspector",
    ariaLive: "polite",
    hidden: true,
  });
  private readonly stage: HTMLElement;
  /** It is made once the panel is in sight, since it measures that. */
  private canvas: Canvas | null = null;
  private model = new Model();
  private origin: server.Origin = { database: null, language: "dgql" };
  private isPartial = false;
  /** Whether it has started from a node and not from an answer, so that no edge is mere context. */
  private isExploring = false;
  private chosen: string | null = null;
  /** How many pages of each object's neighbours are drawn, and the last of them. */
  private expanded = new Map<string, { pages: number; details: Details }>();

  constructor(private readonly panel: HTMLElement) {
    const button = (text: string, title: string, onclick: () => void) =>
      make("button", { className: REPEATS, title, ariaLabel: title, onclick }, text);
    const tools = make(
      "div",
      "tools",
      button("+", "Zoom in", () => this.canvas?.zoom(ZOOM_STEP)),
      button("−", "Zoom out", () => this.canvas?.zoom(1 / ZOOM_STEP)),
      button("Fit", "Fit the graph to the window", () => this.canvas?.fit()),
      button("Arrange", "Arrange the graph afresh", () => this.canvas?.arrange()),
    );
    this.stage = make(
      "div",
      "stage",
      this.surface,
      this.legend,
      make("div", "foot", this.summary, tools),
    );
    this.surface.addEventListener("keydown", (event) => this.press(event));
  }

  clear(): void {
    [this.model, this.expanded, this.chosen, this.inspector.hidden] = [
      new Model(),
      new Map(),
      null,
      true,
    ];
    this.canvas?.clear();
    fill(this.panel);
  }

  show(picture: Picture, origin: server.Origin): void {
    if (picture.nodes.length + picture.edges.length === 0) {
      return fill(
        this.panel,
        blank(
          "This answer has no nodes or edges",
          "Return them, and not only their properties, to see a graph.",
        ),
      );
    }
    [this.origin, this.isPartial, this.isExploring] = [origin, false, false];
    fill(this.panel, this.stage, this.inspector);
    this.canvas ??= new Canvas(this.surface, {
      single: (key) => void this.choose(key, "read"),
      double: (key) => void this.choose(key, "expand"),
    });
    this.add(picture);
  }

  /** Draws a node with its first neighbours, and describes it. */
  explore(node: DrawnNode): void {
    this.show(
      { nodes: [node], edges: [], isPartial: false },
      { database: database(), language: "dgql" },
    );
    this.isExploring = true;
    void this.choose(node.key, "expand");
  }

  private add(picture: Picture, around?: string): void {
    const { model } = this;
    if (this.isExploring) for (const edge of picture.edges) edge.isContext = false;
    model.add(picture);
    this.isPartial ||= picture.isPartial;
    this.canvas?.draw(model, around);

    const edges = [...model.edges.values()];
    const hasContext = edges.some((edge) => edge.isContext);
    fill(
      this.legend,
      ...model.legend.entries(),
      edges.some((edge) => model.isOnEdge(edge)) &&
        make("span", {}, make("i", "dashes"), "edge on an edge"),
      hasContext && make("span", {}, make("i", "dots"), "not part of the answer"),
    );
    const values = [...model.nodes.values()].filter((node) => node.kind === "value").length;
    const counts = [counted(model.nodes.size - values, "node"), counted(model.edges.size, "edge")];
    const remark = this.isPartial
      ? "Only a part fits, and the rest is left out"
      : "Double-click one to expand it";
    this.summary.textContent = `${counts.join(", ")}. ${remark}.`;
  }

  /** Describes an object, and to expand it draws the next of its neighbours. */
  private async choose(key: string | null, purpose: "read" | "expand"): Promise<void> {
    const { model, expanded } = this;
    const object = key === null ? undefined : model.get(key);
    [this.chosen, this.inspector.hidden] = [key, !object];
    this.canvas?.choose(key);
    if (!object || key === null) return;
    const heading = headingOf(object, model, () => void this.choose(null, "read"));
    fill(this.inspector, ...heading);
    if (object.kind !== "stored") return;

    const isCurrent = () => model === this.model && key === this.chosen;
    const known = expanded.get(key);
    const draws = purpose === "expand" && (known?.details.hasMore ?? true);
    const page = known?.pages ?? 0;
    const fail = (error: unknown) => {
      if (!isCurrent()) return;
      const retry = make("button", { onclick: () => void this.choose(key, purpose) }, "Try again");
      const message = make("p", {}, faultOf(error).message);
      fill(this.inspector, ...heading, make("div", "notice fault", message, retry));
    };
    try {
      const details =
        known && !draws ? known.details : await server.details(key, page, this.origin);
      if (!isCurrent()) return;
      if (draws) {
        expanded.set(key, { pages: page + 1, details });
        this.add(details.picture, key);
        this.canvas?.choose(key);
      }
      const hasMore = expanded.has(key) ? details.hasMore : details.outgoing + details.incoming > 0;
      const expand = () => {
        this.surface.focus();
        void this.choose(key, "expand");
      };
      const open = (name: string) =>
        void server
          .property(key, name, this.origin)
          .then(
            ({ values }) =>
              isCurrent() && !document.querySelector("dialog[open]") && openCells(name, values),
            fail,
          );
      fill(this.inspector, ...heading, ...detailsOf(details, hasMore ? expand : null, open));
    } catch (error) {
      fail(error);
    }
  }

  private press(event: KeyboardEvent): void {
    const keys = [...this.model.nodes.keys(), ...this.model.edges.keys()];
    const move = (step: number) => () => {
      const place = this.chosen === null ? Math.min(step, 0) : keys.indexOf(this.chosen) + step;
      void this.choose(keys.at(place % keys.length) ?? null, "read");
      this.canvas?.reveal(this.chosen);
    };
    const action = {
      ArrowLeft: move(-1),
      ArrowUp: move(-1),
      ArrowRight: move(1),
      ArrowDown: move(1),
      Enter: () => this.choose(this.chosen, "expand"),
      Escape: () => this.choose(null, "read"),
      "+": () => this.canvas?.zoom(ZOOM_STEP),
      "-": () => this.canvas?.zoom(1 / ZOOM_STEP),
      "0": () => this.canvas?.fit(),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    void action();
  }
}
