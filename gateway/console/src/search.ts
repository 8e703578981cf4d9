// The search box, which finds nodes by name as the user types.

import { byId, fill, make } from "./dom";
import { faultOf } from "./http";
import { brief } from "./names";
import { counted } from "./numbers";
import type { Found, Hit } from "./protocol";
import * as server from "./server";

/** How many milliseconds the typing must pause for a request. */
const PAUSE = 150;

export class Search {
  private readonly box = byId("search-text", HTMLInputElement);
  private readonly list = byId("hits");
  private hits: Hit[] = [];
  private active = 0;
  private timer = 0;
  /** Set from a change to the text until its answer, while `hits` are those of an earlier text. */
  private pending: AbortController | null = null;
  /** Whether Enter was pressed meanwhile. */
  private takesFirst = false;

  constructor(private readonly explore: (hit: Hit) => void) {
    this.box.addEventListener("input", () => this.change(PAUSE));
    this.box.addEventListener("focus", () => this.change(0));
    this.box.addEventListener("blur", () => this.close());
    this.box.addEventListener("keydown", (event) => this.press(event));
    // A click on a hit must not take the focus, which would close the list before the click ends.
    byId("found").addEventListener("mousedown", (event) => event.preventDefault());
  }

  get isOpen(): boolean {
    return this.box.ariaExpanded === "true";
  }

  focus(): void {
    this.box.focus();
    this.box.select();
  }

  private abandon(): void {
    clearTimeout(this.timer);
    this.pending?.abort();
    [this.pending, this.takesFirst, this.list.ariaBusy] = [null, false, "false"];
  }

  private close(): void {
    this.abandon();
    this.show([], "");
  }

  private change(pause: number): void {
    const text = this.box.value.trim();
    if (!text) return this.close();
    this.abandon();
    const request = new AbortController();
    [this.pending, this.list.ariaBusy] = [request, "true"];
    if (this.hits.length === 0) this.show([], "Searching…");
    this.timer = setTimeout(() => void this.ask(text, request.signal), pause);
  }

  private async ask(text: string, signal: AbortSignal): Promise<void> {
    const reply = await server.search(text, signal).catch(faultOf);
    if (signal.aborted) return;
    const { takesFirst } = this;
    this.abandon();
    if ("message" in reply)
      return this.show([], `The search failed: ${reply.message}. Enter tries again.`, true);
    this.show(reply.hits, remarkOn(reply));
    if (takesFirst) this.choose(reply.hits[0]);
  }

  private show(hits: Hit[], remark: string, hasFailed = false): void {
    const option = (hit: Hit, place: number) => {
      const name = brief(hit.name);
      const details = [hit.matched, name].filter((text) => text && text !== hit.caption);
      return make(
        "div",
        {
          id: `hit-${place}`,
          role: "option",
          title: hit.name,
          onclick: () => this.choose(hit),
          onmousemove: () => this.mark(place),
        },
        make("span", {}, hit.caption === hit.name ? name : hit.caption),
        hit.label && make("span", "badge", brief(hit.label)),
        make("small", {}, hit.caption === hit.name ? "" : details.join(" · ")),
      );
    };
    this.hits = hits;
    fill(this.list, ...hits.map(option));
    this.list.scrollTop = 0;
    byId("search-status").textContent = remark;
    byId("search-status").classList.toggle("failed", hasFailed);
    byId("found").hidden = !remark;
    this.box.ariaExpanded = String(Boolean(remark));
    this.mark(0);
  }

  private mark(place: number): void {
    this.active = place;
    const options = [...this.list.children];
    for (const option of options) option.ariaSelected = String(option === options[place]);
    if (options[place]) this.box.setAttribute("aria-activedescendant", `hit-${place}`);
    else this.box.removeAttribute("aria-activedescendant");
  }

  private choose(hit: Hit | undefined): void {
    if (!hit) return;
    this.close();
    this.explore(hit);
  }

  private press(event: KeyboardEvent): void {
    const move = (step: number) => () => {
      if (!this.isOpen) return this.change(0);
      this.mark((this.active + step + this.hits.length) % Math.max(1, this.hits.length));
      this.list.children[this.active]?.scrollIntoView({ block: "nearest" });
    };
    const enter = () => {
      if (!this.pending && this.hits.length > 0) return this.choose(this.hits[this.active]);
      this.change(0);
      this.takesFirst = true;
    };
    const escape = () => (this.isOpen ? this.close() : void (this.box.value = ""));
    const action = { ArrowDown: move(1), ArrowUp: move(-1), Enter: enter, Escape: escape }[
      event.key
    ];
    if (!action || event.isComposing) return;
    event.preventDefault();
    action();
  }
}

function remarkOn({ hits, hasMore, needsIndex }: Found): string {
  const count = hasMore
    ? `The first ${hits.length}. Type more to narrow them.`
    : hits.length > 0
      ? `${counted(hits.length, "node")}. Enter explores the marked one.`
      : "No node has such a name.";
  const advice =
    " In a graph this large, only the start of a name is sure to be found. CREATE FULLTEXT INDEX finds any word.";
  return needsIndex && !hasMore ? count + advice : count;
}
