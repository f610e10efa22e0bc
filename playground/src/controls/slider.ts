// The slider over a run's steps, and the progress of a replay.

import { byId, count, setText } from "../dom.ts";
import { isBackward, type Report } from "../engine/protocol.ts";

/** A slider counts in doubles, so in a longer run each of its notches stands for several steps. */
const mostNotches = 10n ** 15n;
const directions: Partial<Record<string, bigint>> = {
  ArrowLeft: -1n,
  ArrowDown: -1n,
  ArrowRight: 1n,
  ArrowUp: 1n,
};

const within = (step: bigint, last: bigint) => (step < 0n ? 0n : step > last ? last : step);

export class Slider {
  readonly #input = byId("history", HTMLInputElement);
  readonly #progress = byId("progress", HTMLProgressElement);
  #isDragged = false;
  #step = 0n;
  #furthest = 0n;
  /** Where a replay was first seen, and where it leads. */
  #replay: { from: bigint; to: bigint } | undefined;

  constructor(goTo: (step: bigint) => void) {
    this.#input.addEventListener("pointerdown", () => (this.#isDragged = true));
    for (const ending of ["pointerup", "pointercancel"]) {
      addEventListener(ending, () => (this.#isDragged = false));
    }
    this.#input.addEventListener("input", () => {
      goTo(within(BigInt(this.#input.valueAsNumber) * this.#stride, this.#furthest));
    });
    this.#input.addEventListener("keydown", (event) => {
      const direction = directions[event.key];
      if (direction === undefined || this.#stride === 1n) return;
      event.preventDefault();
      goTo((this.#step = within(this.#step + direction, this.#furthest)));
    });
  }

  get #stride(): bigint {
    return this.#furthest / mostNotches + 1n;
  }

  show(report: Report | null) {
    const { step = 0n, furthest = 0n } = report?.view ?? {};
    const target = report?.phase === "moving" ? report.target : undefined;
    setText(byId("steps", HTMLElement), report ? `step ${count(step)} of ${count(furthest)}` : "");
    this.#input.disabled = furthest === 0n;
    this.#showProgress(report, target);
    if (this.#isDragged) return;
    [this.#step, this.#furthest] = [target ?? step, furthest];
    const notch = (own: bigint) => String((own + this.#stride - 1n) / this.#stride);
    [this.#input.max, this.#input.value] = [notch(furthest), notch(this.#step)];
  }

  #showProgress(report: Report | null, to: bigint | undefined) {
    const isSearching = report?.phase === "moving" && isBackward(report.move);
    this.#progress.hidden = to === undefined && !isSearching;
    if (!report || to === undefined) {
      this.#replay = undefined;
      this.#progress.removeAttribute("value");
      return;
    }
    const { step } = report.view;
    if (this.#replay?.to !== to || step < this.#replay.from) this.#replay = { from: step, to };
    const { from } = this.#replay;
    this.#progress.value = to > from ? Number(step - from) / Number(to - from) : 1;
  }
}
