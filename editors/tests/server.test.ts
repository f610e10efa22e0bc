// The language server, as Neovim and Eglot show it.

import assert from "node:assert/strict";
import { statSync } from "node:fs";
import { join } from "node:path";
import { suite, test } from "node:test";
import { type Diagnostic, editorNames, start } from "./editor.ts";
import { blarb } from "./programs.ts";

const error = (line: number, underlined: string, message: string): Diagnostic => ({
  line,
  underlined,
  severity: "error",
  message,
});

const twoFiles = {
  "main.blarb": blarb('"greeting" @', '"é😀" 0$greet', "0$greet ; greet", "0 0$exit"),
  "greeting.blarb": "#greet\n2 0 ~ 1 ^\n",
};

const sections = "# lib/gates/not\ngröße { $not }\ntwice größe { $größe }\nmain { 😀 $größe $twice { : } }\n";

const mistakes = [
  ["a.usd", "usm", "1 !", "1 plus !", error(1, "plus", "unknown word `plus`")],
  ["a.usm", "usm", "1 !", "1 😀 !", error(1, "😀", "unknown word `😀`")],
  ["a.slip", "slip", "PUSH 1", "  PSUH 1", error(1, "PSUH", "unknown instruction `PSUH`")],
  ["a.sm", "soulmate", "main { : }", "main { 😀 $gone }", error(1, "$gone", "unknown section `gone`")],
  ["a.soulmate", "soulmate", "[:]", "é:]", error(1, "]", "this `]` has no `[`")],
  ["a.blarb", "blarb", '"é😀"', '"é😀" gone ; é', error(1, "gone", "unknown label `gone`")],
  ...["a.karma", "a.kar"].map((file) => {
    const warning = {
      ...error(1, "x", "a run will fault here: unknown command `x`"),
      severity: "warning",
    } as const;
    return [file, "karma", "1;", "1x;", warning] as const;
  }),
] as const;

