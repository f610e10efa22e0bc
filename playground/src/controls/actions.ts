// The buttons and keys that drive a run.

import { byId } from "../dom.ts";
import type { Move } from "../engine/protocol.ts";
import type { Run } from "../engine/run.ts";
import { expectMove } from "../layout/follow.ts";
import type { Action } from "./keys.ts";

const moves: [Move, key: string, description: string][] = [
  ["continue", "Ctrl+Enter", "Run, or continue to a breakpoint"],
  ["reverse", "Ctrl+Shift+Enter", "Run backward to a breakpoint"],
  ["step", "F8", "Run one instruction"],
  ["back", "Shift+F8", "Undo one instruction"],
  ["over", "F10", "Step over a call"],
  ["reverse-over", "Ctrl+F10", "Step back over a call"],
  ["finish", "F4", "Run until this call returns"],
  ["reverse-finish", "Shift+F4", "Run backward to where this call was made"],
];

export function runActions(run: Run): Action[] {
  for (const approach of ["pointerenter", "focusin"]) {
    byId("controls", HTMLElement).addEventListener(approach, () => run.prepare());
  }
  const followed = (perform: () => void) => () => {
    expectMove();
    perform();
  };
  return [
    ...moves.map(([move, key, description]) => ({
      button: move,
      key,
      description,
      perform: followed(() => run.move(move)),
    })),
    { button: "stop", key: "Escape", description: "Pause the run", perform: () => run.stop() },
    {
      button: "restart",
      key: "F2",
      description: "Start again, at the first instruction",
      perform: followed(() => run.start()),
    },
  ];
}
