// Checks a draft once typing pauses.

import type { Draft } from "../draft.ts";
import type { Reader } from "./reader.ts";
import type { Finding } from "./types.ts";

const pauseMilliseconds = 250;

export class Checker {
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    private readonly reader: Reader,
    private readonly show: (findings: Finding[]) => void,
  ) {}

  check(draft: Draft) {
    this.reader.read(draft);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => void this.#ask(), pauseMilliseconds);
  }

  async #ask() {
    const findings = await this.reader.ask({ kind: "findings" });
    if (findings) this.show(findings);
  }
}
