// A query's plan, with the estimated and the actual rows of each step.

import { type Child, make } from "../dom";
import { duration, grouped } from "../numbers";
import type { Answer } from "../server";

/** How the engine ends the line of a step. */
const FIGURES = / {2}estimated ([^\s,]+)(?:, actual (\d+), ([\d.]+) ms)?$/;
/** An estimate is pointed out if it is wrong by this factor, and by more than a few rows. */
const FAR_OFF = 10;

interface Step {
  depth: number;
  text: string;
  estimated?: string;
  actual?: string;
  time?: string;
}

function stepOf(line: string): Step {
  const figures = FIGURES.exec(line);
  const [, estimated, actual, time] = figures ?? [];
  return {
    depth: line.search(/\S/) / 2,
    text: line.slice(0, figures?.index).trim(),
    estimated,
    actual,
    time,
  };
}

function rows(figure: string | undefined): string {
  return figure && /^\d{1,15}$/.test(figure) ? grouped(Number(figure)) : (figure ?? "");
}

function rowOf(
  { depth, text, estimated, actual, time }: Step,
  slowest: number,
  isWhole: boolean,
): HTMLElement {
  const operator = /^(?:On all cores|Group by|\S+)/.exec(text)?.[0] ?? "";
  const step = make("td", "step", make("strong", {}, operator), text.slice(operator.length));
  step.style.setProperty("--depth", String(depth));
  const [guess, truth] = [Number(estimated) + FAR_OFF, Number(actual) + FAR_OFF];
  const isFarOff = truth > guess * FAR_OFF || (isWhole && guess > truth * FAR_OFF);
  const bar = make("span", "share");
  bar.style.width = `${(100 * Number(time ?? 0)) / (slowest || 1)}%`;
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
    make("td", "number", time && duration(Number(time))),
    make("td", { className: "meter", ariaHidden: "true" }, time && bar),
  );
}

function remark({ isExplained, total }: Answer, count: () => void): Child[] {
  if (isExplained) return ["The query has not run, so there are only estimates."];
  if (total !== null)
    return [
      "Rows pass from top to bottom. A step's time includes that of the steps indented below it, and times on several cores add up.",
    ];
  return [
    "The query was stopped early, so these are its rows and times until then. ",
    make("button", { onclick: count }, "Run to the end"),
  ];
}

export function planOf(answer: Answer, count: () => void): HTMLElement {
  const steps = answer.plan
    .split("\n")
    .filter((line) => line.trim())
    .map(stepOf);
  const slowest = steps.reduce((most, step) => Math.max(most, Number(step.time ?? 0)), 0);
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
  const foot = make("p", "remark", ...remark(answer, count));
  return make("div", { className: "sheet", tabIndex: 0 }, make("table", {}, head, body), foot);
}
