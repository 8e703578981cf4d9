// A row of tabs, each of which names its panel in `aria-controls`.

import { byId } from "./dom";

export class Tabs {
  current = "";
  private readonly panels: Map<string, HTMLElement>;

  constructor(
    list: HTMLElement,
    private readonly onShow: (panel: string) => void = () => {},
  ) {
    const tabs = [...list.querySelectorAll<HTMLElement>("[role=tab]")];
    this.panels = new Map(tabs.map((tab) => [tab.getAttribute("aria-controls") ?? "", tab]));
    const names = [...this.panels.keys()];
    for (const [name, tab] of this.panels) tab.addEventListener("click", () => this.show(name));
    list.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      const next = step && names.at((names.indexOf(this.current) + step) % names.length);
      if (!next) return;
      this.show(next);
      this.panels.get(next)?.focus();
    });
    this.select(names[0] ?? "");
  }

  private select(panel: string): void {
    this.current = panel;
    for (const [name, tab] of this.panels) {
      tab.ariaSelected = String(name === panel);
      tab.tabIndex = name === panel ? 0 : -1;
      byId(name).hidden = name !== panel;
    }
  }

  show(panel: string): void {
    this.select(panel);
    this.onShow(panel);
  }
}
