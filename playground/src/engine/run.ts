// The run that the page shows, from its loading until the program is edited.

import type { Draft } from "../draft.ts";
import type { Finding } from "../reader/types.ts";
import type { Stops } from "../stops/stops.ts";
import { Channel } from "./channel.ts";
import type { CompilerReport, Move, Reply, Report, Request } from "./protocol.ts";
import { hasEnded, type Placed } from "./types.ts";

/** How long the worker has to heed Stop, before it is ended. The page does not wait for it. */
const patienceMilliseconds = 5000;

export type State =
  | { kind: "none" | "loading" | "abandoned" }
  | Report
  | { kind: "refusal"; finding: Finding }
  | { kind: "crash" | "unavailable"; message: string };

/** What the page has asked for, and the worker has not yet answered. */
export type Errand = "none" | "move" | "stop";

export interface Host {
  setup(): { draft: Draft; stops: Stops; isProfiled: boolean };
  show(state: State): void;
  /** It follows each `show`, and each request. */
  showErrand(state: State, errand: Errand): void;
  placeStops(placed: Placed[]): void;
  showCompiler(report: CompilerReport): void;
}

export class Run {
  readonly #channel = new Channel((reply, number) => this.#receive(reply, number));
  #state: State = { kind: "none" };
  #errand: Errand = "none";
  /** The number of the latest request that has had the stops in it. */
  #stopsRequest = 0;
  #ultimatum: ReturnType<typeof setTimeout> | undefined;

  constructor(private readonly host: Host) {}

  get #isLoaded(): boolean {
    return this.#state.kind === "report" || this.#state.kind === "loading";
  }

  prepare() {
    void this.#channel.prepare();
  }

  /** Loads the program anew, and makes a first move if there is one. */
  start(move?: Move) {
    this.#leave({ kind: "loading" });
    this.#stopsRequest = this.#channel.send({ kind: "load", ...this.host.setup(), move });
    this.#undertake("move");
  }

  move(move: Move) {
    const isOver = this.#state.kind === "report" && hasEnded(this.#state.view) && !this.#channel.isBehind;
    if (this.#isLoaded && !(isOver && move === "continue")) {
      this.#channel.send({ kind: "move", move });
      this.#undertake("move");
    } else {
      // A first step stops before the first instruction.
      this.start(move === "continue" ? move : undefined);
    }
  }

  stop() {
    if (!this.#isLoaded) return;
    this.#channel.send({ kind: "pause" });
    // The engine may still be on its way, and then there is nothing to keep.
    const outcome = this.#state.kind === "loading" ? "none" : "abandoned";
    this.#ultimatum ??= setTimeout(() => this.#leave({ kind: outcome }), patienceMilliseconds);
    this.#undertake("stop");
  }

  stopAt(stops: Stops) {
    if (this.#isLoaded) this.#stopsRequest = this.#channel.send({ kind: "stops", stops });
    // Only a run can tell where they lie.
    else if (stops.breakpoints.length + stops.watches.length > 0) this.start();
  }

  tell(request: Request & { kind: "feed" | "profile" | "compiler" }) {
    if (this.#isLoaded) this.#channel.send(request);
  }

  discard() {
    this.#leave({ kind: "none" });
  }

  #undertake(errand: Errand) {
    this.#errand = errand;
    this.host.showErrand(this.#state, errand);
  }

  #leave(state: State) {
    // A worker that owes a report is ended, and so stops at once.
    if (this.#state.kind === "report" && this.#state.phase === "moving")
      this.#channel.send({ kind: "pause" });
    this.#channel.forget();
    this.#enter(state);
  }

  #enter(state: State) {
    if (!this.#channel.isBehind) {
      clearTimeout(this.#ultimatum);
      this.#ultimatum = undefined;
      this.#errand = "none";
    }
    this.#state = state;
    this.host.show(state);
    this.host.showErrand(state, this.#errand);
  }

  #receive(reply: Reply, number: number) {
    switch (reply.kind) {
      case "placed":
        if (number >= this.#stopsRequest) this.host.placeStops(reply.placed);
        break;
      case "compiler":
        this.host.showCompiler(reply);
        break;
      case "refusal":
        this.#leave(reply);
        break;
      default:
        // After Stop, nothing on the page moves but to where the run has come to rest.
        if (this.#errand !== "stop" || !this.#channel.isBehind) this.#enter(reply);
    }
  }
}
