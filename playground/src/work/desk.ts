// Which program is open, and keeping it as it is edited.

import { blank, type Draft, type Language } from "../draft.ts";
import { example, examples } from "../examples.ts";
import type { Stops } from "../stops/stops.ts";
import { newProgram, type Program, Shelf } from "./shelf.ts";
import { lastPlace, notePlace, readStops, writeStops } from "./storage.ts";

interface Listener {
  opened(program: Program): void;
  /** The shelf has changed, or the open program's name. */
  saved(): void;
  notify(text: string): void;
}

function fromExample(language: Language, wanted?: string): Program {
  const { file, title, draft } = example(language, wanted);
  return { ...newProgram(title, draft), example: file };
}

/** An example or a link has no lasting id until it is edited, so its text stands for it. */
function stopsKey({ id, stored, edited, draft }: Program): string {
  if (stored !== undefined || edited > 0) return id;
  let hash = 0;
  for (const character of draft.program) hash = (Math.imul(hash, 31) + character.charCodeAt(0)) >>> 0;
  return `${draft.language}.${hash}`;
}

export class Desk {
  readonly shelf = new Shelf();
  #program: Program;
  /** The notice of that outlasts the typing which caused it. */
  #isCopy = false;

  constructor(private readonly listener: Listener) {
    const { language, open } = lastPlace() ?? { language: "karma", open: "" };
    this.#program = examples[language].some(({ file }) => file === open)
      ? fromExample(language, open)
      : (this.shelf.programs.find(({ id }) => id === open) ?? this.#latestIn(language));
  }

  get program(): Program {
    return this.#program;
  }

  get stops(): Stops {
    return (this.#program.stops ??= readStops(stopsKey(this.#program)));
  }

  keepStops(stops: Stops) {
    this.#program.stops = stops;
    writeStops(stopsKey(this.#program), stops);
  }

  #latestIn(language: Language): Program {
    return this.shelf.programs.find(({ draft }) => draft.language === language) ?? fromExample(language);
  }

  /** Until it is edited, it is only in the address. */
  openLinked(draft: Draft) {
    this.#show(newProgram("From a link", draft));
  }

  openLanguage(language: Language) {
    this.open(this.#latestIn(language));
  }

  openExample(file: string) {
    this.open(fromExample(this.#program.draft.language, file));
  }

  openBlank() {
    this.open(newProgram("Untitled", blank(this.#program.draft.language)));
  }

  open(program: Program) {
    this.#show(program);
    this.#notePlace();
  }

  #show(program: Program) {
    this.#program = program;
    this.#isCopy = false;
    this.listener.notify("");
    this.listener.opened(program);
  }

  /** From here on, a reload gives this program and not the link that it came from. */
  #notePlace() {
    const { id, example, draft } = this.#program;
    notePlace({ language: draft.language, open: example ?? id });
    if (location.hash) history.replaceState(null, "", location.pathname + location.search);
  }

  edit(draft: Draft) {
    this.#program.draft = draft;
    if (!this.#isCopy) this.listener.notify("");
    this.save(this.#program);
  }

  save(program: Program) {
    if (this.shelf.save(program) === "copied") {
      this.#isCopy = true;
      this.listener.notify(
        `Another tab has changed this program, so your version is kept as “${program.name}”.`,
      );
    }
    if (program.stops) writeStops(program.id, program.stops);
    if (program === this.#program) this.#notePlace();
    this.listener.saved();
  }

  remove(program: Program) {
    this.shelf.remove(program);
    if (program.id === this.#program.id) this.openLanguage(program.draft.language);
    this.listener.saved();
  }
}
