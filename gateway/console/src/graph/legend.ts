// How the nodes of each label look, and the legend that says so.

import { type Child, make } from "../dom";
import { brief } from "../names";
import { counted } from "../numbers";

export interface Look {
  colour: string;
  shape: "ellipse" | "rectangle" | "diamond" | "triangle";
}

/** Few colours can be told apart, so each round of them has a shape of its own. */
const ROUNDS: [Look["shape"], string][] = [
  ["ellipse", "#14a390 #8b6cf0 #e8912d #3b8eea #e2608b #7cae2f #c264d4 #2cb1cf #b08452"],
  ["rectangle", "#0d7d6e #6547cf #c26d0c #2169bd #bd3c68 #5b8718 #9b41ad #1789a3 #896234"],
  ["diamond", "#4cc7b6 #ad97f7 #f2b265 #77b2f3 #ef91b0 #a3cc62 #d993e6 #6bcde3 #cda97f"],
];
const LOOKS = ROUNDS.flatMap(([shape, colours]) =>
  colours.split(" ").map((colour): Look => ({ colour, shape })),
);
const OTHER: Look = { colour: "#5d6879", shape: "triangle" };
const UNLABELLED: Look = { colour: "#8793a3", shape: "ellipse" };

function entry({ colour, shape }: Look, text: string): Child {
  const swatch = make("i", `swatch ${shape}`);
  swatch.style.background = colour;
  return make("span", {}, swatch, text);
}

export class Legend {
  /** In the order in which the labels came. */
  private readonly looks = new Map<string, Look>();
  private hasUnlabelled = false;

  lookOf(label: string | null | undefined): Look {
    this.hasUnlabelled ||= !label;
    if (!label) return UNLABELLED;
    const look = this.looks.get(label) ?? LOOKS[this.looks.size] ?? OTHER;
    this.looks.set(label, look);
    return look;
  }

  entries(): Child[] {
    const own = [...this.looks].filter(([, look]) => look !== OTHER);
    const isClear = (label: string) =>
      own.every(([other]) => other === label || brief(other) !== brief(label));
    const others = this.looks.size - own.length;
    return [
      ...own.map(([label, look]) => entry(look, isClear(label) ? brief(label) : label)),
      others > 0 && entry(OTHER, counted(others, "other label")),
      this.hasUnlabelled && own.length > 0 && entry(UNLABELLED, "no label"),
    ];
  }
}
