// The program's editor.

import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { setDiagnostics } from "@codemirror/lint";
import { Compartment, EditorState, type Extension } from "@codemirror/state";
import { EditorView, highlightActiveLineGutter, highlightSpecialChars, keymap } from "@codemirror/view";
import type { Draft } from "../draft.ts";
import type { View } from "../engine/types.ts";
import type { Reader } from "../reader/reader.ts";
import type { Edit, Finding, Span } from "../reader/types.ts";
import type { Breakpoint } from "../stops/stops.ts";
import { assistance } from "./assistance.ts";
import { breakpointGutter, breakpoints, setBreakpoints } from "./breakpoints.ts";
import { applyEdit, diagnostics } from "./diagnostics.ts";
import { grammar } from "./grammars.ts";
import { hints } from "./hints.ts";
import { marks, rangeOf, showView } from "./marks.ts";

interface Listener {
  edited(): void;
  breakpointsChanged(): void;
  cursorMoved(): void;
}

export class Editor {
  readonly #view: EditorView;
  readonly #reading = new Compartment();
  readonly #extensions: Extension;
  /** Each program has its own undo, cursor and breakpoints. */
  readonly #states = new WeakMap<object, EditorState>();
  #owner = {};

  constructor(
    parent: HTMLElement,
    private readonly reader: Reader,
    private readonly listener: Listener,
  ) {
    this.#extensions = [
      history(),
      keymap.of([...defaultKeymap, ...historyKeymap]),
      highlightSpecialChars(),
      highlightActiveLineGutter(),
      breakpointGutter((line) => this.toggleBreakpoint(line)),
      marks,
      assistance(reader),
      this.#reading.of([]),
      EditorView.contentAttributes.of({ "aria-label": "Program", tabindex: "0" }),
      EditorView.updateListener.of(({ docChanged, selectionSet }) => {
        if (docChanged) listener.edited();
        else if (selectionSet) listener.cursorMoved();
      }),
    ];
    this.#view = new EditorView({ parent });
  }

  get text(): string {
    return this.#view.state.doc.toString();
  }

  get breakpoints(): Breakpoint[] {
    return breakpoints(this.#view.state);
  }

  set breakpoints(all: Breakpoint[]) {
    this.#view.dispatch({ effects: setBreakpoints.of(all) });
  }

  get cursorLine(): number {
    const { doc, selection } = this.#view.state;
    return doc.lineAt(selection.main.head).number;
  }

  /** At the first place that has this text. */
  putCursor(text: string) {
    const anchor = Math.max(this.text.indexOf(text), 0);
    this.#view.dispatch({
      selection: { anchor },
      effects: EditorView.scrollIntoView(anchor, { yMargin: 40 }),
    });
  }

  line(number: number): string {
    return this.#view.state.doc.line(Math.min(number, this.#view.state.doc.lines)).text;
  }

  /** Goes to a program, which starts with this text if it has not been shown before. */
  show(owner: object, text: string) {
    this.#states.set(this.#owner, this.#view.state);
    this.#owner = owner;
    this.#view.setState(
      this.#states.get(owner) ?? EditorState.create({ doc: text, extensions: this.#extensions }),
    );
    this.#view.scrollDOM.scrollTo(0, 0);
  }

  /** Colours the text in the draft's dialect, and asks for its hints anew. */
  readAs({ language, dialect }: Draft, hasHints: boolean) {
    const extensions = [grammar(language, dialect), hasHints ? hints(this.reader) : []];
    this.#view.dispatch({ effects: this.#reading.reconfigure(extensions) });
  }

  toggleBreakpoint(line = this.cursorLine) {
    const old = this.breakpoints;
    const others = old.filter((own) => own.line !== line);
    this.breakpoints = others.length < old.length ? others : [...old, { line, condition: "" }];
    this.listener.breakpointsChanged();
  }

  showFindings(findings: Finding[]) {
    const { state } = this.#view;
    this.#view.dispatch(setDiagnostics(state, diagnostics(state.doc, findings)));
  }

  replace(edit: Edit) {
    applyEdit(this.#view, edit);
  }

  showRun(view: View | null) {
    this.#view.dispatch({ effects: showView.of(view) });
  }

  /** Scrolls the editor, but never the page. */
  reveal(span: Span) {
    const { scrollDOM, state, defaultCharacterWidth } = this.#view;
    const { top, bottom } = this.#view.lineBlockAt(rangeOf(state.doc, span).from);
    if (top < scrollDOM.scrollTop || bottom > scrollDOM.scrollTop + scrollDOM.clientHeight - (bottom - top)) {
      scrollDOM.scrollTop = top - scrollDOM.clientHeight / 2;
    }
    const [left, width] = [span.from * defaultCharacterWidth, scrollDOM.clientWidth];
    if (left < scrollDOM.scrollLeft || left > scrollDOM.scrollLeft + (width * 3) / 4) {
      scrollDOM.scrollLeft = left - width / 2;
    }
  }

  select(span: Span) {
    const { from, to } = rangeOf(this.#view.state.doc, span);
    this.#view.dispatch({ selection: { anchor: from, head: to }, scrollIntoView: true });
    this.#view.focus();
  }
}
