// The little Markdown that the analysis writes: `code` and **bold**.

import { make } from "./dom.ts";

export function markdown(text: string): (Node | string)[] {
  const nodes: (Node | string)[] = [];
  let end = 0;
  for (const found of text.matchAll(/(`+)(.+?)\1|\*\*(.+?)\*\*/gs)) {
    const [whole, , code = "", bold] = found;
    nodes.push(
      text.slice(end, found.index),
      bold ? make("b", "", ...markdown(bold)) : make("code", "", code),
    );
    end = found.index + whole.length;
  }
  return [...nodes, text.slice(end)];
}
