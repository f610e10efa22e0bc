// Hover and completion, as the reader gives them.

import { autocompletion, type Completion, type CompletionSource } from "@codemirror/autocomplete";
import type { Extension, Text } from "@codemirror/state";
import { hoverTooltip, type HoverTooltipSource, tooltips } from "@codemirror/view";
import { make } from "../dom.ts";
import { markdown } from "../markdown.ts";
import type { Reader } from "../reader/reader.ts";
import type { Proposal } from "../reader/types.ts";
import { rangeOf } from "./marks.ts";

const paragraph = (text: string) => make("p", "", ...markdown(text));

function placeOf(text: Text, position: number) {
  const line = text.lineAt(position);
  return { line: line.number, unit: position - line.from };
}

function completion({ text, effect, about }: Proposal): Completion {
  const info = about ? () => make("div", "explanation", paragraph(about)) : undefined;
  return { label: text, detail: effect ?? undefined, info };
}

export function assistance(reader: Reader): Extension {
  const explain: HoverTooltipSource = async ({ state: { doc } }, position, side) => {
    // The pointer is on the character before the position, or on the one after it.
    const under = side < 0 ? Math.max(position - 1, doc.lineAt(position).from) : position;
    const hover = await reader.ask({ kind: "hover", ...placeOf(doc, under) });
    if (!hover) return null;
    const { from, to } = rangeOf(doc, hover.span);
    const effect = hover.effect !== null && make("code", "effect", hover.effect);
    const title = make("p", "", make("code", "form", hover.title), " ", effect);
    const dom = make("div", "explanation", title, ...hover.paragraphs.map(paragraph));
    return { pos: from, end: to, create: () => ({ dom }) };
  };
  const propose: CompletionSource = async (context) => {
    const { state, pos, explicit } = context;
    if (!explicit && !context.matchBefore(/[A-Za-z_][\w/]*$/)) return null;
    const found = await reader.ask({ kind: "complete", ...placeOf(state.doc, pos) });
    if (!found) return null;
    const { from } = rangeOf(state.doc, found.span);
    const typed = state.sliceDoc(from, pos).toLowerCase();
    // After a whole name, Enter must start a line.
    const isSettled = typed === "" || found.proposals.some(({ text }) => text.toLowerCase() === typed);
    return isSettled && !explicit ? null : { from, options: found.proposals.map(completion) };
  };
  return [
    hoverTooltip(explain, { hideOnChange: true }),
    autocompletion({ override: [propose], icons: false }),
    // A pane would cut them off.
    tooltips({ position: "fixed" }),
  ];
}
