// The project's cases, through the WebAssembly module that the site serves.

import { expect, test } from "@playwright/test";
import { readdirSync, readFileSync } from "node:fs";
import type * as Engine from "../generated/engine/esojit.js";
import type { Compilation, View } from "../src/engine/types.ts";
import type { Finding } from "../src/reader/types.ts";

/** Bytes are Latin-1 strings. */
interface Case {
  name: string;
  lang: string;
  dialect?: string | null;
  source: string;
  args?: string[];
  files?: object;
  stdin?: string;
  stdout?: string;
  stdout_repeats?: number;
  stderr_has?: string;
  exit: number;
  state?: Record<string, string[]>;
}

const folder = "../tests/cases";
/** The one system call among the cases that the sandbox refuses. */
const getpid = " 39 %";
const everything = 1 << 24;

/** The state's numbers become strings, as they may not fit a double. */
function parse(line: string): Case {
  const quote = (state: string) => state.replace(/-?\d+/g, '"$&"');
  return JSON.parse(line.replace(/(?<!\\)"state": \{[^}]*\}/, quote)) as Case;
}

/** It runs in the page. */
async function run([own, isEager, most]: readonly [Case, boolean, number]) {
  const address = "./esojit.js";
  const engine = (await import(address)) as typeof Engine;
  await engine.default({ module_or_path: "esojit_bg.wasm" });
  const draft = {
    language: own.lang,
    dialect: own.dialect ?? "",
    program: own.source,
    arguments: own.args ?? [],
    isEager,
  };
  const said = ({ message, remarks, span }: Finding) =>
    [`:${span?.line ?? ""}:${(span?.from ?? 0) + 1}`, message, ...remarks].join("\n");
  let machine;
  try {
    machine = new engine.Machine(JSON.stringify(draft));
  } catch (finding) {
    return {
      status: "refused",
      stdout: "",
      stderr: said(JSON.parse(finding as string) as Finding),
      state: {},
      regions: 0,
    };
  }
  machine.feed(
    Uint8Array.from(own.stdin ?? "", (byte) => byte.charCodeAt(0)),
    true,
  );
  machine.start("continue");
  while (machine.proceed() !== engine.Progress.Resting);
  const { status, failure, errors, rows } = JSON.parse(machine.view(most, most)) as View;
  const stdout = Array.from(machine.output(most), (byte) => String.fromCharCode(byte)).join("");
  const { regions } = JSON.parse(machine.compiler(1)) as Compilation;
  machine.free();
  const state = Object.fromEntries(rows.map((row) => [row.name, row.cells.map((cell) => cell.value)]));
  return {
    status: status ?? "failed",
    stdout,
    stderr: errors + (failure ? said(failure) : ""),
    state,
    regions,
  };
}

test.beforeEach(async ({ page }) => {
  for (const name of ["esojit.js", "esojit_bg.wasm"]) {
    await page.route(`**/${name}`, (route) => route.fulfill({ path: `generated/engine/${name}` }));
  }
  await page.goto("manual/index.html");
});

// The compiler itself has 32-bit addresses here.
test("compiled code keeps constants of 2^32 and more apart from small ones", async ({ page }) => {
  const source = "0 ? + 4294967296 + 1 + 4294967297 + 1 @ ! 0 ! 4294967296 ! 4294967297 ! 1 ! ? >";
  const own = { name: "wide", lang: "usm", source, stdin: "5 1 6 1 7 99", exit: 0 };
  const ran = await page.evaluate(run, [own, true, everything] as const);
  const totals = [8_589_934_599, 17_179_869_199, 25_769_803_800];
  expect(ran.stdout).toBe(totals.map((total) => `${total}\n0\n4294967296\n4294967297\n1\n`).join(""));
  expect(ran.regions).toBeGreaterThan(0);
});

const runs = readdirSync(folder).flatMap((file) => [false, true].map((isEager) => ({ file, isEager })));

for (const { file, isEager } of runs) {
  test(isEager ? `${file}, compiled` : file, async ({ page }) => {
    let compiled = 0;
    const cases = readFileSync(`${folder}/${file}`, "utf8").trim().split("\n").map(parse);
    // A browser has no files to include.
    for (const own of cases.filter(({ files }) => Object.keys(files ?? {}).length === 0)) {
      const ran = await page.evaluate(run, [own, isEager, everything] as const);
      if (ran.regions > 0) compiled++;
      if (own.source.includes(getpid)) {
        expect.soft(ran.stderr, own.name).toMatch(/sandbox.*getpid|getpid.*sandbox/);
        continue;
      }
      const failures = { 1: ["failed"], 2: ["refused", "failed"], 3: ["failed"] }[own.exit] ?? [];
      expect.soft([own.exit, ...failures], own.name).toContain(ran.status);
      expect.soft(ran.stdout, own.name).toBe((own.stdout ?? "").repeat(own.stdout_repeats ?? 1));
      // A finding has its place without the file.
      expect.soft(ran.stderr, own.name).toContain(own.stderr_has?.replace(/^prog\.\w+/, "") ?? "");
      expect.soft(ran.state, own.name).toMatchObject(own.state ?? {});
    }
    // Some cases do not load, or have no instruction.
    if (isEager) expect(compiled).toBeGreaterThan(cases.length / 2);
  });
}
