// Where the run stands, in words.

import { byId, count, setText } from "../dom.ts";
import { isBackward, type Report } from "../engine/protocol.ts";
import type { Errand, State } from "../engine/run.ts";
import type { Finding } from "../reader/types.ts";

export function headline({ span, message }: Finding): string {
  return span ? `Line ${span.line}: ${message}` : message;
}

function activity({ move, target }: Report): string {
  if (move === "profile") return "Counting the run so far…";
  if (target !== undefined) return `Going to step ${count(target)}…`;
  return isBackward(move) ? "Going back…" : "Running…";
}

/** With its tone, which is a class. */
function sentence(state: State): [string, "" | "good" | "bad" | "asking"] {
  switch (state.kind) {
    case "none":
      return ["Ready.", ""];
    case "loading":
      return ["Loading…", ""];
    case "abandoned":
      return ["Stopped. The run did not answer, and has been discarded.", "bad"];
    case "refusal":
      return [`The program does not load. ${headline(state.finding)}`, "bad"];
    case "unavailable":
      return [`The engine could not be loaded: ${state.message}. Press Run to try again.`, "bad"];
    case "crash":
      return [`The engine failed: ${state.message}`, "bad"];
  }
  const { failure, status, span, paste, instruction, isAtBreakpoint, changes } = state.view;
  if (state.phase === "moving") return [activity(state), ""];
  if (state.phase === "waiting") return ["Waiting for input.", "asking"];
  const news = changes.map((change) => ` ${change}.`).join("");
  if (failure) return [`Failed. ${headline(failure)}`, "bad"];
  if (status !== null) return [`Ended with status ${status}.${news}`, status === 0 ? "good" : ""];
  const place = (paste === null ? "" : ` inside ${paste},`) + (span ? ` in line ${span.line}` : "");
  const cause = isAtBreakpoint ? "at a breakpoint, " : changes.length > 0 ? "by a watch, " : "";
  return [`Paused ${cause}before “${instruction ?? ""}”${place}.${news}`, ""];
}

export function showStatus(state: State, errand: Errand) {
  const status = byId("status", HTMLElement);
  // The worker may be compiling, and tells the place a little later.
  const [text, tone] = errand === "stop" ? ["Paused.", ""] : sentence(state);
  setText(status, text);
  status.className = tone;
}
