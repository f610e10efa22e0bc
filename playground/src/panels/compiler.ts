// What the compiler has made of the run, and of the loop under the cursor.

import { byId, count, make } from "../dom.ts";
import type { CompilerReport } from "../engine/protocol.ts";
import type { State } from "../engine/run.ts";

const frame = byId("compiler", HTMLElement);

function duration(milliseconds: number): string {
  if (milliseconds >= 1000) return `${(milliseconds / 1000).toFixed(2)} s`;
  return `${milliseconds.toFixed(milliseconds < 10 ? 1 : 0)} ms`;
}

function figure(name: string, value: string): HTMLElement {
  const element = make("div", "", make("dt", "", name), make("dd", "", value));
  element.dataset.figure = name;
  return element;
}

function listing(title: string, text: string): HTMLElement {
  const code = make("pre", "", text);
  Object.assign(code, { tabIndex: 0, role: "group", ariaLabel: title });
  return make("section", "", make("h3", "", title), code);
}

/** The IR starts with the region's way in, and the loop is further down. */
function scrollToLoop(code: HTMLElement) {
  const start = code.textContent.search(/^\s*(header|loop)\b/m);
  if (start < 0 || !code.firstChild) return;
  const line = new Range();
  line.setStart(code.firstChild, start);
  line.setEnd(code.firstChild, start + 1);
  code.scrollTop += line.getBoundingClientRect().top - code.getBoundingClientRect().top;
}

function remarks({ line, compilation: { obstacle, regions, region } }: CompilerReport): string[] {
  const all = obstacle === null ? [] : [`Programs run slower here, as code is not compiled: ${obstacle}.`];
  if (region && (line < region.firstLine || line > region.lastLine)) {
    all.push(`Line ${line} has not been compiled. This is the nearest code that has.`);
  } else if (!region && obstacle === null) {
    all.push(
      regions === 0
        ? "Nothing has run for long enough to be compiled."
        : `Line ${line} has not been compiled.`,
    );
  }
  return all;
}

export class CompilerPanel {
  #state: State = { kind: "none" };
  /** The line that has been asked about since the run last moved. */
  #asked: number | undefined;
  #listings: { region: string; element: HTMLElement } | undefined;

  constructor(private readonly ask: (line: number) => void) {}

  showRun(state: State) {
    this.#state = state;
    this.#asked = undefined;
    if (state.kind === "report" && state.phase !== "moving") return;
    const advice =
      state.kind === "report" || state.kind === "loading"
        ? "The compiler’s work is shown when the run ends or pauses."
        : "Press Run. This then shows what the compiler has made of the loop under the cursor.";
    this.#listings = undefined;
    frame.replaceChildren(make("p", "gap", advice));
  }

  /** Printing code takes time, so it is asked for only while the run rests. */
  lookAt(line: number) {
    if (this.#state.kind !== "report" || this.#state.phase === "moving" || line === this.#asked) return;
    this.ask((this.#asked = line));
  }

  show(report: CompilerReport) {
    if (report.line !== this.#asked) return;
    const { compileMilliseconds, regions, recovered, region } = report.compilation;
    const found = recovered.filter((own) => own.count > 0).map((own) => `${own.what}: ${count(own.count)}`);
    const figures = make(
      "dl",
      "figures",
      figure("Run time", duration(report.runMilliseconds)),
      figure("Compiling", duration(compileMilliseconds)),
      figure("Regions", count(regions)),
      figure("Recovered", found.join(", ") || "nothing"),
    );
    const summary = make("div", "", figures, ...remarks(report).map((remark) => make("p", "gap", remark)));
    const key = JSON.stringify(region);
    if (this.#listings?.region === key) {
      // The listings keep their place.
      frame.firstElementChild?.replaceWith(summary);
    } else if (region) {
      const { firstLine, lastLine, isALoop, ir, wasm } = region;
      const lines = firstLine === lastLine ? `line ${firstLine}` : `lines ${firstLine} to ${lastLine}`;
      const element = make(
        "div",
        "listings",
        listing(`IR of ${isALoop ? "the loop in " : ""}${lines}`, ir),
        listing("WebAssembly", wasm),
      );
      this.#listings = { region: key, element };
      frame.replaceChildren(summary, element);
      element.querySelectorAll("pre").forEach(scrollToLoop);
    } else {
      this.#listings = undefined;
      frame.replaceChildren(summary);
    }
  }
}
