// The debug adapter's breakpoints and steps.

import type { DebugProtocol } from "@vscode/debugprotocol";
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { blarb, down, squares } from "./programs.ts";
import { load, thread } from "./session.ts";

test("a breakpoint moves to the next instruction, or is refused", async (context) => {
  const session = await load(context, squares);
  const placed = await session.breakAt({ line: 11 }, { line: 99 }, { line: 4, condition: "top +" });
  assert.deepEqual(
    placed.map(({ verified }) => verified),
    [true, false, false],
  );
  assert.equal(placed[0]?.line, 13);
  assert.equal(await session.go("configurationDone"), "breakpoint 13:1");
  await session.breakAt();
  assert.equal(await session.go("continue"), "exit 7");
  assert.equal(session.written.stdout, "9\n4\n1\n");
});

test("a breakpoint on the first instruction is hit", async (context) => {
  const session = await load(context, { "a.slip": "PUSH 1\nPOP" });
  await session.breakAt({ line: 1 });
  assert.equal(await session.go("configurationDone"), "breakpoint 1:1");
});

test("a column counts UTF-16 units, in a file with CRLF", async (context) => {
  const session = await load(context, { "a.blarb": '1\r\n"😀" 22 33\r\n' });
  await session.breakAt({ line: 2, column: 9 });
  assert.equal(await session.go("configurationDone"), "breakpoint 2:9");
  assert.equal(await session.value("top"), "22");
});

test("a breakpoint waits for its file to be included", async (context) => {
  const files = { "a.blarb": blarb('"part" @', "0$part", "0 0$exit"), "part.blarb": "#part\n2 0 ~ 1 ^\n" };
  const session = await load(context, files);
  const source = { path: join(session.folder, "part.blarb") };
  await session.setBreakpointsRequest({ source, breakpoints: [{ line: 2 }] });
  assert.equal(await session.go("configurationDone"), "breakpoint 2:1");
  assert.deepEqual(
    (await session.frames()).map((frame) => frame.source?.path),
    [source.path, session.program],
  );
});

for (const condition of [{ condition: "top * 2 == 4 && len(stack) > 1" }, { hitCondition: "2" }]) {
  test(`a breakpoint with ${JSON.stringify(condition)} passes the first round`, async (context) => {
    const session = await load(context, squares);
    await session.breakAt({ line: 4, ...condition });
    assert.equal(await session.go("configurationDone"), "breakpoint 4:1");
    assert.equal(await session.value("top"), "2");
    assert.equal(session.written.stdout, "9\n");
  });
}

test("a function breakpoint is on a label or a section", async (context) => {
  const labels = await load(context, squares);
  const { body } = await labels.setFunctionBreakpointsRequest({
    breakpoints: [{ name: "square", condition: "stack[1] == 1" }],
  });
  assert.equal(body.breakpoints[0]?.verified, true);
  assert.equal(await labels.go("configurationDone"), "function breakpoint 13:1");
  assert.deepEqual(await labels.calls(), ["square squares.blarb:13", "program squares.blarb:5"]);
  assert.equal(labels.written.stdout, "9\n4\n");

  const sections = await load(context, { "a.sm": "flip { :& }\nmain { , $flip }" });
  await sections.setFunctionBreakpointsRequest({ breakpoints: [{ name: "flip" }] });
  assert.equal(await sections.go("configurationDone"), "function breakpoint 1:8");
  assert.deepEqual(await sections.calls(), ["flip a.sm:1", "main a.sm:2"]);
});

test("a data breakpoint stops after a change, and before it going backward", async (context) => {
  const session = await load(context, squares, { stopOnEntry: true });
  await session.go("configurationDone");
  const { variablesReference } = await session.scope("registers");
  const { dataId } = (await session.dataBreakpointInfoRequest({ variablesReference, name: "r1" })).body;
  assert(dataId);
  await session.setDataBreakpointsRequest({ breakpoints: [{ dataId }] });
  for (const square of ["9", "4"]) {
    assert.equal(await session.go("continue"), "data breakpoint 17:1");
    assert.equal(await session.value("r1"), square);
  }
  assert.equal(await session.go("reverseContinue"), "data breakpoint 16:5");
  assert.equal(await session.value("r1"), "9");
});

