// A button acts once for a double click or a held key, even if another has taken its place meanwhile.

/** The class of a button that is meant to be pressed many times in a row. */
export const REPEATS = "repeats";

function ignoreOnButton(event: Event): void {
  const button = event.target instanceof Element && event.target.closest("button");
  if (!button || button.classList.contains(REPEATS)) return;
  event.preventDefault();
  event.stopPropagation();
}

export function ignoreRepeatedPresses(): void {
  const first = { capture: true };
  document.addEventListener("click", (event) => event.detail > 1 && ignoreOnButton(event), first);
  document.addEventListener(
    "keydown",
    (event) => event.repeat && event.key === "Enter" && ignoreOnButton(event),
    first,
  );
}
