// The messages between the page and the worker that reads programs.

import type { Draft, Language } from "../draft.ts";
import type { Completions, Finding, Hover, Inlay, LibraryFile, ReferenceEntry } from "./types.ts";

export type Question =
  | { kind: "findings" }
  | { kind: "hover" | "complete"; line: number; unit: number }
  | { kind: "inlays"; first: number; last: number }
  | { kind: "reference" | "library"; language: Language };

export interface Answers {
  findings: Finding[];
  hover: Hover | null;
  complete: Completions | null;
  inlays: Inlay[] | null;
  reference: ReferenceEntry[];
  library: LibraryFile[];
}

/** A draft comes only with the first question about it. */
export interface Request {
  question: Question;
  draft?: Draft;
}

/** Each request has one, in order. */
export type Reply = { json: string } | { crash: string };
