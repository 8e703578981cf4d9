// The files and the options of an import, as the form that the server takes.

export interface Chosen {
  file: File;
  /** The flag that says what its rows are, if the user has. */
  kind: "" | "nodes" | "relationships";
  /** The labels of its nodes, or the type of its edges. */
  name: string;
}

export type Field = [name: string, value: string];

/** How much of a file a preview needs. */
export const PREVIEWED_BYTES = 1 << 20;

/** The fields for flags as a shell would take them: `--a b`, `--a='b c'` and `--a`. */
export function fieldsOf(flags: string): Field[] {
  const fields: Field[] = [];
  let awaitsValue = false;
  for (const [token] of flags.matchAll(/(?:"[^"]*"|'[^']*'|\S)+/g)) {
    const word = token.replace(/"([^"]*)"|'([^']*)'/g, "$1$2");
    const [isFlag, last] = [token.startsWith("--"), fields.at(-1)];
    if (!isFlag && awaitsValue && last) last[1] = word;
    else {
      const [name = "", ...value] = word.replace(/^--/, "").split("=");
      fields.push([name, value.join("=")]);
    }
    awaitsValue = isFlag && !word.includes("=");
  }
  return fields;
}

/** The options come first, so that a wrong one is refused before the files are sent. */
export function formOf(files: Chosen[], fields: Field[], longest = Infinity): FormData {
  const form = new FormData();
  for (const [name, value] of fields) form.append(name, value);
  for (const { file, kind, name } of files)
    if (kind) form.append(kind, name ? `${name}=${file.name}` : file.name);
  for (const { file } of files)
    form.append("file", file.size > longest ? file.slice(0, longest) : file, file.name);
  return form;
}
