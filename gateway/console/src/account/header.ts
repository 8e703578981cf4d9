// The page's header: the choice of database, and the user's menu.

import { byId, fill, make } from "../dom";
import { SYSTEM, authorization, choose, current, database, onSession, rights } from "./session";
import { changePassword, signIn, signOut } from "./sign-in";

const select = byId("database", HTMLSelectElement);

function show(): void {
  const [session, chosen] = [current(), database() ?? SYSTEM];
  if (!session) return;
  const names = session.databases.map(({ name }) => name);
  const absent = chosen === SYSTEM ? "No database" : `${chosen} (unavailable)`;
  fill(
    select,
    !names.includes(chosen) && make("option", { value: chosen, disabled: true }, absent),
    ...names.map((name) => make("option", { value: name }, name)),
  );
  [select.value, select.hidden] = [chosen, false];
  document.title = names.length > 1 ? `${chosen} · Triskel` : "Triskel";
  byId("read-only").hidden = rights().write || !names.includes(chosen);
  byId("import").hidden = !rights().import;

  const { user, roles, canLogIn, canChangePassword } = session;
  byId("show-sign-in").hidden = user !== null || !canLogIn;
  byId("account").hidden = user === null;
  byId("account").title = `Signed in as ${user}`;
  fill(
    byId("account"),
    make("i", { ariaHidden: "true" }, [...(user ?? "")][0]),
    make("span", {}, user),
  );
  fill(byId("account-name"), user);
  const badges = roles.map((role) => make("span", "badge", role));
  fill(byId("account-roles"), ...badges, roles.length === 0 && make("small", {}, "No role"));
  byId("show-change").hidden = !canChangePassword;
}

export function showHeader(): void {
  onSession(show);
  select.addEventListener("change", () => choose(select.value));
  byId("show-sign-in").addEventListener("click", () => void signIn(authorization.value));
  byId("sign-out").addEventListener("click", signOut);
  byId("show-change").addEventListener("click", () => {
    const session = current();
    byId("account-menu").hidePopover();
    if (session) void changePassword(session);
  });
}
