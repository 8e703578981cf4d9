// Light or dark: as the system has it, until the user chooses the other.

import { byId } from "./dom";
import { Stored } from "./stored";

const system = matchMedia("(prefers-color-scheme: dark)");
const chosen = new Stored("dark", "browser", (value) =>
  typeof value === "boolean" ? value : null,
);
const button = byId("theme");
const listeners: (() => void)[] = [];

export function isDark(): boolean {
  return chosen.value ?? system.matches;
}

export function onTheme(listener: () => void): void {
  listeners.push(listener);
}

function apply(): void {
  document.documentElement.style.colorScheme = isDark() ? "dark" : "light";
  button.textContent = isDark() ? "Light" : "Dark";
  for (const listener of listeners) listener();
}

button.addEventListener("click", () => {
  chosen.set(isDark() === system.matches ? !isDark() : null);
  apply();
});
system.addEventListener("change", apply);
apply();
