// What a run lays over the text: the next instruction, where control will go, and the profile.

import { type Range, StateEffect, StateField, type Text } from "@codemirror/state";
import { Decoration, type DecorationSet, EditorView, WidgetType } from "@codemirror/view";
import { count, make } from "../dom.ts";
import type { View } from "../engine/types.ts";
import type { Span } from "../reader/types.ts";

const shades = 5;

export function rangeOf(text: Text, span: Span): { from: number; to: number } {
  const line = text.line(Math.min(span.line, text.lines));
  return { from: Math.min(line.from + span.from, line.to), to: Math.min(line.from + span.to, line.to) };
}

class Destination extends WidgetType {
  override eq() {
    return true;
  }

  toDOM() {
    return make("span", "destination");
  }
}

const destination = Decoration.widget({ widget: new Destination() });

function decorate(text: Text, view: View): DecorationSet {
  const marks: Range<Decoration>[] = [];
  const mark = (span: Span, spec: Parameters<typeof Decoration.mark>[0]) => {
    const { from, to } = rangeOf(text, span);
    if (from < to) marks.push(Decoration.mark(spec).range(from, to));
  };
  const hottest = (view.heat ?? []).reduce((most, spot) => Math.max(most, Number(spot.count)), 1);
  for (const spot of view.heat ?? []) {
    const shade = Math.ceil((shades * Math.log1p(Number(spot.count))) / Math.log1p(hottest));
    mark(spot.span, { class: `heat heat-${shade}`, attributes: { title: `Runs: ${count(spot.count)}` } });
  }
  for (const { span } of view.destinations) {
    if (span) marks.push(destination.range(rangeOf(text, span).from));
  }
  const present = view.span ?? view.failure?.span;
  if (present) {
    marks.push(Decoration.line({ class: "present-line" }).range(rangeOf(text, { ...present, from: 0 }).from));
    mark(present, { class: view.failure ? "present failed" : "present" });
  }
  return Decoration.set(marks, true);
}

export const showView = StateEffect.define<View | null>();

export const marks = StateField.define<DecorationSet>({
  create: () => Decoration.none,
  update(marks, { effects, docChanged, newDoc }) {
    for (const effect of effects) {
      if (effect.is(showView)) return effect.value ? decorate(newDoc, effect.value) : Decoration.none;
    }
    return docChanged ? Decoration.none : marks;
  },
  provide: (field) => EditorView.decorations.from(field),
});
