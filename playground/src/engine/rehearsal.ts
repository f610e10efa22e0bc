// The browser compiles the engine as it runs, which makes a first run some tenths of a second slower than later
// ones. So a worker that has been started ahead of its use runs two examples meanwhile.

import { Machine, Progress } from "../../generated/engine/esojit.js";
import { draftJson } from "../draft.ts";
import { example } from "../examples.ts";

const pieces = [example("blarb", "mandelbrot.blarb"), example("soulmate", "adder.sm")];
const longestMilliseconds = 400;
/** A request that is on its way already comes first. */
const delayMilliseconds = 20;

let isOver = false;

const pause = (milliseconds: number) => new Promise((resolve) => setTimeout(resolve, milliseconds));

async function mayGoOn(milliseconds = 0) {
  await pause(milliseconds);
  return !isOver;
}

export async function rehearse() {
  for (const { draft } of pieces) {
    if (!(await mayGoOn(delayMilliseconds))) return;
    const machine = new Machine(draftJson(draft));
    machine.feed(new TextEncoder().encode(draft.input), true);
    machine.start("continue");
    const end = performance.now() + longestMilliseconds;
    while (machine.proceed() === Progress.Moving && performance.now() < end && (await mayGoOn()));
    machine.free();
  }
}

export function endRehearsal() {
  isOver = true;
}
