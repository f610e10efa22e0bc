// The reader's hints among the text: positions, and where jumps lead.

import { type Extension, StateEffect, StateField } from "@codemirror/state";
import {
  Decoration,
  type DecorationSet,
  EditorView,
  ViewPlugin,
  type ViewUpdate,
  WidgetType,
} from "@codemirror/view";
import { make } from "../dom.ts";
import type { Reader } from "../reader/reader.ts";
import type { Inlay } from "../reader/types.ts";
import { rangeOf } from "./marks.ts";

const pauseMilliseconds = 250;

class Hint extends WidgetType {
  constructor(readonly inlay: Inlay) {
    super();
  }

  override eq({ inlay }: Hint) {
    return inlay.text === this.inlay.text;
  }

  // The style sheet draws the text, so that it is never copied with the program.
  toDOM() {
    const hint = make("span", this.inlay.isPosition ? "hint position" : "hint");
    hint.dataset.hint = this.inlay.text.replaceAll("`", "");
    hint.ariaHidden = "true";
    return hint;
  }
}

const setHints = StateEffect.define<Inlay[]>();

const shown = StateField.define<DecorationSet>({
  create: () => Decoration.none,
  update(hints, { effects, changes, newDoc }) {
    const inlays = effects.findLast((effect) => effect.is(setHints))?.value;
    const placed = inlays?.map((inlay) =>
      Decoration.widget({ widget: new Hint(inlay), side: inlay.isPosition ? -1 : 1 }).range(
        rangeOf(newDoc, inlay.span).from,
      ),
    );
    return placed ? Decoration.set(placed, true) : hints.map(changes);
  },
  provide: (field) => EditorView.decorations.from(field),
});

export function hints(reader: Reader): Extension {
  const fetcher = ViewPlugin.define((view) => {
    let timer: ReturnType<typeof setTimeout> | undefined;
    const fetchHints = async () => {
      const { doc } = view.state;
      const [first, last] = [doc.lineAt(view.viewport.from).number, doc.lineAt(view.viewport.to).number];
      const inlays = await reader.ask({ kind: "inlays", first, last });
      if (inlays && view.state.doc === doc) view.dispatch({ effects: setHints.of(inlays) });
    };
    const schedule = (milliseconds: number) => {
      clearTimeout(timer);
      timer = setTimeout(() => void fetchHints(), milliseconds);
    };
    schedule(0);
    return {
      update({ docChanged, viewportMoved }: ViewUpdate) {
        if (docChanged || viewportMoved) schedule(pauseMilliseconds);
      },
      destroy: () => clearTimeout(timer),
    };
  });
  return [shown, fetcher];
}
