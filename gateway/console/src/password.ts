// The server's password: asking for it, and keeping it until the tab is closed.

import { byId } from "./dom";
import { Stored } from "./stored";

const token = new Stored("token", "tab", (value) => (typeof value === "string" ? value : ""));
const dialog = byId("sign-in", HTMLDialogElement);
const input = byId("password", HTMLInputElement);
const signOut = byId("sign-out");
let asking: Promise<void> | null = null;

export function authorization(): string {
  return token.value && `Bearer ${token.value}`;
}

/** Waits for another password than the one that was refused. All who wait share one dialog. */
export async function askPassword(refused: string): Promise<void> {
  if (!asking && refused !== authorization()) return;
  asking ??= new Promise<void>((resolve) => {
    byId("sign-in-fault").textContent = refused && "That password is wrong.";
    token.set("");
    dialog.showModal();
    const submit = (event: Event) => {
      event.preventDefault();
      // A header holds only ASCII.
      token.set(btoa(String.fromCodePoint(...new TextEncoder().encode(input.value))));
      [input.value, signOut.hidden, asking] = ["", false, null];
      dialog.close();
      resolve();
    };
    dialog.addEventListener("submit", submit, { once: true });
  });
  return asking;
}

dialog.addEventListener("close", () => asking && !dialog.open && dialog.showModal());
signOut.hidden = !token.value;
signOut.addEventListener("click", () => {
  token.set("");
  location.reload();
});
