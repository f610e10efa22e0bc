// Findings as underlines, with their fixes.

import type { Diagnostic } from "@codemirror/lint";
import type { Text } from "@codemirror/state";
import type { EditorView } from "@codemirror/view";
import type { Edit, Finding } from "../reader/types.ts";
import { rangeOf } from "./marks.ts";

export const fixLabel = ({ span, text }: Edit) => `${span.from === span.to ? "Add" : "Write"} ${text.trim()}`;

export function applyEdit(view: EditorView, { span, text }: Edit) {
  view.dispatch({ changes: { ...rangeOf(view.state.doc, span), insert: text } });
  view.focus();
}

export function diagnostics(text: Text, findings: Finding[]): Diagnostic[] {
  const action = (fix: Edit) => ({
    name: fixLabel(fix),
    apply(view: EditorView) {
      if (view.state.doc === text) applyEdit(view, fix);
    },
  });
  return findings.flatMap(({ span, isError, message, remarks, fix }): Diagnostic[] => {
    if (!span) return [];
    const words = [message, ...remarks].join("\n");
    const actions = fix ? [action(fix)] : [];
    return [{ ...rangeOf(text, span), severity: isError ? "error" : "warning", message: words, actions }];
  });
}
