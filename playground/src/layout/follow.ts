// Where the panes lie below each other, the page scrolls to the one that a move has made interesting.

import { byId } from "../dom.ts";
import type { State } from "../engine/run.ts";
import { hasEnded } from "../engine/types.ts";

const bar = byId("bar", HTMLElement);
let isExpecting = false;

// The controls stay on top, and must not cover what is scrolled to.
new ResizeObserver(() => {
  document.documentElement.style.scrollPaddingTop = `${bar.offsetHeight}px`;
}).observe(bar);

const bring = (id: string) => byId(id, HTMLElement).scrollIntoView({ block: "nearest" });

/** Only a move scrolls the page: it must hold still under a finger that sets a breakpoint. */
export function expectMove() {
  isExpecting = true;
}

export function follow(state: State) {
  if (state.kind !== "report" || state.phase === "moving" || !isExpecting) return;
  isExpecting = state.phase === "waiting";
  const isOver = hasEnded(state.view) && !state.view.failure;
  if (state.phase === "waiting" || (isOver && byId("compiler", HTMLElement).hidden)) {
    bring("output-pane");
  } else {
    bring("program-pane");
    bring("inspector");
  }
}
