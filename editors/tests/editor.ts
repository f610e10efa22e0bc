// Neovim or Emacs without a screen, on the set-up file that users get. A driver in the editor takes one
// action a line, as JSON, and does it with the editor's own client.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { TestContext } from "node:test";
import { isDeepStrictEqual } from "node:util";
import { editors, type Files, folderWith, newUser } from "./folder.ts";

const commands = {
  Neovim: [
    process.env.NVIM_PROGRAM ?? "nvim",
    ...["--headless", "-n", "-u", join(editors, "neovim/esojit.lua")],
    ...["-S", join(editors, "tests/drivers/neovim.lua")],
  ],
  Emacs: [
    process.env.EMACS_PROGRAM ?? "emacs",
    ...["--batch", "-f", "package-initialize", "-l", join(editors, "emacs/esojit.el")],
    ...["-l", join(editors, "tests/drivers/emacs.el")],
  ],
} as const;

export const editorNames = ["Neovim", "Emacs"] as const;

/** Lines count from 1, and columns are characters from 0. */
export interface Place {
  file: string;
  line: number;
  column: number;
}

export interface Diagnostic {
  line: number;
  underlined: string;
  severity: "error" | "warning";
  /** Its first line. */
  message: string;
}

interface Actions {
  /** Gives the language, once the server is attached. */
  open(file: string): string;
  /** To the start of that text. */
  move(line: number, text: string): null;
  setLine(line: number, text: string): null;
  lines(): string[];
  saveAll(): null;
  diagnostics(): Diagnostic[];
  hover(): string;
  /** What is offered at the end of the line. */
  complete(line: number): string[];
  definition(): Place & { text: string };
  references(): Place[];
  rename(name: string): null;
  /** Applies the first fix, and gives its title. */
  quickFix(): string;

  // These are Neovim's alone.
  request(method: string, parameters: object): unknown;
  notify(method: string, parameters: object): null;
  tokenTypes(): string[];
  setGlobal(name: string, value: object): null;
}

/** Only a test that fails waits this long. */
const patience = 60_000;

export function start(context: TestContext, name: keyof typeof commands, files: Files) {
  const [program, ...words] = commands[name];
  // Eglot does not decode the UTF-8 in a URI, not even in one of its own.
  const folder = name === "Emacs" ? folderWith(files, "a fol+der ") : folderWith(files);
  const env = newUser();
  const child = spawn(program, words, { cwd: folder, env, timeout: 2 * patience, killSignal: "SIGKILL" });
  const closed = once(child, "close");
  const answers = createInterface(child.stdout)[Symbol.asyncIterator]();
  let log = "";
  child.stderr.on("data", (chunk) => (log += String(chunk)));
  context.after(async () => {
    child.stdin.end();
    await closed;
  });

  async function act<Name extends keyof Actions>(action: Name, ...operands: Parameters<Actions[Name]>) {
    child.stdin.write(`${JSON.stringify([action, ...operands])}\n`);
    const line = await answers.next();
    assert(!line.done, `${name} has ended: ${log}`);
    const answer = JSON.parse(line.value) as { result: ReturnType<Actions[Name]>; error?: string };
    assert.equal(answer.error, undefined, `${action} failed: ${String(answer.error)}\n${log}`);
    return answer.result;
  }

  /** Diagnostics come when the server likes. */
  async function expectDiagnostics(expected: Diagnostic[]) {
    const deadline = Date.now() + patience;
    let shown;
    do shown = await act("diagnostics");
    while (!isDeepStrictEqual(shown, expected) && Date.now() < deadline);
    assert.deepEqual(shown, expected);
  }

  const read = (file: string) => readFileSync(join(folder, file), "utf8");
  return { act, expectDiagnostics, read, folder, cache: env.XDG_CACHE_HOME };
}
