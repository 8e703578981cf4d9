// How the graph looks. It is on a canvas, which the style sheet does not reach.

import type { StylesheetJson } from "cytoscape";

const LIGHT = {
  paper: "#ffffff",
  ink: "#1b2330",
  faint: "#5d6879",
  line: "#8f9aab",
  box: "#f1f3f6",
  joint: "#465164",
  onEdge: "#c8402f",
  chosen: "#0b7f70",
};
const DARK = {
  paper: "#171b22",
  ink: "#e4e8ee",
  faint: "#9aa5b5",
  line: "#6b788c",
  box: "#242a34",
  joint: "#aab4c3",
  onEdge: "#ff8f7d",
  chosen: "#43d1bc",
};

export function styleOf(isDark: boolean): StylesheetJson {
  const { paper, ink, faint, line, box, joint, onEdge, chosen } = isDark ? DARK : LIGHT;
  const text = {
    "font-family": getComputedStyle(document.body).fontFamily,
    "min-zoomed-font-size": 4,
  };
  const backed = {
    "text-background-color": paper,
    "text-background-opacity": 0.9,
    "text-background-padding": "1px",
  };
  return [
    { selector: "node", style: { ...text, label: "data(caption)", color: ink } },
    {
      selector: ".object",
      style: {
        ...backed,
        width: 26,
        height: 26,
        "background-color": "data(colour)",
        shape: (node) => node.data("shape"),
        "font-size": 12,
        "font-weight": 500,
        "text-valign": "bottom",
        "text-margin-y": 4,
      },
    },
    {
      selector: ".value, .joint",
      style: {
        shape: "round-rectangle",
        width: "data(width)",
        height: 18,
        "font-size": 10,
        "text-valign": "center",
      },
    },
    {
      selector: ".value",
      style: { "background-color": box, "border-color": line, "border-width": 1 },
    },
    {
      selector: ".joint",
      style: {
        "background-color": joint,
        color: paper,
        "font-weight": 600,
        "corner-radius": "9px",
      },
    },
    {
      selector: "edge",
      style: {
        width: 1.3,
        "curve-style": "bezier",
        "control-point-step-size": 30,
        "line-color": line,
        "target-arrow-color": line,
        "target-arrow-shape": "triangle",
        "arrow-scale": 0.9,
      },
    },
    {
      selector: ".whole",
      style: {
        ...text,
        ...backed,
        label: "data(caption)",
        color: faint,
        "font-size": 9.5,
        "text-rotation": "autorotate",
      },
    },
    { selector: ".half", style: { width: 1.6, "line-color": joint, "target-arrow-color": joint } },
    { selector: ".first", style: { "target-arrow-shape": "none" } },
    {
      selector: ".on-edge",
      style: {
        "line-style": "dashed",
        "line-dash-pattern": [5, 3],
        "line-color": onEdge,
        "target-arrow-color": onEdge,
        color: onEdge,
      },
    },
    {
      selector: "edge.context",
      style: {
        "line-style": "dashed",
        "line-dash-pattern": [1.5, 3.5],
        "line-opacity": 0.6,
        "font-style": "italic",
      },
    },
    { selector: ".joint.context", style: { "background-opacity": 0.55, "font-style": "italic" } },
    { selector: "edge.crowded", style: { "text-opacity": 0, width: 1 } },
    {
      selector: "node.chosen",
      style: { "outline-width": 2.5, "outline-offset": 3, "outline-color": chosen },
    },
    { selector: "edge.near", style: { "text-opacity": 1, "z-index": 1 } },
    {
      selector: "edge.chosen",
      style: { width: 3, "text-opacity": 1, "line-color": chosen, "target-arrow-color": chosen },
    },
  ];
}
