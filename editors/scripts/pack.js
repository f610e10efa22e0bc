// Bundles the VS Code extension into `vscode/dist/`, and packs it as `esojit.vsix`.

import { createVSIX } from "@vscode/vsce";
import { build } from "esbuild";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const editors = join(import.meta.dirname, "..");
const extension = join(editors, "vscode");

const { metafile } = await build({
  absWorkingDir: editors,
  entryPoints: ["vscode/src/extension.ts"],
  outfile: "vscode/dist/extension.js",
  bundle: true,
  external: ["vscode"],
  format: "cjs",
  platform: "node",
  target: "node20",
  minify: true,
  metafile: true,
});

/** @type {(folder: string) => string[]} */
const licencesIn = (folder) =>
  readdirSync(join(editors, folder))
    .filter((name) => /^licen[cs]e/i.test(name))
    .map((name) => readFileSync(join(editors, folder, name), "utf8"));

// The bundle holds other people's code, whose licences must go with it.
const packages = new Set(
  Object.keys(metafile.inputs).flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []),
);
const notices = [...packages].flatMap((folder) => [
  folder.replace(/^.*node_modules\//, ""),
  ...licencesIn(folder),
]);
writeFileSync(join(extension, "dist/LICENSES.txt"), ["esojit", ...licencesIn(".."), ...notices].join("\n\n"));

await createVSIX({
  cwd: extension,
  packagePath: join(editors, "esojit.vsix"),
  dependencies: false,
  allowMissingRepository: true,
  skipLicense: true,
});
