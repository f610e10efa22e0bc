// The executable under test, and a folder of files for one test.

import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join, resolve } from "node:path";
import { after } from "node:test";

export const editors = join(import.meta.dirname, "..");

// npm runs scripts in the package's folder, and records where it was started.
export const esojit = process.env.ESOJIT
  ? resolve(process.env.INIT_CWD ?? "", process.env.ESOJIT)
  : join(editors, "../target/release/esojit");

export type Files = Record<string, string>;

const root = realpathSync(mkdtempSync(join(tmpdir(), "esojit-editors-")));
after(() => rmSync(root, { recursive: true }));

/** Its name has to be escaped in a URI. */
export function folderWith(files: Files, prefix = "a föl+der "): string {
  const folder = mkdtempSync(join(root, prefix));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

/** An empty home, with the executable under test as `esojit` on the `PATH`. */
export function newUser() {
  const home = mkdtempSync(join(root, "home-"));
  symlinkSync(realpathSync(esojit), join(home, "esojit"));
  return {
    HOME: home,
    XDG_CACHE_HOME: join(home, "cache"),
    PATH: [home, process.env.PATH].join(delimiter),
    LANG: "C.UTF-8",
  };
}