for (const name of editorNames) {
  suite(name, () => {
    test("each kind of file shows a mistake before it is saved, until it is mended", async (context) => {
      const files = Object.fromEntries(mistakes.map(([file, , right]) => [file, `${right}\n`]));
      const { act, expectDiagnostics, read } = start(context, name, files);
      for (const [file, language, right, wrong, diagnostic] of mistakes) {
        assert.equal(await act("open", file), language);
        await act("setLine", 1, wrong);
        await expectDiagnostics([diagnostic]);
        assert.equal(read(file), `${right}\n`);
        await act("setLine", 1, right);
        await expectDiagnostics([]);
        await act("saveAll");
      }
    });

    test("an unsaved include counts", async (context) => {
      const { act, expectDiagnostics } = start(context, name, twoFiles);
      await act("open", "main.blarb");
      await act("open", "greeting.blarb");
      await act("setLine", 1, "#hail");
      await act("open", "main.blarb");
      await expectDiagnostics([3, 4].map((line) => error(line, "greet", "unknown label `greet`")));
    });

    test("hover gives the stack effect", async (context) => {
      const cases = [
        ["a.usd", "1 2 -", 1, "-", "b a -> a - b"],
        ["a.karma", "1\\", 1, "\\", "a -> a a"],
        ["a.slip", "PUSH 1\nSWAP", 2, "SWAP", "b a -> a b"],
        ["a.sm", "é😀 :/", 1, "/", "b a -> a b"],
        ["a.blarb", blarb('"é😀" 0$dividei'), 2, "dividei", "A B -> quotient remainder"],
      ] as const;
      const { act } = start(context, name, Object.fromEntries(cases.map(([file, text]) => [file, text])));
      for (const [file, , line, word, effect] of cases) {
        await act("open", file);
        await act("move", line, word);
        const shown = await act("hover");
        assert(shown.includes(effect), `${word} has ${shown}`);
      }
    });

    test("completion offers instructions, labels and sections", async (context) => {
      const files = {
        "a.slip": "NOP\n",
        "a.blarb": blarb("0", "#printall"),
        "a.sm": "# lib/8bit\nmain {\n:\n}\n",
      };
      const { act } = start(context, name, files);
      for (const [file, line, typed, expected] of [
        ["a.slip", 1, "P", ["POP", "PRINT", "PUSH"]],
        ["a.blarb", 2, '"é😀" 0$print', ["print", "printall", "printline", "printnumber"]],
        ["a.sm", 3, "$p", ["pass8", "pop", "pop8"]],
      ] as const) {
        await act("open", file);
        await act("setLine", line, typed);
        assert.deepEqual((await act("complete", line)).sort(), expected);
        await act("saveAll");
      }
    });

    test("a definition may be in an include", async (context) => {
      const { act, folder } = start(context, name, twoFiles);
      await act("open", "main.blarb");
      await act("move", 3, "greet");
      const { file, line, column } = await act("definition");
      assert.deepEqual([file, line, column], [join(folder, "greeting.blarb"), 1, 1]);
    });

    test("a definition in a bundled library is a read-only file", async (context) => {
      const { act, cache } = start(context, name, { ...twoFiles, "a.sm": sections });
      for (const [file, line, word, heading] of [
        ["main.blarb", 5, "exit", /^#exit\b/],
        ["a.sm", 2, "not", /^not \{/],
      ] as const) {
        await act("open", file);
        await act("move", line, word);
        const found = await act("definition");
        assert(found.file.startsWith(join(cache, "esojit")), found.file);
        assert.match(found.text, heading);
        assert.equal(statSync(found.file).mode & 0o222, 0);
      }
    });

    test("references cross files, and leave out comments", async (context) => {
      const { act, folder } = start(context, name, twoFiles);
      await act("open", "main.blarb");
      await act("move", 4, "greet");
      const places = (await act("references")).map(({ file, line, column }) => `${file}:${line}:${column}`);
      const expected = ["greeting.blarb:1:1", "main.blarb:3:7", "main.blarb:4:2"];
      assert.deepEqual(
        places.sort(),
        expected.map((place) => join(folder, place)),
      );
    });

    for (const [ends, newline] of [
      ["LF", "\n"],
      ["CRLF", "\r\n"],
    ] as const) {
      const ended = (text: string) => text.replaceAll("\n", newline);

      test(`a label is renamed in every file, with ${ends}`, async (context) => {
        const files = Object.entries(twoFiles).map(([file, text]) => [file, ended(text)] as const);
        const { act, read } = start(context, name, Object.fromEntries(files));
        await act("open", "main.blarb");
        await act("move", 3, "greet");
        await act("rename", "hail");
        await act("saveAll");
        assert.equal(
          read("main.blarb"),
          ended(blarb('"greeting" @', '"é😀" 0$hail', "0$hail ; greet", "0 0$exit")),
        );
        assert.equal(read("greeting.blarb"), ended("#hail\n2 0 ~ 1 ^\n"));
      });

      test(`a quick fix mends a name, with ${ends}`, async (context) => {
        const text = ended(blarb("; é", '"é😀" 0$printlin ; é', "0 0$exit"));
        const { act, expectDiagnostics, read } = start(context, name, { "a.blarb": text });
        await act("open", "a.blarb");
        await expectDiagnostics([error(3, "printlin", "unknown label `printlin`")]);
        await act("move", 3, "printlin");
        assert.match(await act("quickFix"), /`printline`/);
        await expectDiagnostics([]);
        await act("saveAll");
        assert.equal(read("a.blarb"), text.replace("printlin", "printline"));
      });
    }

    test("renaming a section spares a parameter of that name", async (context) => {
      const { act } = start(context, name, { "a.sm": sections });
      await act("open", "a.sm");
      await act("move", 4, "größe");
      await act("rename", "flip");
      assert.deepEqual((await act("lines")).slice(1), [
        "flip { $not }",
        "twice größe { $größe }",
        "main { 😀 $flip $twice { : } }",
      ]);
    });
  });
}
