// Files that are dragged onto the page.

import { byId } from "../dom";

/** While `isWanted` says no, the page does with a file what it would do anyway. */
export function acceptDrops(
  isWanted: () => boolean,
  take: (files: File[], folders: string[]) => void,
): void {
  const hint = byId("drop");
  // The pointer enters an element before it leaves the last one.
  let depth = 0;
  const on = (
    type: `drag${"enter" | "over" | "leave"}` | "drop",
    act: (data: DataTransfer) => void,
  ) => {
    const listener = (event: DragEvent) => {
      if (!event.dataTransfer?.types.includes("Files") || !isWanted()) return;
      event.preventDefault();
      event.stopPropagation();
      act(event.dataTransfer);
      hint.togglePopover(depth > 0);
    };
    document.addEventListener(type, listener, { capture: true });
  };
  on("dragenter", () => depth++);
  on("dragleave", () => (depth = Math.max(0, depth - 1)));
  on("dragover", (data) => (data.dropEffect = "copy"));
  on("drop", ({ items, files }) => {
    const entries = [...items].map((item) => item.webkitGetAsEntry());
    const folders = entries.flatMap((entry) => (entry?.isDirectory ? entry.name : []));
    depth = 0;
    take(
      [...files].filter((file) => !folders.includes(file.name)),
      folders,
    );
  });
}
