// The dialog of an import: choosing files, their preview, its progress and its outcome.

import { database, rights } from "../account/session";
import { type Child, byId, fill, make, saveFile } from "../dom";
import { faultOf } from "../http";
import { bytes, counted, duration, grouped } from "../numbers";
import type { Progress } from "../protocol";
import * as server from "../server";
import { Card } from "./card";
import { acceptDrops } from "./drop";
import { type Field, PREVIEWED_BYTES, fieldsOf, formOf } from "./form";
import { listOf, notice } from "./remarks";
import { type Imported, Transfer } from "./transfer";

/** How many milliseconds the typing must pause for a preview. */
const PAUSE = 250;

type Stage = "choosing" | "running" | "done";

function outcomeOf(imported: Imported): Child[] {
  const { nodes, edges, labels, properties, skipped, rejects, notes } = imported;
  const counts = [counted(nodes, "node"), counted(edges, "edge"), counted(labels, "label")];
  const holds = `${counts.join(", ")} and ${counted(properties, "property", "properties")}`;
  const onclick = () => saveFile(new Blob(rejects), "rejects.jsonl");
  const which =
    rejects.length < skipped ? `the first ${grouped(rejects.length)}` : "the skipped records";
  return [
    notice(
      "success",
      `Imported in ${duration(imported.milliseconds)}. The database now holds ${holds}.`,
    ),
    skipped > 0 &&
      notice(
        "warning",
        `Skipped ${counted(skipped, "bad record")}.`,
        make("button", { onclick }, `Download ${which}`),
      ),
    ...imported.warnings.map((warning) => notice("warning", warning)),
    listOf(notes),
  ];
}

class Importer {
  private readonly dialog = byId("importer", HTMLDialogElement);
  private readonly options = byId("import-options", HTMLFormElement);
  private readonly start = byId("import-start", HTMLButtonElement);
  private readonly cards = new Map<string, Card>();
  private previewing = new AbortController();
  private timer = 0;
  private transfer: Transfer | null = null;

  constructor(private readonly ended: () => void) {}

  listen(): void {
    const picker = byId("import-picker", HTMLInputElement);
    const isFree = () => !document.querySelector("dialog[open]:not(#importer)");
    acceptDrops(
      () => rights().import && isFree(),
      (files, folders) => this.add(files, folders),
    );
    byId("import").addEventListener("click", () => this.add([]));
    byId("import-choose").addEventListener("click", () => picker.click());
    picker.addEventListener("change", () => {
      this.add([...(picker.files ?? [])]);
      picker.value = "";
    });
    this.options.addEventListener("input", () => this.change(PAUSE));
    this.options.addEventListener("submit", (event) => event.preventDefault());
    this.start.addEventListener("click", () => void this.run());
    byId("import-cancel").addEventListener("click", () => this.transfer?.cancel());
    for (const id of ["import-close", "import-done"])
      byId(id).addEventListener("click", () => this.dialog.close());
    this.dialog.addEventListener("close", () => {
      if (this.transfer && !this.dialog.open) this.dialog.showModal();
    });
  }

  private enter(stage: Stage): void {
    this.dialog.dataset.stage = stage;
    this.dialog.setAttribute("closedby", stage === "running" ? "none" : "closerequest");
    byId("import-choices").inert = stage !== "choosing";
  }

  private add(files: File[], folders: string[] = []): void {
    if (this.transfer) return;
    if (!this.dialog.open || this.dialog.dataset.stage === "done") {
      this.cards.clear();
      this.options.reset();
    }
    // Options refer to a file by its name, so a file takes the place of another with that name.
    for (const file of files) {
      const remove = () => this.cards.delete(file.name) && this.list();
      this.cards.set(file.name, new Card(file, { change: () => this.change(PAUSE), remove }));
    }
    byId("import-title").textContent = `Import into ${database()}`;
    const left = `A folder cannot be imported, so drop its files: ${folders.join(", ")}`;
    fill(byId("import-left"), folders.length > 0 && notice("warning", left));
    this.enter("choosing");
    this.list();
    if (!this.dialog.open) this.dialog.showModal();
  }

