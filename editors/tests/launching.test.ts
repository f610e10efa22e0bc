// The debug adapter's launch arguments, and a program's input and output.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test, type TestContext } from "node:test";
import { editors, type Files, folderWith } from "./folder.ts";
import { blarb, squares } from "./programs.ts";
import { load, Session } from "./session.ts";

async function output(context: TestContext, files: Files, options: object = {}) {
  const session = await load(context, files, options);
  assert.equal(await session.go("configurationDone"), "exit 0");
  return session.written.stdout;
}

const cat = { "cat.blarb": readFileSync(join(editors, "../examples/blarb/cat.blarb"), "utf8") };

test("the adapter announces what it can do", async (context) => {
  const session = new Session(context, {});
  await session.start();
  const { body = {} } = await session.initializeRequest();
  const needed = [
    "supportsConfigurationDoneRequest",
    "supportsConditionalBreakpoints",
    "supportsHitConditionalBreakpoints",
    "supportsFunctionBreakpoints",
    "supportsDataBreakpoints",
    "supportsStepBack",
    "supportsSteppingGranularity",
    "supportsRestartRequest",
    "supportsSetVariable",
    "supportsExceptionInfoRequest",
  ] as const;
  assert.deepEqual(
    needed.filter((name) => !body[name]),
    [],
  );
});

test("every language reads its input", async (context) => {
  assert.equal(await output(context, { "a.usd": "? 3 * !" }, { input: "14" }), "42\n");
  assert.equal(await output(context, { "a.karma": "?;" }, { input: "A" }), "65");
  assert.equal(await output(context, { "a.slip": "READ\nPRINT" }, { input: "A" }), "65");
  assert.equal(await output(context, { "a.sm": "########,########," }, { input: "A" }), "A");
  assert.equal(await output(context, cat, { input: "A" }), "A");
});

test("the input may be a file, and is otherwise empty", async (context) => {
  const inputFile = join(folderWith({ input: "B" }), "input");
  assert.equal(await output(context, { "a.karma": "?;" }, { inputFile }), "66");
  assert.equal(await output(context, { "a.karma": "?;" }), "0");
});

test("output that looks like the protocol is only output", async (context) => {
  const event = '{"seq":1,"type":"event","event":"stopped"}';
  const input = `Content-Length: ${event.length}\r\n\r\n${event}Content-Length: 99999\r\n\r\n`;
  assert.equal(await output(context, cat, { input }), input);
});

test("a character that is written a byte at a time arrives whole", async (context) => {
  const session = await load(context, { "a.karma": "?:?:?:?:1" }, { input: "😀", stopOnEntry: true });
  await session.go("configurationDone");
  for (let column = 2; column <= 9; column++) assert.equal(await session.go("stepIn"), `step 1:${column}`);
  assert.equal(session.written.stdout, "😀");
});

test("long output arrives whole", async (context) => {
  const input = "aé€😀\n".repeat(30_000);
  assert.equal(await output(context, cat, { input }), input);
});

test("arguments name files in the working directory", async (context) => {
  const cwd = folderWith({ "one é": "1", two: "2" });
  assert.equal(await output(context, cat, { cwd, args: ["two", "one é"] }), "21");
});

test("the sandbox refuses a file, and standard error is kept apart", async (context) => {
  const cwd = folderWith({ there: "1" });
  const missing = await load(context, cat, { cwd, args: ["missing"] });
  assert.equal(await missing.go("configurationDone"), "exit 1");
  assert.deepEqual(
    [missing.written.stdout, missing.written.stderr],
    [undefined, "cat: cannot open a file\n"],
  );

  const confined = await load(context, cat, { cwd, args: ["there"], sandbox: true, noDebug: true });
  assert.equal(await confined.go("configurationDone"), "exit 1");
  assert.match(confined.written.stderr ?? "", /--sandbox refuses system call `open`/);
  assert.equal(confined.written.stdout, undefined);
});

test("the language, dialect and entry can be chosen", async (context) => {
  assert.equal(await output(context, { "a.txt": "0~;" }, { language: "karma" }), "255");
  assert.equal(await output(context, { "a.karma": "0~;" }, { dialect: "wide" }), "-1");
  const sections = { "a.sm": "main { } double { : }" };
  assert.equal(await output(context, sections, { input: "A" }), undefined);
  assert.equal(await output(context, sections, { entry: "double", input: "A" }), "\0");
});

test("without debugging nothing stops the run", async (context) => {
  const session = await load(context, squares, { noDebug: true, stopOnEntry: true });
  await session.breakAt({ line: 4 });
  assert.equal(await session.go("configurationDone"), "exit 7");
  assert.deepEqual(session.written, { stdout: "9\n4\n1\n", console: "The program ended with status 7.\n" });
});

test("a launch fails with the reason", async (context) => {
  await assert.rejects(load(context, { "a.slip": "PSUH 1" }), /unknown instruction `PSUH`/);
  await assert.rejects(load(context, { "a.slip": "NOP" }, { program: "missing.slip" }), /missing\.slip/);
  await assert.rejects(load(context, { "a.slip": "NOP" }, { inputFile: "missing.txt" }), /missing\.txt/);
  await assert.rejects(load(context, { "a.slip": "NOP" }, { dialect: "wide" }), /wide/);
});

test("the library's source can be stepped into and read", async (context) => {
  const session = await load(context, { "a.blarb": blarb("5", "0$noti", "0 0$exit") }, { pureLib: true });
  await session.setFunctionBreakpointsRequest({ breakpoints: [{ name: "noti" }] });
  await session.go("configurationDone");
  const [top, caller] = await session.frames();
  assert(top?.source);
  assert.deepEqual([top.name, caller?.source?.path, caller?.line], ["noti", session.program, 3]);
  const { source } = top;
  const { body } = await session.sourceRequest({ source, sourceReference: source.sourceReference ?? 0 });
  assert.match(body.content.split("\n")[top.line - 2] ?? "", /^#noti\b/);
});
