// Making and finding elements. A string only ever becomes a text node, so data is never markup.

export type Child = Node | string | false | null | undefined;

type Properties<E> = Partial<Omit<E, "innerHTML" | "outerHTML">>;

export function make<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  properties: Properties<HTMLElementTagNameMap[K]> | string = {},
  ...children: Child[]
): HTMLElementTagNameMap[K] {
  const element = document.createElement(tag);
  Object.assign(element, typeof properties === "string" ? { className: properties } : properties);
  fill(element, ...children);
  return element;
}

export function fill(element: Element, ...children: Child[]): void {
  element.replaceChildren(...children.filter((child): child is Node | string => Boolean(child)));
}

export function byId(id: string): HTMLElement;
export function byId<T extends HTMLElement>(id: string, kind: new () => T): T;
export function byId(id: string, kind: new () => HTMLElement = HTMLElement): HTMLElement {
  const found = document.getElementById(id);
  if (found instanceof kind) return found;
  throw new Error(`the page has no #${id}`);
}

/** What a view says when it has nothing to show. */
export function blank(title: string, advice = ""): HTMLElement {
  return make("div", "blank", make("strong", {}, title), advice && make("p", {}, advice));
}

export function openDialog(title: string, ...children: Child[]): HTMLDialogElement {
  const close = make("button", { className: "quiet", onclick: () => dialog.close() }, "Close");
  const heading = make("div", "heading", make("h2", {}, title), close);
  const dialog = make("dialog", { ariaLabel: title }, make("div", {}, heading, ...children));
  dialog.addEventListener("close", () => dialog.remove());
  dialog.addEventListener("mousedown", ({ target, detail }) => {
    // The second click of the double one that has opened it lands beside it.
    if (target === dialog && detail < 2) dialog.close();
  });
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

export function saveFile(content: Blob, name: string): void {
  const href = URL.createObjectURL(content);
  make("a", { href, download: name }).click();
  // The browser reads the file only once the user has said where it goes.
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
