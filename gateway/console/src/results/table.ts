// An answer as a table. All rows are equally high, so only those in sight need be in the page.

import { fill, make } from "../dom";
import type { Answer } from "../server";
import { contentOf, kindOf, openCells } from "./cell";

/** In pixels, as in the style sheet. */
const ROW_HEIGHT = 30;
const CHARACTER_WIDTH = 7.6;
/** How many rows beyond the visible ones are drawn. */
const MARGIN = 10;
/** In characters. A column of long values gets its share of the window, but at least so many. */
const LEAST_SHARE = 36;
const LONGEST_CELL = 400;

function clamp(number: number, count: number): number {
  return Math.max(0, Math.min(count - 1, number));
}

export class Table {
  private readonly body = make("tbody");
  private readonly sheet = make("div", {
    className: "sheet",
    tabIndex: 0,
    role: "grid",
    ariaLabel: "Rows",
  });
  private first = -1;
  private last = -1;
  private chosen = { row: 0, column: 0 };

  constructor(private readonly answer: Answer) {}

  showIn(panel: HTMLElement): void {
    const { columns, rows, language } = this.answer;
    const sample = rows.filter((_, place) => place < 100 || place % 50 === 0);
    const room = panel.clientWidth / CHARACTER_WIDTH - 12;
    const widest = Math.max(Math.min(LEAST_SHARE, room - 5), room / columns.length - 5);
    const headings = columns.map((name, column) => {
      const lengths = sample.map(
        (row) => (row[column]?.[1] ?? "null").length + (row[column]?.[2]?.length ?? 0),
      );
      const isNumeric = sample.every((row) => kindOf(row[column] ?? null) === "number");
      const text = language === "sparql" && name !== "ASK" ? `?${name}` : name;
      const heading = make("th", { className: isNumeric ? "number" : "", title: text }, text);
      heading.style.width = `${Math.min(widest, Math.max(text.length, ...lengths)) + 5}ch`;
      return heading;
    });
    const corner = make("th", { className: "place", ariaLabel: "Row" });
    corner.style.width = `${String(rows.length).length + 4}ch`;
    const head = make(
      "thead",
      {},
      make("tr", {}, corner, ...headings, make("th", { ariaHidden: "true" })),
    );
    fill(this.sheet, make("table", { role: "rowgroup" }, head, this.body));
    this.sheet.ariaRowCount = String(rows.length + 1);
    this.sheet.addEventListener("scroll", () => this.draw());
    this.sheet.addEventListener("keydown", (event) => this.press(event));
    fill(panel, this.sheet);
    new ResizeObserver(() => this.draw()).observe(this.sheet);
    this.draw();
  }

  private draw(): void {
    const { rows } = this.answer;
    const top = Math.floor(this.sheet.scrollTop / ROW_HEIGHT);
    const first = clamp(top - MARGIN, rows.length);
    const last = Math.min(
      rows.length,
      top + Math.ceil(this.sheet.clientHeight / ROW_HEIGHT) + MARGIN,
    );
    if (first === this.first && last === this.last) return;
    [this.first, this.last] = [first, last];
    const gap = (count: number) => {
      const row = make("tr", { className: "gap", ariaHidden: "true" });
      row.style.height = `${count * ROW_HEIGHT}px`;
      return row;
    };
    const shown = Array.from({ length: last - first }, (_, place) => this.row(first + place));
    fill(this.body, gap(first), ...shown, gap(rows.length - last));
    this.markChosen();
  }

  private row(row: number): HTMLElement {
    const cells = (this.answer.rows[row] ?? []).map((cell, column) => {
      const properties = { id: `cell-${row}-${column}`, className: kindOf(cell), role: "gridcell" };
      const [text, note] = contentOf(cell, LONGEST_CELL);
      const item = make("td", properties, String(text).replace(/\r\n?|\n/g, "↵"), note);
      item.addEventListener("click", () => {
        this.choose(row, column);
        const isCut = item.scrollWidth > item.clientWidth || (cell?.[1].length ?? 0) > LONGEST_CELL;
        if (isCut && getSelection()?.isCollapsed) this.open();
      });
      return item;
    });
    const place = make("th", "place", String(row + 1));
    return make(
      "tr",
      { role: "row", ariaRowIndex: String(row + 2) },
      place,
      ...cells,
      make("td", { ariaHidden: "true" }),
    );
  }

  private markChosen(): Element | null {
    const id = `cell-${this.chosen.row}-${this.chosen.column}`;
    const cell = this.body.querySelector(`#${id}`);
    this.body.querySelector(".chosen")?.classList.remove("chosen");
    this.sheet.setAttribute("aria-activedescendant", id);
    cell?.classList.add("chosen");
    return cell;
  }

  private choose(row: number, column: number): void {
    this.chosen = {
      row: clamp(row, this.answer.rows.length),
      column: clamp(column, this.answer.columns.length),
    };
    this.markChosen();
  }

  private open(): void {
    const { row, column } = this.chosen;
    openCells(this.answer.columns[column] ?? "", [this.answer.rows[row]?.[column] ?? null]);
  }

  private press(event: KeyboardEvent): void {
    const page = Math.floor(this.sheet.clientHeight / ROW_HEIGHT) - 1;
    const down = {
      ArrowUp: -1,
      ArrowDown: 1,
      PageUp: -page,
      PageDown: page,
      Home: -Infinity,
      End: Infinity,
    }[event.key];
    const right = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (event.altKey || (!down && !right && event.key !== "Enter")) return;
    event.preventDefault();
    if (event.key === "Enter") return this.open();
    this.choose(this.chosen.row + (down ?? 0), this.chosen.column + (right ?? 0));
    if (!this.markChosen()) {
      this.sheet.scrollTop = this.chosen.row * ROW_HEIGHT;
      this.draw();
    }
    this.markChosen()?.scrollIntoView({ block: "nearest", inline: "nearest" });
  }
}
