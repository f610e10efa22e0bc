// What the engine's module gives, as `src/web/engine` serialises it.

import type { Finding, Span } from "../reader/types.ts";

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
  step: bigint;
  furthest: bigint;
  status: number | null;
  failure: Finding | null;
  isAtBreakpoint: boolean;
  /** The watches that have stopped the run, in words. */
  changes: string[];
  /** The value of each watch, if it has one. */
  watched: (string | null)[];
  instruction: string | null;
  span: Span | null;
  /** The paste at `span`, if the instruction comes from a library. */
  paste: string | null;
  /** `cell` is the index of the call's return line on the stack. */
  calls: { name: string; cell: number | null; span: Span | null }[];
  rows: Row[];
  destinations: { position: number; span: Span | null }[];
  code: CodeCell[];
  heat: { span: Span; count: bigint }[] | null;
  written: number;
  outputStart: number;
  errors: string;
}

/** The line that a breakpoint has come to lie on, or why a breakpoint or a watch is refused. */
export interface Placed {
  line: number | null;
  error: string | null;
}

export interface Compilation {
  compileMilliseconds: number;
  regions: number;
  /** Why some or all of the code runs on a lower tier. */
  obstacle: string | null;
  recovered: { what: string; count: number }[];
  /** The smallest loop around the line that was asked about, or else the nearest code. */
  region: { firstLine: number; lastLine: number; isALoop: boolean; ir: string; wasm: string } | null;
}

/** Counts of steps may not fit a double. */
export function parseView(json: string): View {
  const quoted = json.replace(/"(step|furthest|count)":(\d+)/g, '"$1":"$2"');
  const isCount = (key: string) => key === "step" || key === "furthest" || key === "count";
  return JSON.parse(quoted, (key, value: unknown) =>
    isCount(key) ? BigInt(value as string) : value,
  ) as View;
}

export const hasEnded = (view: View) => view.status !== null || view.failure !== null;
