// Saving a whole answer as a file.

import { make, openDialog, saveFile } from "../dom";
import type { Format } from "../protocol";
import { type Answer, download } from "../server";

const FORMATS: Record<Format, [title: string, about: string, file: string]> = {
  spreadsheet: [
    "CSV for spreadsheets",
    "Values as in the table; formulas and long integers become text",
    "answer-spreadsheet.csv",
  ],
  csv: ["CSV", "Values as they are, for programs", "answer.csv"],
  tsv: ["TSV", "Values as they are, for programs", "answer.tsv"],
  json: ["JSON", "Values with their types", "answer.json"],
  turtle: ["Turtle", "The answer as an RDF graph", "answer.ttl"],
};

export function offerDownloads(answer: Answer, choose: (format: Format) => void): void {
  const formats = (Object.keys(FORMATS) as Format[]).filter(
    (format) => format !== "turtle" || answer.isGraph,
  );
  const buttons = formats.map((format) => {
    const [title, about] = FORMATS[format];
    const disabled = answer.changes !== null && answer.files[format] === undefined;
    const onclick = () => {
      dialog.close();
      choose(format);
    };
    const note = make("small", {}, disabled ? "Too large to have been kept" : about);
    return make("button", { className: "choice", value: format, disabled, onclick }, title, note);
  });
  const how = answer.changes
    ? "These files were made when the query wrote. It does not run again."
    : "The query runs again for all of its rows, on the database as it is now.";
  const dialog = openDialog("Download the whole answer", ...buttons, make("p", {}, how));
  buttons[0]?.focus();
}

/** Saves nothing unless the file is whole. */
export async function save(answer: Answer, format: Format, signal: AbortSignal): Promise<void> {
  const kept = answer.files[format];
  const asked = { ...answer.asked, language: answer.language };
  const content = kept === undefined ? await download(asked, format, signal) : new Blob([kept]);
  saveFile(content, FORMATS[format][2]);
}
