// A query's plan, with the estimated and the actual rows of each step.

import { type Child, make } from "../dom";
import { duration, grouped } from "../numbers";
import type { Step } from "../protocol";
import type { Answer } from "../server";

/** An estimate is pointed out if it is wrong by this factor, and by more than a few rows. */
const FAR_OFF = 10;

function rows(count: number | null): string {
  return count === null ? "" : count < 1e15 ? grouped(count) : count.toExponential(1);
}

function rowOf(
  { depth, text, estimated, actual, milliseconds: time }: Step,
  slowest: number,
  isWhole: boolean,
): HTMLElement {
  const operator = /^(?:On all cores|Group by|[A-Z]\w+ing\b.*|\S+)/.exec(text)?.[0] ?? "";
  const step = make("td", "step", make("strong", {}, operator), text.slice(operator.length));
  step.style.setProperty("--depth", String(depth));
  const [guess, truth] = [(estimated ?? NaN) + FAR_OFF, (actual ?? NaN) + FAR_OFF];
  const isFarOff = truth > guess * FAR_OFF || (isWhole && guess > truth * FAR_OFF);
  const bar = make("span", "share");
  bar.style.width = `${(100 * (time ?? 0)) / (slowest || 1)}%`;
  return make(
    "tr",
    {},
    step,
    make(
      "td",
      isFarOff ? { className: "number off", title: "Far from the actual rows" } : "number",
      rows(estimated),
    ),
    make("td", "number", rows(actual)),
    make("td", "number", time !== null && duration(time)),
    make("td", { className: "meter", ariaHidden: "true" }, time !== null && bar),
  );
}

function remark({ isExplained, total }: Answer, count: () => void): Child[] {
  if (isExplained) return ["The query has not run, so there are only estimates."];
  if (total !== null)
    return [
      "Rows pass from top to bottom. A step's time is its own, without the steps indented below it.",
    ];
  return [
    "The query was stopped early, so these are its rows and times until then. ",
    make("button", { onclick: count }, "Run to the end"),
  ];
}

export function planOf(answer: Answer, count: () => void): HTMLElement {
  const steps = answer.plan;
  const slowest = steps.reduce((most, step) => Math.max(most, step.milliseconds ?? 0), 0);
  const headings = ["Estimated rows", "Actual rows", "Time"].map((heading) =>
    make("th", "number", heading),
  );
  const head = make(
    "thead",
    {},
    make("tr", {}, make("th", {}, "Step"), ...headings, make("td", "meter")),
  );
  const body = make("tbody");
  for (const step of steps) body.append(rowOf(step, slowest, answer.total !== null));
  const sum = [
    make("th", { colSpan: 3 }, "Total"),
    make("td", "number", duration(answer.milliseconds)),
  ];
  const total =
    !answer.isExplained && make("tfoot", {}, make("tr", {}, ...sum, make("td", "meter")));
  const foot = make("p", "remark", ...remark(answer, count));
  return make(
    "div",
    { className: "sheet", tabIndex: 0 },
    make("table", {}, head, body, total),
    foot,
  );
}
