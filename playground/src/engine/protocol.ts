// The messages between the page and the worker that runs programs.

import type { Draft } from "../draft.ts";
import type { Finding } from "../reader/types.ts";
import type { Stops } from "../stops/stops.ts";
import type { Compilation, Placed, View } from "./types.ts";

/** As the debugger's commands are written. */
export type Move =
  | "continue"
  | "step"
  | "over"
  | "finish"
  | "reverse"
  | "back"
  | "reverse-over"
  | "reverse-finish"
  | `goto ${bigint}`;

export type Request =
  | { kind: "load"; draft: Draft; stops: Stops; isProfiled: boolean; move?: Move }
  | { kind: "move"; move: Move }
  | { kind: "pause" }
  | { kind: "feed"; text: string; isLast: boolean }
  | { kind: "stops"; stops: Stops }
  | { kind: "profile"; isOn: boolean }
  | { kind: "compiler"; line: number };

export type Phase = "moving" | "waiting" | "resting";

export interface Report {
  kind: "report";
  phase: Phase;
  /** The latest move. Switching the profile on replays the run. */
  move: Move | "profile" | undefined;
  /** The step that the move leads to, if that is known ahead. */
  target: bigint | undefined;
  view: View;
  output: Uint8Array;
  /** Whether a profile has been asked for. The view may still have none. */
  isProfiled: boolean;
}

export const isBackward = (move: Report["move"]) => /^(back|reverse)/.test(move ?? "");

export interface CompilerReport {
  kind: "compiler";
  line: number;
  /** The time spent on all moves, compiling included. */
  runMilliseconds: number;
  compilation: Compilation;
}

export type Reply =
  | Report
  | CompilerReport
  | { kind: "refusal"; finding: Finding }
  /** The breakpoints, and then the watches. */
  | { kind: "placed"; placed: Placed[] }
  | { kind: "crash" | "unavailable"; message: string };

/** Requests are numbered. A reply has the number of the latest that the worker has seen. */
export interface Numbered<T> {
  number: number;
  content: T;
}

/** Laying out the machine of each such report would slow the run, and keep the page from hearing Stop. */
export const isFleeting = ({ phase, target }: Report) => phase === "moving" && target === undefined;
