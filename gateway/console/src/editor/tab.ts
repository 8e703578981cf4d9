// Tab takes the completion that is marked, or else the first.
//
// None is marked until the user moves into the list, so Enter makes a new line until then.

import {
  acceptCompletion,
  completionStatus,
  selectedCompletionIndex,
  setSelectedCompletion,
} from "@codemirror/autocomplete";
import type { Text } from "@codemirror/state";
import { EditorView, keymap } from "@codemirror/view";

/** The text at which Tab was pressed before the list had come. */
let awaited: Text | null = null;

function take(view: EditorView): boolean {
  const status = completionStatus(view.state);
  awaited = status === "pending" ? view.state.doc : null;
  if (status !== "active") return status === "pending";
  if (selectedCompletionIndex(view.state) === null)
    view.dispatch({ effects: setSelectedCompletion(0) });
  return acceptCompletion(view);
}

export const completeOnTab = [
  keymap.of([{ key: "Tab", run: take }]),
  EditorView.updateListener.of(({ view, state, selectionSet }) => {
    if (awaited !== state.doc || selectionSet) awaited = null;
    else if (completionStatus(state) !== "pending") take(view);
  }),
];
