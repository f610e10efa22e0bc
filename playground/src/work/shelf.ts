// The programs that a person has written. Nothing here overwrites what this tab has not seen.

import type { Draft } from "../draft.ts";
import type { Stops } from "../stops/stops.ts";
import * as storage from "./storage.ts";

export interface Program extends storage.Entry {
  id: string;
  /** What the storage held for it when this tab last read or wrote that. */
  stored?: string;
  /** The file of the example that it still is. */
  example?: string;
  /** As this tab has them. */
  stops?: Stops;
}

/** `copied` means that another tab had changed or deleted it, so this version has become a new program. */
export type Saving = "saved" | "copied" | "refused";

/** It is on the shelf once it has been saved. */
export function newProgram(name: string, draft: Draft): Program {
  return { id: storage.newId(), name, draft, edited: 0 };
}

export class Shelf {
  /** Each version of a program is one object, to which the editor ties its undo. */
  readonly #seen = new Map<string, Program>();
  /** What the browser has refused to store lasts as long as this tab. */
  readonly #unsaved = new Set<Program>();

  get hasUnsaved(): boolean {
    return this.#unsaved.size > 0;
  }

  isUnsaved(program: Program): boolean {
    return this.#unsaved.has(program);
  }

  /** The latest first. */
  get programs(): Program[] {
    const all = new Set([...this.#unsaved, ...storage.ids().flatMap((id) => this.#load(id) ?? [])]);
    return [...all].sort((one, other) => other.edited - one.edited);
  }

  #load(id: string): Program | undefined {
    const stored = storage.read(id);
    if (stored !== this.#seen.get(id)?.stored) {
      const entry = storage.parse(stored ?? "");
      if (!entry) return undefined;
      this.#seen.set(id, { ...entry, id, stored });
    }
    return this.#seen.get(id);
  }

  save(program: Program): Saving {
    const isStale = storage.read(program.id) !== program.stored;
    if (isStale) {
      this.#seen.delete(program.id);
      Object.assign(program, { id: storage.newId(), stored: undefined });
    }
    if (program.stored === undefined) program.name = this.#freeName(program);
    Object.assign(program, { edited: Date.now(), example: undefined });
    const stored = storage.write(program.id, program);
    if (stored === undefined) {
      this.#unsaved.add(program);
      return "refused";
    }
    program.stored = stored;
    this.#seen.set(program.id, program);
    this.#unsaved.delete(program);
    return isStale ? "copied" : "saved";
  }

  #freeName(program: Program): string {
    const rivals = this.programs.filter(
      (other) => other !== program && other.draft.language === program.draft.language,
    );
    let name = program.name;
    for (let count = 2; rivals.some((other) => other.name === name); count++)
      name = `${program.name} ${count}`;
    return name;
  }

  /** Saving it again brings it back. */
  remove(program: Program) {
    if (storage.read(program.id) === program.stored) storage.remove(program.id);
    this.#seen.delete(program.id);
    this.#unsaved.delete(program);
    program.stored = undefined;
    // There may be room now.
    for (const other of [...this.#unsaved]) this.save(other);
  }
}
