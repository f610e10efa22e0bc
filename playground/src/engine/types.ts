// What the WebAssembly module gives, as `src/web` serialises it.

/** `from` and `to` count from the start of the line. */
export interface Span {
  line: number;
  from: number;
  to: number;
}

export interface Finding {
  isError: boolean;
  message: string;
  remarks: string[];
  span: Span | null;
}

export interface Cell {
  index: number;
  value: string;
  isChanged: boolean;
}

export interface Row {
  name: string;
  length: number;
  cells: Cell[];
  taken: [front: string[], back: string[]];
}

export interface CodeCell {
  position: number;
  text: string;
  original: string | null;
  isAdded: boolean;
  isPresent: boolean;
  isChanged: boolean;
}

export interface View {
  step: number;
  furthest: number;
  status: number | null;
  failure: Finding | null;
  isAtBreakpoint: boolean;
  instruction: string | null;
  span: Span | null;
  /** The paste at `span`, if the instruction comes from a library. */
  paste: string | null;
  calls: { name: string; span: Span | null }[];
  rows: Row[];
  destinations: { position: number; span: Span | null }[];
  code: CodeCell[];
  heat: { span: Span; count: number }[] | null;
  written: number;
  outputStart: number;
  errors: string;
}

export type LibraryFile = [name: string, text: string];

export const hasEnded = (view: View) => view.status !== null || view.failure !== null;
