// What the language server gives that Debian's editors have no commands for. Neovim's client asks for it.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test, type TestContext } from "node:test";
import { pathToFileURL } from "node:url";
import type { DocumentSymbol, InlayHint, SemanticTokens } from "vscode-languageclient";
import { start } from "./editor.ts";
import { blarb, squares } from "./programs.ts";

async function ask(
  context: TestContext,
  file: string,
  text: string,
  method: string,
  parameters: object = {},
) {
  const { act } = start(context, "Neovim", { [file]: text });
  await act("open", file);
  return act("request", `textDocument/${method}`, parameters);
}

const range = (line: number, start: number, end: number) => ({
  start: { line, character: start },
  end: { line, character: end },
});

test("the outline has labels and sections", async (context) => {
  const outline = async (file: string, text: string) => {
    const symbols = (await ask(context, file, text, "documentSymbol")) as DocumentSymbol[];
    return symbols.map(({ name, selectionRange }) => [name, selectionRange]);
  };
  assert.deepEqual(await outline("a.blarb", squares["squares.blarb"]), [
    ["again", range(2, 1, 6)],
    ["square", range(11, 1, 7)],
  ]);
  assert.deepEqual(await outline("a.sm", "é x { 😀 } main { }"), [
    ["é", range(0, 0, 1)],
    ["main", range(0, 11, 15)],
  ]);
});

test("a label of the program's can be renamed, and one of the library's cannot", async (context) => {
  const prepare = (line: number) =>
    ask(context, "a.blarb", squares["squares.blarb"], "prepareRename", { position: { line, character: 4 } });
  assert.deepEqual(await prepare(4), range(4, 2, 8));
  await assert.rejects(prepare(5), /library/);
});

test("semantic tokens cover the text that they should", async (context) => {
  const tokens = async (file: string, text: string) => {
    const { act } = start(context, "Neovim", { [file]: text });
    await act("open", file);
    const types = await act("tokenTypes");
    const { data } = (await act("request", "textDocument/semanticTokens/full", {})) as SemanticTokens;
    const found = [];
    for (let line = 0, column = 0; data.length > 0;) {
      const [down = 0, across = 0, length = 0, type = 0] = data.splice(0, 5);
      [line, column] = [line + down, (down ? 0 : column) + across];
      found.push(`${String(types[type])} ${String(text.split("\n")[line]?.slice(column, column + length))}`);
    }
    return found;
  };
  assert.deepEqual(await tokens("a.blarb", '#top\r\n"é😀" 12 ^ top ; é\r\n'), [
    "function #top",
    'string "é😀"',
    "number 12",
    "operator ^",
    "function top",
    "comment ; é",
  ]);
  assert.deepEqual(await tokens("a.sm", "# lib/pop\nf x { $x 😀 : }\nmain { $f { $pop } }"), [
    "namespace lib/pop",
    "function f",
    "parameter x",
    "parameter $x",
    "comment 😀",
    "operator :",
    "function main",
    "function $f",
    "function $pop",
  ]);
});

for (const [file, text, expected] of [
  ["a.usd", "1 !\n4 > 5 !", ["0:0 0:", "1:0 2:", "1:3 → `5` at 2:5"]],
  ["a.slip", "NOP\n; back\nPUSH -3\nPUSH 0\nINT", ["4:3 → line 1"]],
  [
    "a.blarb",
    blarb("; no line", "5 6", "3 1 ~", "0 0$exit"),
    ["0:0 0:", "2:0 1:", "3:0 2:", "3:1 → 5", "4:0 3:"],
  ],
] as const) {
  test(`the inlay hints of ${file}`, async (context) => {
    const whole = { start: { line: 0, character: 0 }, end: { line: 9, character: 0 } };
    const hints = (await ask(context, file, text, "inlayHint", { range: whole })) as InlayHint[];
    assert.deepEqual(
      hints.map(({ position, label }) => `${position.line}:${position.character} ${label as string}`),
      expected,
    );
  });
}

test("a dialect is set for all files, unless a #! line names one", async (context) => {
  const files = {
    "a.blarb": '"lib.blarb" @\n1 0$copy\n',
    "b.blarb": '#!/bin/esojit --dialect 1.2\n"lib.blarb" @\n1 copy\n',
  };
  const { act, expectDiagnostics } = start(context, "Neovim", files);
  await act("setGlobal", "esojit_dialect", { blarb: "2017" });
  await act("open", "a.blarb");
  await expectDiagnostics([
    {
      line: 2,
      underlined: "copy",
      severity: "warning",
      message: "`copy` takes the line number that `0$` pushes for an operand",
    },
  ]);
  await act("open", "b.blarb");
  await expectDiagnostics([
    {
      line: 3,
      underlined: "copy",
      severity: "warning",
      message: "`copy` is called without a line to return to",
    },
  ]);
});

test("an include that changes on disk is read again", async (context) => {
  const files = { "a.blarb": '"part" @\n0$part\n', "part.blarb": "#other\n" };
  const { act, expectDiagnostics, folder } = start(context, "Neovim", files);
  await act("open", "a.blarb");
  await expectDiagnostics([
    { line: 2, underlined: "part", severity: "error", message: "unknown label `part`" },
  ]);
  const part = join(folder, "part.blarb");
  writeFileSync(part, "#part\n");
  await act("notify", "workspace/didChangeWatchedFiles", {
    changes: [{ uri: pathToFileURL(part).href, type: 2 }],
  });
  await expectDiagnostics([]);
});
