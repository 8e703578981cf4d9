// Bundles the console: node bundle.js FOLDER
// It writes console.js there, and licences.txt for every package of which that has a part.

import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";

import { build } from "esbuild";

const folder = process.argv[2];
if (!folder) {
  throw new Error("usage: node bundle.js FOLDER");
}

const { metafile } = await build({
  entryPoints: ["src/main.ts"],
  outfile: join(folder, "console.js"),
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2022",
  // Otherwise esbuild would take any tsconfig.json that it finds in a folder above.
  tsconfigRaw: {},
  legalComments: "eof",
  banner: {
    js: "/*! The licences of the packages in this file are in licences.txt, beside it. */",
  },
  metafile: true,
  logLevel: "warning",
});

function licence(home) {
  const { name, version } = JSON.parse(readFileSync(join(home, "package.json"), "utf8"));
  const file = readdirSync(home).find((entry) => /^licen[cs]e(\.|$)/i.test(entry));
  if (!file) {
    throw new Error(`${name} has no licence file`);
  }
  return `${name} ${version}\n\n${readFileSync(join(home, file), "utf8").trim()}\n`;
}

const homes = Object.keys(metafile.inputs).flatMap(
  (input) => input.match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? [],
);
const licences = [...new Set(homes)].sort().map(licence);
const heading = "Triskel's web console contains these packages.\n";
writeFileSync(join(folder, "licences.txt"), [heading, ...licences].join(`\n${"-".repeat(80)}\n`));
