// Puts the pages of `docs/` on the site.

import { Marked, Renderer } from "marked";
import { gfmHeadingId } from "marked-gfm-heading-id";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { Plugin } from "vite";
import { blank, isLanguage } from "../src/draft.ts";
import { encodeLink } from "../src/link.ts";

const root = join(import.meta.dirname, "../..");
const read = (path: string) => readFileSync(join(root, path), "utf8");

/** The repository's files that the pages link to, by their names on the site. */
const attachments = new Map<string, string>();

async function render(markdown: string): Promise<string> {
  const links = new Map<string, string>();
  const marked = new Marked(gfmHeadingId(), {
    async: true,
    async walkTokens(token) {
      if (token.type === "link") {
        token.href = String(token.href).replace(/^(?:docs\/)?([\w-]+)\.md/, "$1.html");
        const [, path] = /^\.\.\/([\w/-]+\.\w+)$/.exec(String(token.href)) ?? [];
        // A browser shows a text, where it would download another kind of file.
        if (path) attachments.set((token.href = `${path}.txt`), path);
      }
      const language = token.type === "code" && String(token.lang).split(" ")[0];
      if (isLanguage(language) && token.type === "code") {
        links.set(token.raw, await encodeLink({ ...blank(language), program: `${String(token.text)}\n` }));
      }
    },
    renderer: {
      code(token) {
        const link = links.get(token.raw);
        const block = new Renderer().code(token).replace("<pre>", '<pre tabindex="0">');
        return link
          ? `${block}<p class="open"><a href="../index.html${link}">Open in the playground</a></p>`
          : block;
      },
    },
  });
  return marked.parse(markdown);
}

async function page(markdown: string): Promise<string> {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${/^# (.*)/.exec(markdown)?.[1] ?? ""} · esojit</title>
<link rel="icon" href="../icon.svg">
<link rel="stylesheet" href="manual.css">
<nav><a href="../index.html">Playground</a> <a href="index.html">Manual</a></nav>
<main>${await render(markdown)}</main>
</html>
`;
}

export function manual(): Plugin {
  return {
    name: "manual",
    async generateBundle() {
      const emit = (name: string, source: string) =>
        this.emitFile({ type: "asset", fileName: `manual/${name}`, source });
      for (const name of readdirSync(join(root, "docs")).filter((name) => name.endsWith(".md"))) {
        emit(name.replace(/md$/, "html"), await page(read(`docs/${name}`)));
      }
      const contents = read("README.md")
        .split(/^## /m)
        .find((section) => section.startsWith("Manual"));
      emit("index.html", await page(`# ${contents ?? ""}`));
      for (const [name, path] of attachments) emit(name, read(path));
      emit("manual.css", read("playground/src/styles/theme.css") + read("playground/src/styles/manual.css"));
    },
  };
}
