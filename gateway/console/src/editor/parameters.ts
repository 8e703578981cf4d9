// A field for each `$parameter` of the editor's text. The values last only as long as the page.

import { byId, make } from "../dom";
import type { Language } from "../protocol";
import { isSecret } from "../secrets";

const MOST_FIELDS = 100;
/** A parameter, or what may only seem to hold one: a string, a name, an IRI or a comment. */
const TOKEN =
  /\$(?:`([^`]+)`|([\p{L}\p{N}_]+))|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]*`|<\w+:[^\s<>]*>|(?:\/\/|#).*|\/\*[^]*?(?:\*\/|$)/gu;

/** What a field's text is taken for. What is not JSON is text. */
function read(text: string): { json: string; kind: string } {
  try {
    const value: unknown = JSON.parse(text);
    const number = /[.e]/i.test(text) ? "float" : "integer";
    const compound = value === null ? "null" : Array.isArray(value) ? "list" : "map";
    const kinds: Record<string, string> = { number, string: "text", object: compound };
    // The text itself is sent, since JavaScript would round a long integer and turn 1.0 into 1.
    return { json: text, kind: kinds[typeof value] ?? typeof value };
  } catch {
    return {
      json: JSON.stringify(text),
      kind: /^\s*["'[{]/.test(text) ? "text, not JSON" : "text",
    };
  }
}

class Field {
  readonly row: HTMLElement;
  private readonly input = make("input", { autocomplete: "off", spellcheck: false });
  private readonly kind = make("small");

  constructor(name: string, onChange: () => void) {
    this.input.ariaLabel = `$${name}`;
    this.input.placeholder = "Text or JSON";
    this.row = make("label", {}, make("code", { title: name }, `$${name}`), this.input, this.kind);
    this.input.addEventListener("input", () => {
      this.kind.textContent = this.value?.kind ?? "";
      this.kind.classList.toggle("doubtful", this.kind.textContent.includes(","));
      onChange();
    });
  }

  get isSecret(): boolean {
    return this.input.type === "password";
  }

  /** A password is text, whatever it looks like. */
  get value(): ReturnType<typeof read> | null {
    const text = this.input.value;
    if (!text) return null;
    return this.isSecret ? { json: JSON.stringify(text), kind: "text" } : read(text);
  }

  conceal(): void {
    Object.assign(this.input, {
      type: "password",
      autocomplete: "new-password",
      placeholder: "Password",
    });
    this.kind.textContent = this.value?.kind ?? "";
  }
}

export class Parameters {
  private readonly fields = new Map<string, Field>();
  private shown = new Map<string, Field>();

  constructor(private readonly onChange: () => void) {}

  /** In SPARQL, `$name` is a variable. */
  showFor(text: string, language: Language): void {
    const shown = new Map<string, Field>();
    for (const { 1: quoted, 2: plain, index } of text.matchAll(TOKEN)) {
      const name = quoted ?? plain;
      if (name === undefined || language === "sparql" || shown.size === MOST_FIELDS) continue;
      const wantsSecret = isSecret(text, index);
      // A password does not outlast its statement, and so never becomes another's parameter.
      const isStale = this.fields.get(name)?.isSecret && !wantsSecret && !shown.has(name);
      const field = (!isStale && this.fields.get(name)) || new Field(name, this.onChange);
      if (wantsSecret) field.conceal();
      this.fields.set(name, field);
      shown.set(name, field);
    }
    for (const [name, field] of this.fields)
      if (field.isSecret && !shown.has(name)) this.fields.delete(name);
    this.shown = shown;
    const [panel, rows] = [byId("parameters"), [...shown.values()].map((field) => field.row)];
    panel.hidden = rows.length === 0;
    // A field that is put in again loses the focus.
    if (rows.length !== panel.children.length || rows.some((row, at) => row !== panel.children[at]))
      panel.replaceChildren(...rows);
  }

  /** An object in JSON, of the fields that are filled. */
  json(): string {
    const members = [...this.shown].flatMap(([name, { value }]) =>
      value ? `${JSON.stringify(name)}:${value.json}` : [],
    );
    return `{${members.join(",")}}`;
  }
}
