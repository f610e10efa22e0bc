// Where the run stands, in words and on the controls.

import { byId, count, setText } from "./dom.ts";
import type { State } from "./engine/run.ts";
import { hasEnded } from "./engine/types.ts";
import type { Finding } from "./reader/types.ts";

const history = byId("history", HTMLInputElement);
const prompt = byId("prompt", HTMLFormElement);
let isDragged = false;
let focusBeforePrompt: Element | null = null;

history.addEventListener("pointerdown", () => (isDragged = true));
for (const ending of ["pointerup", "pointercancel"]) addEventListener(ending, () => (isDragged = false));

export function headline({ span, message }: Finding): string {
  return span ? `Line ${span.line}: ${message}` : message;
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
  const { failure, status, span, paste, instruction, isAtBreakpoint } = state.view;
  if (state.phase === "moving") return ["Running…", ""];
  if (state.phase === "waiting") return ["Waiting for input.", "asking"];
  if (failure) return [`Failed. ${headline(failure)}`, "bad"];
  if (status !== null) return [`Ended with status ${status}.`, status === 0 ? "good" : ""];
  const place = (paste === null ? "" : ` inside ${paste},`) + (span ? ` in line ${span.line}` : "");
  return [`Paused ${isAtBreakpoint ? "at a breakpoint, " : ""}before “${instruction ?? ""}”${place}.`, ""];
}

function showPrompt(isWaiting: boolean) {
  if (prompt.hidden !== isWaiting) return;
  if (isWaiting) focusBeforePrompt = document.activeElement;
  else if (prompt.contains(document.activeElement) && focusBeforePrompt instanceof HTMLElement) {
    focusBeforePrompt.focus({ preventScroll: true });
  }
  prompt.hidden = !isWaiting;
  if (isWaiting) byId("line", HTMLInputElement).focus();
}

export function showStatus(state: State) {
  const status = byId("status", HTMLElement);
  const [text, tone] = sentence(state);
  setText(status, text);
  status.className = tone;
  const view = state.kind === "report" ? state.view : undefined;
  setText(byId("continue", HTMLElement), view && !hasEnded(view) ? "Continue" : "Run");
  setText(byId("steps", HTMLElement), view ? `step ${count(view.step)} of ${count(view.furthest)}` : "");
  history.disabled = !view;
  if (!isDragged) [history.max, history.value] = [String(view?.furthest ?? 0), String(view?.step ?? 0)];
  showPrompt(state.kind === "report" && state.phase === "waiting");
}
