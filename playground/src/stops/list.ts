// The list of breakpoints and watches, in which their conditions are written.

import { button, byId, make, setText } from "../dom.ts";
import type { Editor } from "../editor/editor.ts";
import type { Placed } from "../engine/types.ts";
import type { Breakpoint, Stops, Watch } from "./stops.ts";

interface Listener {
  /** By the person's hand. */
  changed(): void;
  notify(text: string): void;
}

const nameOf = (stop: Breakpoint | Watch) => ("line" in stop ? `line ${stop.line}` : stop.value);

/** The editor has the breakpoints, as they move with its text. */
export class StopList {
  readonly #rows = byId("stop-list", HTMLElement);
  #watches: Watch[] = [];
  /** What the rows were made for. They are made anew only if that changes, so as to keep the focus. */
  #drawn = "";

  constructor(
    private readonly editor: Editor,
    private readonly listener: Listener,
  ) {
    const [field, add] = [byId("watched", HTMLInputElement), byId("add-watch", HTMLButtonElement)];
    field.addEventListener("input", () => (add.disabled = field.value.trim() === ""));
    byId("new-watch", HTMLFormElement).addEventListener("submit", (event) => {
      event.preventDefault();
      this.#watches = [...this.#watches, { value: field.value.trim(), condition: "" }];
      field.value = "";
      field.focus();
      add.disabled = true;
      listener.changed();
    });
  }

  get stops(): Stops {
    return { breakpoints: this.editor.breakpoints, watches: this.#watches };
  }

  set stops({ breakpoints, watches }: Stops) {
    this.editor.breakpoints = breakpoints;
    this.#watches = watches;
    this.draw();
  }

  draw() {
    const all = [...this.editor.breakpoints, ...this.#watches];
    const names = JSON.stringify(all.map(nameOf));
    if (names !== this.#drawn)
      this.#rows.replaceChildren(...all.map((stop, index) => this.#row(stop, index)));
    this.#drawn = names;
    this.#rows.querySelectorAll("input").forEach((field, index) => {
      if (field !== document.activeElement) field.value = all[index]?.condition ?? "";
    });
  }

  /** Takes what the engine has made of the stops. One that is refused for what was typed stays, to be mended. */
  place(placed: Placed[]) {
    const wanted = this.editor.breakpoints;
    const errors = new Map(
      [...wanted, ...this.#watches].map((stop, index) => [nameOf(stop), placed[index]?.error ?? ""]),
    );
    this.editor.breakpoints = wanted.flatMap(({ line, condition }, index) => {
      const found = placed[index]?.line;
      if (found ?? condition) return [{ line: found ?? line, condition }];
      this.listener.notify(`No instruction runs from line ${line} on, so it has no breakpoint.`);
      return [];
    });
    this.draw();
    for (const problem of this.#rows.querySelectorAll<HTMLElement>(".problem")) {
      setText(problem, errors.get(problem.parentElement?.ariaLabel ?? "") ?? "");
    }
  }

  /** There are none without a run. */
  showValues(values: (string | null)[] | undefined) {
    this.#rows.querySelectorAll<HTMLElement>(".value").forEach((element, index) => {
      setText(element, values ? (values[index] ?? "nothing") : "");
    });
  }

  #row(stop: Breakpoint | Watch, index: number): HTMLElement {
    const name = nameOf(stop);
    const field = make("input", "");
    Object.assign(field, { placeholder: "if…", ariaLabel: `Condition of ${name}`, spellcheck: false });
    field.autocapitalize = "off";
    field.addEventListener("change", () => this.#change(index, field.value.trim()));
    const remove = button("×", () => {
      byId("watched", HTMLElement).focus({ preventScroll: true });
      this.#change(index, undefined);
    });
    remove.title = remove.ariaLabel = `Remove ${name}`;
    const subject =
      "line" in stop
        ? make("span", "subject", make("span", "dot"), `Line ${stop.line}`)
        : make("span", "subject", make("code", "", name), " ", make("b", "value"));
    const problem = make("small", "problem bad");
    problem.role = "alert";
    const row = make("li", "", subject, field, remove, problem);
    row.ariaLabel = name;
    return row;
  }

  /** Gives the stop in a row a new condition, or else removes it. */
  #change(row: number, condition: string | undefined) {
    const changed = <Stop>(stops: Stop[], place: number) =>
      stops.flatMap((stop, index) =>
        index !== place ? [stop] : condition === undefined ? [] : [{ ...stop, condition }],
      );
    const { breakpoints, watches } = this.stops;
    this.stops = {
      breakpoints: changed(breakpoints, row),
      watches: changed(watches, row - breakpoints.length),
    };
    this.listener.changed();
  }
}
