// Runs the engine's module, in slices between which it reads its messages.

import init, { Machine, Progress } from "../../generated/engine/esojit.js";
import { draftJson } from "../draft.ts";
import { reasonOf } from "../modules.ts";
import type { Finding } from "../reader/types.ts";
import type { Stops } from "../stops/stops.ts";
import type { Move, Numbered, Phase, Reply, Report, Request } from "./protocol.ts";
import { endRehearsal, rehearse } from "./rehearsal.ts";
import { type Compilation, parseView, type Placed } from "./types.ts";

const sliceMilliseconds = 8;
/** A move that is over sooner has only its last report. */
const reportMilliseconds = 100;
/** A run gets at least so many times as long as its views take. */
const runPerView = 30;
const longestSilenceMilliseconds = 1000;
const shownCells = 64;
const shownBytes = 16 << 10;
const phases: Record<Progress, Phase> = {
  [Progress.Moving]: "moving",
  [Progress.Waiting]: "waiting",
  [Progress.Resting]: "resting",
};

let machine: Machine | undefined;
let move: Report["move"];
let target: bigint | undefined;
/** The step at the last report, if the run was at rest then and has not moved since. */
let restingStep: bigint | undefined;
let isProfiled = false;
let number = 0;
let runMilliseconds = 0;
let nextReport = 0;
let isMoving = false;
let isTurnComing = false;

const reply = (content: Reply) => postMessage({ number, content } satisfies Numbered<Reply>);

function guarded(work: () => void) {
  try {
    work();
  } catch (error) {
    reply({ kind: "crash", message: String(error) });
  }
}

// A timer would idle for 4 ms after each slice.
const turns = new MessageChannel();
turns.port1.onmessage = () => {
  isTurnComing = false;
  if (isMoving) guarded(slice);
};

function schedule() {
  if (!isTurnComing) turns.port2.postMessage(null);
  isMoving = isTurnComing = true;
}

function report(machine: Machine, progress: Progress) {
  const start = performance.now();
  const view = parseView(machine.view(shownCells, shownBytes));
  reply({
    kind: "report",
    phase: phases[progress],
    move,
    target,
    view,
    output: machine.output(shownBytes),
    isProfiled,
  });
  restingStep = progress === Progress.Moving ? undefined : view.step;
  const end = performance.now();
  nextReport =
    end + Math.min(Math.max(reportMilliseconds, runPerView * (end - start)), longestSilenceMilliseconds);
}

function slice() {
  isMoving = false;
  if (!machine) return;
  const start = performance.now();
  let progress, now;
  do [progress, now] = [machine.proceed(), performance.now()];
  while (progress === Progress.Moving && now < start + sliceMilliseconds);
  runMilliseconds += now - start;
  if (progress !== Progress.Moving || now >= nextReport) report(machine, progress);
  if (progress === Progress.Moving) schedule();
}

function setOut(way: Move | "profile") {
  move = way;
  if (way.startsWith("goto ")) target = BigInt(way.slice("goto ".length));
  else if (way === "back" && restingStep) target = restingStep - 1n;
  else target = way === "profile" ? restingStep : undefined;
  restingStep = undefined;
}

function stopAt(machine: Machine, { breakpoints, watches }: Stops) {
  const placed = JSON.parse(machine.stopAt(JSON.stringify([...breakpoints, ...watches]))) as Placed[];
  reply({ kind: "placed", placed });
}

function load(request: Request & { kind: "load" }) {
  const { draft } = request;
  machine?.free();
  machine = undefined;
  ({ isProfiled, move } = request);
  runMilliseconds = 0;
  target = restingStep = undefined;
  try {
    machine = new Machine(draftJson(draft));
  } catch (error) {
    if (typeof error !== "string") throw error;
    reply({ kind: "refusal", finding: JSON.parse(error) as Finding });
    return;
  }
  // A number that is cut off by a wait would be lost.
  const ending = draft.language === "usm" ? "\n" : "";
  machine.feed(new TextEncoder().encode(draft.input + ending), !draft.waits);
  machine.profile(isProfiled);
  // There is nothing to replay yet.
  machine.pause();
  stopAt(machine, request.stops);
  if (move && !machine.stopsAtTheStart()) machine.start(move);
}

function serve(request: Request) {
  // A stream of requests, as from the slider, must not put a report off for ever.
  if (!isMoving) nextReport = performance.now() + reportMilliseconds;
  switch (request.kind) {
    case "load":
      load(request);
      break;
    case "move":
      setOut(request.move);
      machine?.start(request.move);
      // While the slider is dragged, the next request makes this one needless.
      if (request.move.startsWith("goto")) {
        schedule();
        return;
      }
      break;
    case "pause":
      machine?.pause();
      break;
    case "feed":
      machine?.feed(new TextEncoder().encode(request.text), request.isLast);
      break;
    case "stops":
      if (machine) stopAt(machine, request.stops);
      break;
    case "profile":
      isProfiled = request.isOn;
      if (machine?.profile(isProfiled)) setOut("profile");
      break;
    case "compiler":
      if (machine) {
        const compilation = JSON.parse(machine.compiler(request.line)) as Compilation;
        reply({ kind: "compiler", line: request.line, runMilliseconds, compilation });
      }
      return;
  }
  slice();
}

// The first message is the module. The rest wait for it, in order.
let ready: Promise<unknown> | undefined;
onmessage = ({ data }: MessageEvent<WebAssembly.Module | Numbered<Request>>) => {
  if (!("content" in data)) {
    ready = init({ module_or_path: data });
    // A failure is told when a request meets it.
    ready.then(rehearse).catch(() => undefined);
    return;
  }
  endRehearsal();
  ready?.then(
    () => {
      number = data.number;
      guarded(() => serve(data.content));
    },
    (error: unknown) => reply({ kind: "unavailable", message: reasonOf(error) }),
  );
};
