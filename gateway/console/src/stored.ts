// A value that the browser keeps. Where it will not, the value lasts as long as the page.

export class Stored<T> {
  value: T;

  /** `clean` makes a value of whatever is found, which another release may have written. */
  constructor(
    private readonly name: string,
    private readonly life: "tab" | "browser",
    private readonly clean: (found: unknown) => T,
  ) {
    this.value = clean(null);
    this.reload();
  }

  private get storage(): Storage {
    return this.life === "tab" ? sessionStorage : localStorage;
  }

  /** Takes up what other tabs have written. */
  reload(): T {
    try {
      const text = this.storage.getItem(`triskel.${this.name}`);
      if (text !== null) this.value = this.clean(JSON.parse(text));
    } catch {
      // Storage is forbidden, or holds something else.
    }
    return this.value;
  }

  set(value: T): void {
    this.value = value;
    try {
      this.storage.setItem(`triskel.${this.name}`, JSON.stringify(value));
    } catch {
      // Storage is forbidden or full.
    }
  }
}
