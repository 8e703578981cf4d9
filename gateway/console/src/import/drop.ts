// Files that are dragged onto the page.

import { byId } from "../dom";

/**
 * How many milliseconds the hint stays after an event. A browser repeats `dragover` while a drag lasts, and
 * sends `dragleave` between any two elements, but not always at the end.
 */
const STAYS = { dragenter: 1000, dragover: 1000, dragleave: 100, drop: 0 };

/** While `isWanted` says no, the page does with a file what it would do anyway. */
export function acceptDrops(
  isWanted: () => boolean,
  take: (files: File[], folders: string[]) => void,
): void {
  const hint = byId("drop");
  let timer = 0;
  const listener = (event: DragEvent) => {
    const [data, type] = [event.dataTransfer, event.type as keyof typeof STAYS];
    if (!data?.types.includes("Files") || !isWanted()) return;
    event.preventDefault();
    event.stopPropagation();
    data.dropEffect = "copy";
    hint.togglePopover(type !== "drop");
    clearTimeout(timer);
    timer = setTimeout(() => hint.togglePopover(false), STAYS[type]);
    if (type !== "drop") return;
    const entries = [...data.items].map((item) => item.webkitGetAsEntry());
    const folders = entries.flatMap((entry) => (entry?.isDirectory ? entry.name : []));
    take(
      [...data.files].filter((file) => !folders.includes(file.name)),
      folders,
    );
  };
  for (const type of Object.keys(STAYS) as (keyof typeof STAYS)[])
    document.addEventListener(type, listener, { capture: true });
}
