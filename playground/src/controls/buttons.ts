// Which of the run's buttons can do something.

import { byId, setText } from "../dom.ts";
import type { Move } from "../engine/protocol.ts";
import type { Errand, State } from "../engine/run.ts";
import { hasEnded } from "../engine/types.ts";

type Button = Exclude<Move, `goto ${string}`> | "stop";

function usable(state: State, errand: Errand): Record<Button, boolean> {
  const report = state.kind === "report" ? state : undefined;
  const view = report?.view;
  // Where the run will be is not known yet, and quick keys must not be lost.
  const isUnsure = errand === "move" || report?.phase === "moving";
  const isUnderWay = errand !== "stop" && report !== undefined && report.phase !== "resting";
  const isWaiting = isUnderWay && report.phase === "waiting";
  const canAdvance = isUnsure || !(isWaiting || (view && hasEnded(view)));
  const canRetreat = isUnsure || (view !== undefined && (view.step > 0n || view.failure !== null));
  const isInCall = isUnsure || (view !== undefined && view.calls.length > 0);
  return {
    continue: !(isWaiting || (isUnderWay && report.move === "continue")),
    stop: isUnderWay || errand === "move",
    step: canAdvance,
    over: canAdvance,
    finish: canAdvance && isInCall,
    reverse: canRetreat,
    back: canRetreat,
    "reverse-over": canRetreat,
    "reverse-finish": canRetreat && isInCall,
  };
}

export function showButtons(state: State, errand: Errand) {
  const focused = document.activeElement;
  const buttons = usable(state, errand);
  for (const [id, isUsable] of Object.entries(buttons)) byId(id, HTMLButtonElement).disabled = !isUsable;
  const isPaused = state.kind === "report" && !hasEnded(state.view);
  setText(byId("continue", HTMLElement), isPaused ? "Continue" : "Run");
  // A disabled button would take the keyboard with it.
  if (focused instanceof HTMLButtonElement && focused.disabled && focused.id in buttons) {
    const heir = focused.id === "continue" ? "stop" : focused.id === "stop" ? "continue" : "controls";
    byId(heir, HTMLElement).focus({ preventScroll: true });
  }
}
