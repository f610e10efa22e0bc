// The programs of `cargo bench` whose input is a short text, which the page can take.

import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";

/** @typedef {{ file: string, dialect: string | undefined, input: string, source: () => Buffer }} Benchmark */

const benches = join(import.meta.dirname, "../../benches");

/** @type {(file: string) => Buffer} */
const kernel = (file) => readFileSync(join(benches, "workloads", file));

/** @type {(file: string) => Buffer} */
function translated(file) {
  const [, language = "", tape, name = ""] = /^(\w+)-(tape-)?(.+)\./.exec(file) ?? [];
  const [translator, source] = tape ? ["from-brainfuck", `${name}.b`] : ["lower", `${name}.py`];
  const words = [join(benches, "translators", translator), join(benches, "sources", source), language];
  return execFileSync("python3", words, { maxBuffer: Infinity });
}

/**
 * Reads the suite's own table, so that there is only one list.
 * @type {(table: string, source: (file: string) => Buffer) => Benchmark[]}
 */
function listed(table, source) {
  const row = /\("([\w.-]+)", (?:&\[(?:"--dialect", "(\w+)")?\], )?Text\("((?:[^"\\]|\\n)*)"\)/g;
  const rows = [...readFileSync(join(benches, "suite", table), "utf8").matchAll(row)];
  if (rows.length === 0) throw new Error(`benches/suite/${table} has no table of programs`);
  return rows.map(([, file = "", dialect, input = ""]) => ({
    file,
    dialect,
    input: input.replaceAll("\\n", "\n"),
    source: () => source(file),
  }));
}

export const benchmarks = [...listed("workloads.rs", kernel), ...listed("programs.rs", translated)];
