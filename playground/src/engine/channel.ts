// A worker with the engine in it, which can be thrown away at any time.

import address from "../../generated/engine/esojit_bg.wasm?url";
import { lazyModule, reasonOf } from "../modules.ts";
import type { Numbered, Reply, Request } from "./protocol.ts";

const module = lazyModule(address);

export class Channel {
  #worker: Promise<Worker> | undefined;
  #sent = 0;
  /** The latest request that a report is to follow. */
  #awaited = 0;
  #answered = 0;
  /** Replies to earlier requests are of no use any more. */
  #first = 0;

  constructor(private readonly receive: (reply: Reply, number: number) => void) {}

  /** Whether a report is still owed. */
  get isBehind(): boolean {
    return this.#answered < this.#awaited;
  }

  /** Fetches the engine ahead of its use. A failure is told only when a request meets it. */
  prepare(): Promise<Worker> {
    if (this.#worker) return this.#worker;
    const worker = this.#spawn();
    worker.catch(() => {
      if (this.#worker === worker) this.#worker = undefined;
    });
    return (this.#worker = worker);
  }

  /** Gives the request's number. */
  send(content: Request): number {
    const request: Numbered<Request> = { number: ++this.#sent, content };
    if (content.kind !== "compiler") this.#awaited = request.number;
    this.prepare().then(
      (worker) => worker.postMessage(request),
      (error: unknown) => {
        if (request.number >= this.#first) this.#fail("unavailable", reasonOf(error));
      },
    );
    return request.number;
  }

  /** Ignores all replies to what has been sent. A worker that may be stuck is ended. */
  forget() {
    if (this.isBehind) this.#end();
    this.#answered = this.#sent;
    this.#first = this.#sent + 1;
  }

  #end() {
    this.#worker?.then(
      (worker) => worker.terminate(),
      () => undefined,
    );
    this.#worker = undefined;
  }

  #fail(kind: "crash" | "unavailable", message: string) {
    this.#end();
    this.forget();
    this.receive({ kind, message }, this.#sent);
  }

  async #spawn(): Promise<Worker> {
    const compiled = await module();
    const worker = new Worker(new URL("worker.ts", import.meta.url), { type: "module", name: "engine" });
    worker.postMessage(compiled);
    worker.onerror = () => this.#fail("unavailable", "its worker did not start");
    worker.onmessage = ({ data: { number, content } }: MessageEvent<Numbered<Reply>>) => {
      if (content.kind === "crash" || content.kind === "unavailable") {
        this.#fail(content.kind, content.message);
      } else if (number >= this.#first) {
        if (content.kind === "report" || content.kind === "refusal") this.#answered = number;
        this.receive(content, number);
      }
    };
    return worker;
  }
}
