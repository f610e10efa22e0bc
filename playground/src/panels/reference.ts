// Each command and library routine of the language, beside the editor.

import { byId, make } from "../dom.ts";
import type { Language } from "../draft.ts";
import { markdown } from "../markdown.ts";
import type { Reader } from "../reader/reader.ts";
import type { ReferenceEntry } from "../reader/types.ts";

let shown: Language | undefined;

function entry({ form, isLiteral, effect, about }: ReferenceEntry): HTMLElement {
  const term = make(
    "dt",
    "",
    make(isLiteral ? "i" : "code", "form", form),
    " ",
    make("code", "effect", effect),
  );
  return make("div", "", term, make("dd", "", ...markdown(about)));
}

export async function showReference(reader: Reader, language: Language) {
  if (language === shown) return;
  shown = language;
  const entries = await reader.ask({ kind: "reference", language });
  if (language !== shown) return;
  if (!entries) shown = undefined;
  const rows = entries?.map(entry) ?? [];
  const search = make("input", "");
  search.placeholder = search.ariaLabel = "Search the reference";
  search.addEventListener("input", () => {
    const wanted = search.value.trim().toLowerCase();
    for (const row of rows) row.hidden = !row.textContent.toLowerCase().includes(wanted);
  });
  const legend = make("small", "", "Stacks are written before -> after, with the top on the right.");
  byId("reference", HTMLElement).replaceChildren(
    make("div", "search", search, legend),
    make("dl", "", ...rows),
  );
}
