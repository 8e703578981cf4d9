// One file of an import: its name, what the user says of it, and how the server will read it.

import { fill, make } from "../dom";
import { bytes } from "../numbers";
import type { ColumnPreview, FilePreview, TablePreview } from "../protocol";
import type { Chosen } from "./form";
import { listOf, notice } from "./remarks";

const SHOWN_ROWS = 5;
const FORMATS: Record<string, string> = {
  ntriples: "N-Triples",
  nquads: "N-Quads",
  turtle: "Turtle",
  trig: "TriG",
  rdfxml: "RDF/XML",
  jsonld: "JSON-LD",
  qm: "Quad model",
  cypher: "Cypher script",
  graphml: "GraphML",
  gexf: "GEXF",
  gml: "GML",
  nodelink: "Node-link JSON",
  apoc: "APOC JSON",
  wikidata: "Wikidata JSON",
};

function isNumber({ type }: ColumnPreview): boolean {
  return type === "integer" || type === "float";
}

function sheetOf({ columns, rows }: TablePreview, file: string): HTMLElement {
  const classOf = (column?: ColumnPreview) =>
    column ? `as-${column.role}${isNumber(column) ? " number" : ""}` : "";
  const headings = columns.map((column) => {
    const role = column.role !== "property" && column.role;
    const about = [role, column.type].filter(Boolean).join(" · ");
    return make("th", classOf(column), column.name, make("small", {}, about));
  });
  const cell = (text: string | null, at: number) =>
    make(
      "td",
      { className: text === null ? "null" : classOf(columns[at]), title: text ?? "" },
      text,
    );
  const body = rows.slice(0, SHOWN_ROWS).map((row) => make("tr", {}, ...row.map(cell)));
  const table = make(
    "table",
    {},
    make("thead", {}, make("tr", {}, ...headings)),
    make("tbody", {}, ...body),
  );
  return make(
    "div",
    { className: "sheet", tabIndex: 0, role: "group", ariaLabel: `First rows of ${file}` },
    table,
  );
}

export class Card {
  readonly element: HTMLElement;
  private readonly format = make("span", { className: "badge", hidden: true });
  private readonly kind = make(
    "select",
    { ariaLabel: "Read as" },
    make("option", { value: "" }, "Detect"),
    make("option", { value: "nodes" }, "Nodes"),
    make("option", { value: "relationships" }, "Edges"),
  );
  private readonly name = make("input", { spellcheck: false, autocomplete: "off" });
  private readonly controls = make(
    "div",
    { className: "controls", hidden: true },
    this.kind,
    this.name,
  );
  private readonly reading = make("div", "reading");
  /** What the server has last taken its rows for. */
  private detected: Chosen["kind"] = "";

  constructor(
    readonly file: File,
    { change, remove }: Record<"change" | "remove", () => void>,
  ) {
    const title = `Remove ${file.name}`;
    const heading = make(
      "div",
      "heading",
      make("h3", { title: file.name }, file.name),
      make("small", {}, bytes(file.size)),
      this.format,
      this.controls,
      make("button", { className: "quiet", title, ariaLabel: title, onclick: remove }, "×"),
    );
    this.element = make(
      "section",
      { className: "file", ariaLabel: file.name },
      heading,
      this.reading,
    );
    this.controls.addEventListener("input", change);
  }

  get chosen(): Chosen {
    const [said, name] = [this.kind.value as Chosen["kind"], this.name.value.trim()];
    return { file: this.file, kind: said || (name ? this.detected : ""), name };
  }

  /** Shows that there is no preview. The file that is to blame may be a table, whose kind would help. */
  fail(message: string): void {
    if (/\bnodes\b|\bheader\b/.test(message) && message.startsWith(`${this.file.name}:`))
      this.offer(null);
    this.format.hidden = true;
    fill(this.reading);
  }

  private offer(table: TablePreview | null): void {
    const kind = this.kind.value || this.detected;
    const what = kind === "relationships" ? "Type" : "Label";
    const usual = table?.fallback && !this.name.value ? `: ${table.fallback}` : "";
    Object.assign(this.name, { ariaLabel: what, placeholder: what + usual, hidden: !kind });
    this.controls.hidden = false;
  }

  show({ format, table, warnings, notes, isPartial }: FilePreview): void {
    this.detected = table ? (table.kind === "nodes" ? "nodes" : "relationships") : "";
    this.format.hidden = false;
    this.format.textContent = table
      ? `Table of ${table.kind}`
      : format
        ? (FORMATS[format] ?? format)
        : "Empty";
    if (!table) return fill(this.reading);
    this.offer(table);
    const own = (text: string) => text.replace(`${this.file.name}: `, "");
    const remarks = [
      ...notes.map(own),
      ...(isPartial ? ["later rows may change a column's type"] : []),
    ];
    fill(
      this.reading,
      sheetOf(table, this.file.name),
      ...table.faults.map((fault) => notice("fault", fault)),
      ...warnings.map((warning) => notice("warning", own(warning))),
      listOf(remarks),
    );
  }
}
