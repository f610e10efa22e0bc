// Breakpoints in the gutter. They move with their lines.

import {
  type EditorState,
  type Extension,
  RangeSet,
  StateEffect,
  StateField,
  type Text,
} from "@codemirror/state";
import { type BlockInfo, type EditorView, gutter, GutterMarker, lineNumbers } from "@codemirror/view";
import { make } from "../dom.ts";
import type { Breakpoint } from "../stops/stops.ts";

class Dot extends GutterMarker {
  constructor(readonly condition: string) {
    super();
  }

  override eq(other: Dot) {
    return other.condition === this.condition;
  }

  override toDOM() {
    const dot = make("span", this.condition ? "breakpoint conditional" : "breakpoint");
    if (this.condition) dot.title = `if ${this.condition}`;
    return dot;
  }
}

export const setBreakpoints = StateEffect.define<Breakpoint[]>();

const dots = StateField.define<RangeSet<Dot>>({
  create: () => RangeSet.of<Dot>([]),
  update(dots, { effects, changes, newDoc }) {
    const wanted = effects.findLast((effect) => effect.is(setBreakpoints))?.value;
    const all = (wanted ?? listed(dots.map(changes), newDoc)).filter(({ line }) => line <= newDoc.lines);
    // Of two that have come to one line, the first stays.
    const conditions = new Map(all.toReversed().map(({ line, condition }) => [line, condition]));
    return RangeSet.of(
      [...conditions].map(([line, condition]) => new Dot(condition).range(newDoc.line(line).from)),
      true,
    );
  },
});

function listed(dots: RangeSet<Dot>, text: Text): Breakpoint[] {
  const all = [];
  const cursor = dots.iter();
  while (cursor.value) {
    all.push({ line: text.lineAt(cursor.from).number, condition: cursor.value.condition });
    cursor.next();
  }
  return all;
}

export const breakpoints = (state: EditorState) => listed(state.field(dots), state.doc);

export function breakpointGutter(toggle: (line: number) => void): Extension {
  const domEventHandlers = {
    mousedown(view: EditorView, line: BlockInfo) {
      toggle(view.state.doc.lineAt(line.from).number);
      return true;
    },
  };
  return [
    dots,
    gutter({ class: "breakpoints", markers: (view) => view.state.field(dots), domEventHandlers }),
    lineNumbers({ domEventHandlers }),
  ];
}
