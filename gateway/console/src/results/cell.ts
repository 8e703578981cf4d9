// One value of an answer.

import { type Child, make, openDialog } from "../dom";
import type { Cell } from "../protocol";

export function kindOf(cell: Cell): string {
  return cell?.[0] ?? "null";
}

export function contentOf(cell: Cell, longest = Infinity): Child[] {
  const [, text, note] = cell ?? ["", "null"];
  return [
    text.length > longest ? `${text.slice(0, longest)}…` : text,
    note && make("small", {}, note),
  ];
}

/** Shows some values in full, each on a line of its own. */
export function openCells(title: string, cells: Cell[]): void {
  const text = make("pre", "value", ...cells.map((cell) => make("div", {}, ...contentOf(cell))));
  const copy = make("button", {}, "Copy");
  copy.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(cells.map((cell) => cell?.[1] ?? "").join("\n"));
      copy.textContent = "Copied";
    } catch {
      // Only a secure page has a clipboard, so leave the copying to the user.
      getSelection()?.selectAllChildren(text);
    }
  });
  openDialog(title, text, copy);
}
