// Asks the worker that reads programs.

import address from "../../generated/reader/esojit_bg.wasm?url";
import type { Draft } from "../draft.ts";
import { lazyModule, reasonOf } from "../modules.ts";
import type { Answers, Question, Reply, Request } from "./protocol.ts";

/** A worker that has been busy for so long with a draft that is gone is replaced. */
const patienceMilliseconds = 1000;

const module = lazyModule(address);

interface Pending {
  since: number;
  settle(json: string | undefined): void;
}

export class Reader {
  #worker: Promise<Worker> | undefined;
  #draft: Draft | undefined;
  /** The draft that the worker has. */
  #sent: Draft | undefined;
  readonly #pending: Pending[] = [];

  constructor(private readonly failed: (reason: string) => void) {}

  /** Later questions are about this. */
  read(draft: Draft) {
    this.#draft = draft;
    if (performance.now() - (this.#pending[0]?.since ?? Infinity) > patienceMilliseconds) this.#end();
  }

  /** There is no answer if the worker has failed, or if the draft that was asked about has changed. */
  async ask<Kind extends Question["kind"]>(
    question: Question & { kind: Kind },
  ): Promise<Answers[Kind] | undefined> {
    const draft = this.#draft;
    const request: Request = { question, draft: draft === this.#sent ? undefined : draft };
    this.#sent = draft;
    const worker = (this.#worker ??= this.#spawn());
    worker.then(
      (own) => own.postMessage(request),
      (error: unknown) => this.#fail(reasonOf(error)),
    );
    const json = await new Promise<string | undefined>((settle) => {
      this.#pending.push({ since: performance.now(), settle });
    });
    const isStale = draft !== this.#draft && !("language" in question);
    return json === undefined || isStale ? undefined : (JSON.parse(json) as Answers[Kind]);
  }

  #end() {
    this.#worker?.then(
      (worker) => {
        worker.onmessage = null;
        worker.terminate();
      },
      () => undefined,
    );
    this.#worker = this.#sent = undefined;
    for (const pending of this.#pending.splice(0)) pending.settle(undefined);
  }

  #fail(reason: string) {
    this.#end();
    this.failed(reason);
  }

  async #spawn(): Promise<Worker> {
    const compiled = await module();
    const worker = new Worker(new URL("worker.ts", import.meta.url), { type: "module", name: "reader" });
    worker.postMessage(compiled);
    worker.onerror = () => this.#fail("its worker did not start");
    worker.onmessage = ({ data }: MessageEvent<Reply>) => {
      if ("crash" in data) this.#fail(data.crash);
      else this.#pending.shift()?.settle(data.json);
    };
    return worker;
  }
}
