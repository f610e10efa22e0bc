// The parts of the VS Code extension that need no VS Code.

import assert from "node:assert/strict";
import { chmodSync, readFileSync } from "node:fs";
import { delimiter, join, relative } from "node:path";
import { test } from "node:test";
import manifest from "../vscode/package.json" with { type: "json" };
import { decodeInput } from "../vscode/src/input.ts";
import { locate } from "../vscode/src/locate.ts";
import { editors, folderWith } from "./folder.ts";

const folder = folderWith({ "bin/esojit": "", "plain/esojit": "", "nested/esojit/file": "" });
const executable = join(folder, "bin/esojit");
chmodSync(executable, 0o755);
const nowhere = { home: "/nowhere", searchPath: "" };

test("the search of the PATH passes over what cannot be run", () => {
  const searchPath = ["missing", "plain", "nested", "bin"].map((name) => join(folder, name)).join(delimiter);
  assert.equal(locate("esojit", { ...nowhere, searchPath }), executable);
  assert.equal(locate("other", { ...nowhere, searchPath }), undefined);
});

test("a path may be absolute, or start at home or in the workspace", () => {
  assert.equal(locate(executable, nowhere), executable);
  assert.equal(locate("~/bin/esojit", { ...nowhere, home: folder }), executable);
  assert.equal(locate("bin/esojit", { ...nowhere, folder }), executable);
  assert.equal(locate("${workspaceFolder}/bin/esojit", { ...nowhere, folder }), executable);
});

test("the working directory never supplies the executable", () => {
  assert.equal(locate(relative(".", executable), nowhere), undefined);
  assert.equal(locate("esojit", { ...nowhere, searchPath: relative(".", join(folder, "bin")) }), undefined);
});

test("typed input has three escapes, and ends in a newline", () => {
  assert.equal(decodeInput(String.raw`1\n2\t\\n\q é` + "\\"), "1\n2\t\\n\\q é\\\n");
});

test("the extension has esojit's version", () => {
  const cargo = readFileSync(join(editors, "../Cargo.toml"), "utf8");
  assert.equal(manifest.version, /^version = "(.*)"/m.exec(cargo)?.[1]);
});
