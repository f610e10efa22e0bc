// The debug adapter's view of a program's state.

import assert from "node:assert/strict";
import { test, type TestContext } from "node:test";
import type { Files } from "./folder.ts";
import { blarb, squares } from "./programs.ts";
import { load } from "./session.ts";

async function stoppedAt(context: TestContext, files: Files, line: number, options: object = {}) {
  const session = await load(context, files, options);
  await session.breakAt({ line });
  assert.equal(await session.go("configurationDone"), `breakpoint ${line}:1`);
  return session;
}

for (const [file, text, line, expected] of [
  ["a.usd", "1 -2\n+", 2, { stack: ["[0]=1", "[1]=-2"] }],
  ["a.karma", "12[3}4,\n#", 2, { stack: ["[0]=1", "[1]=4"], deque: ["[0]=3", "[1]=2"] }],
  ["a.slip", "PUSH 7\nPRINT\nPOP", 3, { stack: ["[0]=7"], buffer: ["[0]=7"] }],
  ["a.sm", "::&#\n,", 2, { active: ["[0]=0"], other: ["[0]=1"] }],
] as const) {
  test(`the scopes of ${file} hold its state`, async (context) => {
    const session = await stoppedAt(context, { [file]: text }, line);
    for (const [scope, cells] of Object.entries(expected))
      assert.deepEqual(await session.cells(scope), cells);
  });
}

test("Blarb has registers and a heap", async (context) => {
  const program = blarb("3 0$brki", "1 ^ 200 1 0$store1", "9 2 5 ~", "0 0$exit");
  const session = await stoppedAt(context, { "a.blarb": program }, 5);
  assert.deepEqual(await session.cells("stack"), ["[0]=0", "[1]=9"]);
  assert.deepEqual((await session.cells("registers")).slice(4), ["r4=0", "r5=9", "r6=0", "r7=0"]);
  assert.deepEqual(await session.cells("heap"), ["[0]=0", "[1]=200", "[2]=0"]);
});

test("a long stack comes in pages", async (context) => {
  const session = await stoppedAt(context, { "a.usd": "7 999999 @ 8 9\n!" }, 2);
  assert.equal((await session.scope("stack")).indexedVariables, 1_000_002);
  const page = (start: number, count: number) => session.cells("stack", { filter: "indexed", start, count });
  assert.deepEqual(await page(0, 2), ["[0]=7", "[1]=7"]);
  assert.deepEqual(await page(999_999, 100), ["[999999]=7", "[1000000]=8", "[1000001]=9"]);
});

test("an expression is evaluated, or explained", async (context) => {
  const session = await stoppedAt(context, squares, 17);
  assert.equal(await session.value("r1 * 10 + stack[1]"), "93");
  assert.equal(await session.value("len(stack) << 1 == 10"), "1");
  await assert.rejects(session.value("nonsense"), /nonsense/);
});

test("a cell that is set changes the rest of the run", async (context) => {
  const session = await stoppedAt(context, { "a.usd": "6 7\n* !" }, 2);
  const { variablesReference } = await session.scope("stack");
  const set = (value: string) => session.setVariableRequest({ variablesReference, name: "[0]", value });
  await assert.rejects(set("nonsense"), /nonsense/);
  assert.equal((await set("0x10 + top")).body.value, "23");
  assert.equal(await session.go("continue"), "exit 0");
  assert.equal(session.written.stdout, "161\n");
});
