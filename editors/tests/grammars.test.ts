// The grammars, through the tokenizer that VS Code uses.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { extname, join } from "node:path";
import { test } from "node:test";
import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";
import manifest from "../vscode/package.json" with { type: "json" };
import { editors } from "./folder.ts";

const { grammars, languages } = manifest.contributes;

await oniguruma.loadWASM(
  readFileSync(join(editors, "node_modules/vscode-oniguruma/release/onig.wasm")).buffer,
);
const registry = new textmate.Registry({
  onigLib: Promise.resolve(oniguruma),
  loadGrammar(scope) {
    const path = join(editors, "vscode", grammars.find(({ scopeName }) => scopeName === scope)?.path ?? "");
    return Promise.resolve(textmate.parseRawGrammar(readFileSync(path, "utf8"), path));
  },
});

/** The tokens of each scope, with spaces between them. A scope is cut to two parts. */
async function tokens(language: string, text: string): Promise<Record<string, string>> {
  const grammar = await registry.loadGrammar(`source.${language}`);
  assert(grammar);
  const found: Record<string, string> = {};
  let state = textmate.INITIAL;
  for (const line of text.split("\n")) {
    const result = grammar.tokenizeLine(line, state);
    state = result.ruleStack;
    for (const { scopes, startIndex, endIndex } of result.tokens) {
      const scope = scopes.slice(1).at(-1)?.split(".", 2).join(".");
      if (scope) found[scope] = `${found[scope] ?? ""} ${line.slice(startIndex, endIndex).trim()}`.trim();
    }
  }
  return found;
}

test("USM's words need space between them", async () => {
  assert.deepEqual(await tokens("usm", "? -1 - +2 −3\n@ $ < > ! 1+ !! x1"), {
    "support.function": "? !",
    "constant.numeric": "-1 +2 −3",
    "keyword.operator": "- @ $",
    "keyword.control": "< >",
    "invalid.illegal": "1+ !! x1",
  });
});

test("Karma's comments start at the first unknown character", async () => {
  assert.deepEqual(await tokens("karma", "#!/usr/bin/env esojit\n12+ \\;{]@<  Add 1, 2.\n#!/?:,'"), {
    "comment.line": "#!/usr/bin/env esojit Add 1, 2.",
    "constant.numeric": "1 2",
    "keyword.operator": "+ \\ # ! /",
    "support.function": "; ? :",
    "variable.other": "{ ]",
    "keyword.control": "@ < , '",
  });
});

test("SLIP's instructions come in any case, and with a prefix", async () => {
  assert.deepEqual(await tokens("slip", "```slip\nPUSH -5;ADD\nop_Int\nwrite\nPUSHY 1x\n```"), {
    "comment.line": "```slip ;ADD ```",
    "keyword.other": "PUSH",
    "constant.numeric": "-5",
    "keyword.control": "op_Int",
    "support.function": "write",
    "invalid.illegal": "PUSHY 1x",
  });
});

test("SoulMate's assembly has imports, headings and pastes", async () => {
  const text = "# lib/pop, ../mine.sm\ntwice code { $code } größe { }\nmain {\n# a/b\n$twice { [:] } done }";
  assert.deepEqual(await tokens("soulmate", text), {
    "keyword.control": "# [ ]",
    "string.unquoted": "lib/pop ../mine.sm",
    "entity.name": "twice $code größe main $twice",
    "variable.parameter": "code",
    "keyword.operator": "# / :",
    "comment.block": "a b done",
  });
});

test("SoulMate's raw code may start with #", async () => {
  assert.deepEqual(await tokens("soulmate", "#,/\n## pour\nnot :&"), {
    "keyword.operator": "# , / # # : &",
    "comment.block": "pour not",
  });
});

test("Blarb's tokens need no space between them", async () => {
  assert.deepEqual(await tokens("blarb", "#top 1?-2 0$copy2 ; 3\n2 1~@ + #"), {
    "keyword.other": "#",
    "entity.name": "top copy2",
    "constant.numeric": "1 -2 0 2 1",
    "keyword.control": "? @",
    "keyword.operator": "$ ~",
    "comment.line": "; 3",
    "invalid.illegal": "+ #",
  });
});

test("Blarb's quotes hide a semicolon, and end with the line", async () => {
  assert.deepEqual(await tokens("blarb", `"a;\\"\\q" ';' “b” 1 "open\n2`), {
    "string.quoted": `" a; " ' ; ' “ b ” " open`,
    "constant.character": '\\"',
    "invalid.illegal": "\\q",
    "constant.numeric": "1 2",
  });
});

for (const { id, extensions, firstLine } of languages) {
  test(`the examples in ${id} have nothing marked as wrong`, async () => {
    const folder = join(editors, "../examples", id);
    for (const name of readdirSync(folder)) {
      assert(extensions.includes(extname(name)), name);
      const found = await tokens(id, readFileSync(join(folder, name), "utf8"));
      assert.notDeepEqual(found, {}, name);
      assert.equal(found["invalid.illegal"], undefined, name);
    }
  });

  test(`a #! line names ${id}`, () => {
    const named = languages.filter((other) =>
      new RegExp(firstLine).test(`#!/usr/bin/env -S esojit --lang ${other.id} --`),
    );
    assert.deepEqual(
      named.map((other) => other.id),
      [id],
    );
  });
}
