// The one editor for all three languages.
//
// The server tells the language and the faults of the text as it is typed, so the editor can never
// disagree with it.

import {
  autocompletion,
  closeBrackets,
  closeBracketsKeymap,
  closeCompletion,
} from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap, isolateHistory } from "@codemirror/commands";
import { bracketMatching, syntaxHighlighting } from "@codemirror/language";
import { setDiagnostics } from "@codemirror/lint";
import { Compartment, Transaction } from "@codemirror/state";
import { EditorView, keymap, lineNumbers, placeholder, tooltips } from "@codemirror/view";
import { classHighlighter } from "@lezer/highlight";

import { database } from "../account/session";
import { byId } from "../dom";
import {
  type Asked,
  type Fault,
  LANGUAGES,
  type Language,
  type Query,
  type Schema,
} from "../protocol";
import { withoutSecrets } from "../secrets";
import * as server from "../server";
import { Stored } from "../stored";
import { choice, choose } from "./choice";
import { complete } from "./completion";
import { HIGHLIGHTING } from "./highlighting";
import { marksOf } from "./marks";
import { Parameters } from "./parameters";
import { completeOnTab } from "./tab";

/** How many milliseconds after a key the text is checked, and how many more until a fault shows. */
const CHECK_DELAY = 150;
const MARK_DELAY = 700;

/** A query from whatever the browser has kept. */
export function asQuery(found: unknown): Query {
  const { query, language } = Object(found);
  return {
    query: typeof query === "string" ? query : "",
    language: Object.hasOwn(LANGUAGES, language) ? language : null,
  };
}

export class Editor {
  private readonly view: EditorView;
  private readonly highlighting = new Compartment();
  private readonly draft = new Stored("draft", "tab", asQuery);
  private readonly choices = [...byId("languages").querySelectorAll("input")];
  private readonly parameters = new Parameters(() => this.changed());
  private language: Language = "dgql";
  /** The check of the text as it is now, once that has begun. */
  private checking: Promise<void> | null = null;
  private timer = 0;
  /** The last text that has failed to run. Its mark stays, even at its very end. */
  private failed = "";
  private suggested = "";

  constructor(
    schema: () => Schema | null,
    private readonly onChange: (asked: Query) => void,
  ) {
    const completion = autocompletion({
      icons: false,
      selectOnOpen: false,
      interactionDelay: 0,
      optionClass: (option) => `of-${option.type}`,
      override: [
        async (context) => {
          // Any key during the wait must start this again, since it may change the language.
          context.addEventListener("abort", () => {}, { onDocChange: true });
          await this.check();
          return complete(context, this.language, !this.asked().language, schema());
        },
      ],
    });
    this.view = new EditorView({
      parent: byId("editor"),
      extensions: [
        EditorView.cspNonce.of(byId("script").nonce ?? ""),
        EditorView.contentAttributes.of({ "aria-label": "Query" }),
        EditorView.lineWrapping,
        EditorView.updateListener.of(({ docChanged, startState, state }) => {
          if (docChanged || startState.field(choice) !== state.field(choice)) this.changed();
        }),
        placeholder("Ask in DGQL, SPARQL or Cypher"),
        lineNumbers(),
        history(),
        choice,
        bracketMatching(),
        closeBrackets(),
        completion,
        completeOnTab,
        tooltips({ position: "fixed" }),
        syntaxHighlighting(classHighlighter),
        this.highlighting.of(HIGHLIGHTING[this.language]),
        keymap.of([...closeBracketsKeymap, ...defaultKeymap, ...historyKeymap]),
      ],
    });
    byId("languages").addEventListener("change", () => {
      const { language } = asQuery({
        language: this.choices.find((input) => input.checked)?.value,
      });
      this.view.dispatch({ effects: choose.of(language), annotations: isolateHistory.of("full") });
    });
    this.load(this.draft.value, false);
  }

  private asked(): Asked {
    const { state } = this.view;
    const [query, language] = [state.doc.toString(), state.field(choice)];
    return { query, language, database: database(), parameters: this.parameters.json() };
  }

  /** The query to run. Completion closes, since it would cover the answer. */
  submit(): Asked {
    closeCompletion(this.view);
    return this.asked();
  }

  focus(): void {
    this.view.focus();
  }

  load({ query, language }: Query, canBeUndone = true): void {
    const insert = this.view.state.toText(query);
    this.view.dispatch({
      changes: { from: 0, to: this.view.state.doc.length, insert },
      selection: { anchor: insert.length },
      effects: choose.of(language),
      annotations: [Transaction.addToHistory.of(canBeUndone), isolateHistory.of("full")],
    });
    this.changed();
    void this.check();
    this.focus();
  }

  /** Fills the editor, if it is empty or has only an earlier suggestion, with the text for the language that is chosen. */
  suggest(texts: Partial<Record<Language, string>>): void {
    const { query, language } = this.asked();
    if (query && query !== this.suggested) return;
    this.suggested = texts[language ?? "dgql"] ?? "";
    if (query !== this.suggested)
      this.view.dispatch({ changes: { from: 0, to: query.length, insert: this.suggested } });
  }

  /** Puts a text at the cursor, in the spelling of the language that is being written. */
  insert(spell: (language: Language) => string): void {
    this.view.dispatch(this.view.state.replaceSelection(spell(this.language)), {
      scrollIntoView: true,
    });
    this.focus();
  }

  /** Marks a fault of a text, unless the editor has another by now. */
  mark(text: string, fault: Fault | null): void {
    if (text !== this.asked().query) return;
    this.failed = text;
    const marks = marksOf(text, fault);
    const effects = marks.map((mark) => EditorView.scrollIntoView(mark.from));
    this.view.dispatch(setDiagnostics(this.view.state, marks), { effects });
  }

  /** Has the text checked anew, since it, its parameters or its database are not as they were. */
  changed(): void {
    this.showParameters();
    const asked = this.asked();
    for (const input of this.choices) input.checked = input.value === (asked.language ?? "");
    this.draft.set({ query: withoutSecrets(asked.query), language: asked.language });
    this.onChange(asked);
    this.checking = null;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => void this.check(), CHECK_DELAY);
  }

  private check(): Promise<void> {
    if (this.checking) return this.checking;
    clearTimeout(this.timer);
    const asked = this.asked();
    const isEmpty = !asked.query.trim();
    // If the server cannot be asked, running the query will say so.
    const reply = isEmpty ? Promise.resolve(null) : server.check(asked).catch(() => null);
    const checking = reply.then((checked) => {
      if (this.checking !== checking) return;
      if (!checked) this.checking = null;
      this.setLanguage(checked?.language ?? asked.language ?? this.language, isEmpty);
      // A text that is only unfinished has no fault yet.
      const end = asked.query.replace(/[\s)\]}]*$/, "").length;
      const marks = marksOf(asked.query, checked?.fault ?? null).filter((mark) => mark.from < end);
      const show = () => this.view.dispatch(setDiagnostics(this.view.state, marks));
      if (marks.length > 0) this.timer = setTimeout(show, MARK_DELAY);
      else if (!checked?.fault || asked.query !== this.failed) show();
    });
    return (this.checking = checking);
  }

  private showParameters(): void {
    const { query, language } = this.asked();
    this.parameters.showFor(query, language ?? this.language);
  }

  private setLanguage(language: Language, isEmpty: boolean): void {
    byId("languages").dataset.language = isEmpty ? "" : language;
    if (language === this.language) return;
    this.language = language;
    this.showParameters();
    this.view.dispatch({ effects: this.highlighting.reconfigure(HIGHLIGHTING[language]) });
  }
}
