// What the reader's module gives, as `src/web/reader.rs` serialises it.

/** `from` and `to` count from the start of the line. */
export interface Span {
  line: number;
  from: number;
  to: number;
}

export interface Edit {
  span: Span;
  text: string;
}

export interface Finding {
  isError: boolean;
  message: string;
  remarks: string[];
  span: Span | null;
  fix: Edit | null;
}

export interface Hover {
  span: Span;
  title: string;
  effect: string | null;
  paragraphs: string[];
}

export interface Proposal {
  text: string;
  kind: "command" | "name" | "parameter" | "path";
  effect: string | null;
  about: string | null;
}

export interface Completions {
  /** What a proposal replaces. */
  span: Span;
  proposals: Proposal[];
}

export interface Inlay {
  span: Span;
  text: string;
  isPosition: boolean;
}

export interface ReferenceEntry {
  form: string;
  isLiteral: boolean;
  effect: string;
  about: string;
}

export type LibraryFile = [name: string, text: string];
