// The server's faults as marks in the editor.

import type { Diagnostic } from "@codemirror/lint";

import type { Fault } from "../protocol";

/** The server counts bytes of UTF-8, and the editor units of UTF-16. */
function offsetOf(bytes: number, text: string): number {
  const before = new TextEncoder().encode(text).subarray(0, bytes);
  return new TextDecoder("utf-8", { ignoreBOM: true }).decode(before).length;
}

export function marksOf(text: string, fault: Fault | null): Diagnostic[] {
  if (!fault?.span) return [];
  // The message quotes the line at fault, and has any advice after the carets below that.
  const [what = "", ...quoted] = fault.message.split("\n");
  const advice = /\^ (.+)$/.exec(quoted.at(-1) ?? "")?.[1];
  return [
    {
      from: offsetOf(fault.span[0], text),
      to: offsetOf(fault.span[1], text),
      severity: "error",
      message: advice ? `${what}\n${advice}` : what,
    },
  ];
}