test("Blarb steps by line, over, into and out of a call", async (context) => {
  const session = await load(context, squares, { stopOnEntry: true });
  assert.equal(await session.go("configurationDone"), "entry 1:1");
  assert.deepEqual(
    (await session.threadsRequest()).body.threads.map(({ id }) => id),
    [1],
  );
  for (const line of [2, 4, 5, 6, 7, 8, 9, 4, 5]) assert.equal(await session.go("next"), `step ${line}:1`);
  assert.equal(await session.go("stepIn"), "step 13:1");
  assert.equal(await session.go("stepIn"), "step 14:1");
  assert.equal(await session.go("stepIn", { granularity: "instruction" }), "step 14:3");
  assert.equal(await session.go("stepOut"), "step 6:1");
  assert.equal(await session.value("top"), "4");
});

test("a step back undoes a line, or an instruction", async (context) => {
  const session = await load(context, squares);
  await session.breakAt({ line: 16 });
  await session.go("configurationDone");
  assert.equal(await session.value("top"), "9");
  assert.equal(await session.go("stepBack"), "step 15:1");
  assert.equal(await session.value("top"), "3");
  assert.equal(await session.go("stepBack", { granularity: "instruction" }), "step 14:5");
});

for (const [file, text, second] of [
  ["a.usd", "10 20 +", "1:4"],
  ["a.karma", "12+", "1:2"],
  ["a.sm", ": &", "1:3"],
  ["a.slip", "PUSH 1\n; nothing\n  POP", "3:3"],
] as const) {
  test(`a step in ${file} is one instruction, either way`, async (context) => {
    const session = await load(context, { [file]: text }, { stopOnEntry: true });
    assert.equal(await session.go("configurationDone"), "entry 1:1");
    assert.equal(await session.go("next"), `step ${second}`);
    assert.match(await session.go("stepBack"), / 1:1$/);
    assert.equal(await session.value("step"), "0");
  });
}

test("going back finds the round before, and writes nothing twice", async (context) => {
  const session = await load(context, squares);
  await session.breakAt({ line: 8 });
  await session.go("configurationDone");
  await session.go("continue");
  assert.equal(await session.go("reverseContinue"), "breakpoint 8:1");
  assert.equal(await session.value("top"), "3");
  await session.breakAt();
  assert.equal(await session.go("continue"), "exit 7");
  assert.equal(session.written.stdout, "9\n4\n1\n");
});

test("a fault can be examined and undone, and going on from it ends the session", async (context) => {
  const session = await load(context, down);
  assert.equal(await session.go("configurationDone"), "exception 2:5");
  assert.equal(session.written.stdout, "236");
  assert.match((await session.exceptionInfoRequest(thread)).body.description ?? "", /division by zero/);
  assert.deepEqual(await session.cells("stack"), ["[0]=0", "[1]=6"]);
  // The first step back undoes the fault itself.
  assert.equal(await session.go("stepBack"), "step 2:5");
  assert.equal(await session.go("stepBack"), "step 2:4");
  assert.deepEqual(await session.cells("stack"), ["[0]=0"]);
  assert.equal(await session.go("continue"), "exception 2:5");
  assert.equal(await session.go("continue"), "exit 1");
});

test("an endless loop can be paused, and given a breakpoint as it runs", async (context) => {
  const session = await load(context, { "a.usd": "0 >" });
  await session.configurationDoneRequest();
  assert.match(await session.go("pause"), /^pause 1:[13]$/);
  await session.continueRequest(thread);
  await Promise.all([
    session.assertStoppedLocation("breakpoint", { line: 1, column: 3 }),
    session.breakAt({ line: 1, column: 3 }),
  ]);
});

test("a restart keeps the breakpoints, and reads the input again", async (context) => {
  const session = await load(context, { "a.usd": "?\n!\n?\n!" }, { input: "5 6" });
  await session.breakAt({ line: 4 });
  assert.equal(await session.go("configurationDone"), "breakpoint 4:1");
  assert.equal(await session.go("restart"), "breakpoint 4:1");
  assert.equal(await session.go("continue"), "exit 0");
  assert.equal(session.written.stdout, "5\n5\n6\n");
});

test("the thread is announced before it stops, which Helix needs", async (context) => {
  const session = await load(context, squares, { stopOnEntry: true });
  const announced: unknown[] = [];
  session.on("thread", ({ body }: DebugProtocol.ThreadEvent) => announced.push(body));
  await session.go("configurationDone");
  assert.deepEqual(announced, [{ reason: "started", threadId: 1 }]);
});
