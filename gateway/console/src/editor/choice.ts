// The language that the user has chosen. It is part of the editor's state, so that undo brings it back
// with the text that was written in it.

import { invertedEffects } from "@codemirror/commands";
import { StateEffect, StateField } from "@codemirror/state";

import type { Language } from "../protocol";

export const choose = StateEffect.define<Language | null>();

export const choice = StateField.define<Language | null>({
  create: () => null,
  update: (language, { effects }) =>
    effects.reduce((last, effect) => (effect.is(choose) ? effect.value : last), language),
  provide: (field) =>
    invertedEffects.of(({ startState, state }) =>
      startState.field(field) === state.field(field) ? [] : [choose.of(startState.field(field))],
    ),
});