  private list(): void {
    fill(byId("import-files"), ...[...this.cards.values()].map((card) => card.element));
    this.change(0);
  }

  private form(longest?: number): FormData {
    const data = new FormData(this.options);
    const typed = fieldsOf(String(data.get("flags")));
    const isTicked = (name: string) => name !== "flags" && typed.every(([own]) => own !== name);
    const fields = [
      ...typed,
      ...[...data.keys()].filter(isTicked).map((name): Field => [name, ""]),
    ];
    return formOf(
      [...this.cards.values()].map((card) => card.chosen),
      fields,
      longest,
    );
  }

  private get size(): number {
    return [...this.cards.values()].reduce((sum, card) => sum + card.file.size, 0);
  }

  private change(pause: number): void {
    const { size: count } = this.cards;
    clearTimeout(this.timer);
    this.previewing.abort();
    const { signal } = (this.previewing = new AbortController());
    this.start.disabled = true;
    byId("import-status").textContent =
      count > 0 ? `${counted(count, "file")} · ${bytes(this.size)}` : "";
    byId("import-files").ariaBusy = String(count > 0);
    if (count === 0) fill(byId("import-outcome"));
    else this.timer = setTimeout(() => void this.preview(signal), pause);
  }

  private async preview(signal: AbortSignal): Promise<void> {
    const reply = await server.preview(this.form(PREVIEWED_BYTES), signal).catch(faultOf);
    if (signal.aborted) return;
    byId("import-files").ariaBusy = "false";
    if ("message" in reply) {
      for (const card of this.cards.values()) card.fail(reply.message);
      const retry = make("button", { onclick: () => this.change(0) }, "Try again");
      return fill(byId("import-outcome"), notice("fault", reply.message, retry));
    }
    for (const file of reply.files) this.cards.get(file.name)?.show(file);
    this.start.disabled = this.size > reply.maxUpload;
    const limit = `The files are over the server's limit of ${bytes(reply.maxUpload)} (--max-upload).`;
    fill(byId("import-outcome"), this.start.disabled && notice("fault", limit));
  }

  private show({ phase, done, total }: Progress): void {
    const bar = byId("import-progress", HTMLProgressElement);
    if (done !== undefined && total) bar.value = done / total;
    else bar.removeAttribute("value");
    const amount = done !== undefined && total ? ` ${bytes(done)} of ${bytes(total)}` : "…";
    const doing = phase.charAt(0).toUpperCase() + phase.slice(1) + amount;
    byId("import-status").textContent = this.transfer?.isCancelled ? "Cancelling…" : doing;
  }

  private async run(): Promise<void> {
    const transfer = (this.transfer = new Transfer((progress) => this.show(progress)));
    const status = byId("import-status").textContent;
    const end = (stage: Stage, focus: string, ...outcome: Child[]) => {
      this.enter(stage);
      fill(byId("import-outcome"), ...outcome);
      byId(focus).focus();
    };
    end("running", "import-cancel");
    this.show({ phase: "uploading" });
    try {
      end("done", "import-done", ...outcomeOf(await transfer.run(database(), this.form())));
    } catch (error) {
      const { message } = faultOf(error);
      if (error instanceof server.UnknownOutcome) {
        const advice =
          "The import may or may not have been committed. Look at the data before you run it again.";
        end(
          "done",
          "import-done",
          notice("fault", `${advice}\nIts outcome is unknown: ${message}`),
        );
      } else if (transfer.isCancelled) {
        end("choosing", "import-start", notice("warning", "Cancelled. Nothing was imported."));
      } else end("choosing", "import-start", notice("fault", `Nothing was imported: ${message}`));
    }
    [this.transfer, byId("import-status").textContent] = [null, status];
    this.ended();
  }
}

/** `ended` hears that the database may have changed. */
export function offerImports(ended: () => void): void {
  new Importer(ended).listen();
}
