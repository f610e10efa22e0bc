// The program's editor.

import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { setDiagnostics } from "@codemirror/lint";
import { Compartment, EditorState, type Extension } from "@codemirror/state";
import { EditorView, highlightSpecialChars, keymap } from "@codemirror/view";
import type { Draft } from "../draft.ts";
import type { View } from "../engine/types.ts";
import type { Finding, Span } from "../reader/types.ts";
import { breakpointGutter, breakpoints, setBreakpoints } from "./breakpoints.ts";
import { grammar } from "./grammars.ts";
import { marks, rangeOf, showView } from "./marks.ts";

interface Listener {
  edited(): void;
  breakpointsChanged(lines: number[]): void;
}

export class Editor {
  readonly #view: EditorView;
  readonly #grammar = new Compartment();
  readonly #extensions: Extension;
  /** Each program has its own undo, cursor and breakpoints. */
  readonly #states = new WeakMap<object, EditorState>();
  #owner = {};

  constructor(
    parent: HTMLElement,
    private readonly listener: Listener,
  ) {
    this.#extensions = [
      history(),
      keymap.of([...defaultKeymap, ...historyKeymap]),
      highlightSpecialChars(),
      breakpointGutter((line) => this.toggleBreakpoint(line)),
      marks,
      this.#grammar.of([]),
      EditorView.contentAttributes.of({ "aria-label": "Program" }),
      EditorView.updateListener.of(({ docChanged }) => {
        if (docChanged) listener.edited();
      }),
    ];
    this.#view = new EditorView({ parent });
  }

  get text(): string {
    return this.#view.state.doc.toString();
  }

  get breakpoints(): number[] {
    return breakpoints(this.#view.state);
  }

  set breakpoints(lines: number[]) {
    this.#view.dispatch({ effects: setBreakpoints.of(lines) });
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

  highlightAs({ language, dialect }: Draft) {
    this.#view.dispatch({ effects: this.#grammar.reconfigure(grammar(language, dialect)) });
  }

  toggleBreakpoint(line = this.#view.state.doc.lineAt(this.#view.state.selection.main.head).number) {
    const old = this.breakpoints;
    this.breakpoints = old.includes(line) ? old.filter((own) => own !== line) : [...old, line];
    this.listener.breakpointsChanged(this.breakpoints);
  }

  showFindings(findings: Finding[]) {
    const { state } = this.#view;
    const diagnostics = findings.flatMap(({ span, isError, message, remarks }) => {
      const severity = isError ? ("error" as const) : ("warning" as const);
      return span
        ? [{ ...rangeOf(state.doc, span), severity, message: [message, ...remarks].join("\n") }]
        : [];
    });
    this.#view.dispatch(setDiagnostics(state, diagnostics));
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
