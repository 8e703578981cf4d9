// What the importer says of files.

import { type Child, make } from "../dom";

/** A message whose `names` and --flags are set as code. */
function prose(text: string): Child[] {
  const parts = text.split(/(`[^`]+`|(?<!\S)--[a-z][a-z-]+)/);
  return parts.map((part, at) => (at % 2 ? make("code", {}, part.replace(/^`|`$/g, "")) : part));
}

export function notice(kind: "fault" | "warning" | "success", text: string, button?: Child): Child {
  return make("div", `notice ${kind}`, make("div", {}, ...prose(text)), button);
}

export function listOf(notes: string[]): Child {
  const items = notes.map((note) => make("li", {}, ...prose(note)));
  return items.length > 0 && make("ul", "about", ...items);
}
