// The dialogs that sign a user in and change a password.

import { byId } from "../dom";
import { Refusal, UNAUTHORIZED, accepted, faultOf, pathOf, send } from "../http";
import type { Session } from "../protocol";
import { SYSTEM, adopt, authorization, current } from "./session";

const CHANGE = "ALTER CURRENT USER SET PASSWORD FROM $old TO $new";

let asking: Promise<boolean> | null = null;

/** Without a user name, the password is the administrator's. A header holds only ASCII. */
function headerOf(user: string, password: string): string {
  const bytes = new TextEncoder().encode(user ? `${user}:${password}` : password);
  return `${user ? "Basic" : "Bearer"} ${btoa(String.fromCodePoint(...bytes))}`;
}

function refuse(message: string): never {
  throw new Refusal({ message, span: null });
}

/**
 * Shows a dialog until `attempt` has taken its form without an error, or the user has left it. It gives
 * null then.
 */
function ask<T>(
  id: string,
  canBeLeft: boolean,
  attempt: (field: (name: string) => string) => Promise<T>,
): Promise<T | null> {
  const [dialog, form] = [byId(id, HTMLDialogElement), byId(`${id}-form`, HTMLFormElement)];
  const [fault, leave] = [byId(`${id}-fault`), byId(`${id}-leave`)];
  const listening = new AbortController();
  const { signal } = listening;
  [fault.textContent, leave.hidden] = ["", !canBeLeft];
  dialog.setAttribute("closedby", canBeLeft ? "closerequest" : "none");
  dialog.showModal();
  return new Promise((resolve) => {
    const end = (result: T | null) => {
      listening.abort();
      form.reset();
      dialog.close();
      resolve(result);
    };
    const submit = async (event: Event) => {
      event.preventDefault();
      if (form.ariaBusy === "true") return;
      const data = new FormData(form);
      [form.ariaBusy, fault.textContent] = ["true", ""];
      try {
        const result = await attempt((name) => String(data.get(name) ?? ""));
        if (!signal.aborted) end(result);
      } catch (error) {
        const { message } = faultOf(error);
        fault.textContent = message.charAt(0).toUpperCase() + message.slice(1).replace(/\.?$/, ".");
        form.querySelector<HTMLInputElement>("label:not([hidden]) [type=password]")?.select();
      }
      form.ariaBusy = "false";
    };
    const closed = () => dialog.open || (canBeLeft ? end(null) : dialog.showModal());
    form.addEventListener("submit", submit, { signal });
    leave.addEventListener("click", () => end(null), { signal });
    dialog.addEventListener("close", closed, { signal });
  });
}

async function sessionOf(header: string): Promise<Session> {
  const response = await send(pathOf("session", null), header);
  if (response.status === UNAUTHORIZED) refuse("that user name or password is wrong");
  return (await accepted(response)).json();
}

/** Asks for the current password too, unless it is `known`. Tells whether it has been changed. */
export async function changePassword(
  { user, mustChangePassword }: Session,
  known?: string,
): Promise<boolean> {
  const present = byId("old-password", HTMLInputElement);
  present.disabled = byId("old-password-row").hidden = known !== undefined;
  byId("changing-user", HTMLInputElement).value = user ?? "";
  byId("change-about").textContent = mustChangePassword
    ? `${user} needs a new password before going on.`
    : `For the user ${user}.`;
  byId("change").classList.toggle("forced", mustChangePassword);
  byId("change-leave").textContent = mustChangePassword ? "Sign out" : "Cancel";
  const changed = await ask("change", true, async (field) => {
    const parameters = { old: known ?? field("old"), new: field("new") };
    if (parameters.new !== field("again")) refuse("the two new passwords differ");
    const body = JSON.stringify({ query: CHANGE, language: "cypher", parameters });
    const response = await send(pathOf("query", SYSTEM), headerOf(user ?? "", parameters.old), {
      body,
    });
    if (response.status === UNAUTHORIZED) refuse("the current password is wrong");
    await accepted(response);
    authorization.set(headerOf(user ?? "", parameters.new));
    return true;
  });
  if (changed) adopt(await sessionOf(authorization.value));
  return changed ?? false;
}

async function askForUser(): Promise<boolean> {
  // Whoever has come this far without a password can go on without one.
  const signedIn = await ask("sign-in", current()?.user === null, async (field) => {
    const [password, header] = [field("password"), headerOf(field("user"), field("password"))];
    return { password, header, session: await sessionOf(header) };
  });
  if (!signedIn) return false;
  const { password, header, session } = signedIn;
  if (session.mustChangePassword) return (await changePassword(session, password)) || askForUser();
  authorization.set(header);
  adopt(session);
  return true;
}

/**
 * Waits for other credentials than those that were refused, and tells whether there are any. All who wait
 * share one dialog.
 */
export async function signIn(refused: string): Promise<boolean> {
  if (!asking && refused !== authorization.value) return true;
  if (!asking) {
    byId("sign-in-about").hidden = !refused;
    byId("user", HTMLInputElement).value = current()?.user ?? "";
    authorization.set("");
  }
  return (asking ??= askForUser().finally(() => (asking = null)));
}

/** Has a user who is signed in choose the new password that the server demands, or else signs them out. */
export function renew(session: Session): Promise<boolean> {
  const change = async () => (await changePassword(session)) || signOut();
  return (asking ??= change().finally(() => (asking = null)));
}

export function signOut(): false {
  try {
    sessionStorage.clear();
  } catch {
    // Storage is forbidden, so nothing is kept.
  }
  location.replace(location.pathname);
  return false;
}
