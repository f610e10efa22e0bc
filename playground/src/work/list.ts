// The dialog that lists a person's programs.

import { button, byId, make, setText } from "../dom.ts";
import { languages, Refusal } from "../draft.ts";
import type { Desk } from "./desk.ts";
import { download, readFile } from "./files.ts";
import type { Program } from "./shelf.ts";

export class ProgramList {
  readonly #dialog = byId("programs", HTMLDialogElement);
  readonly #rows = byId("program-list", HTMLElement);
  readonly #problems = byId("file-problems", HTMLElement);
  /** They can be brought back for as long as this tab lasts. */
  readonly #deleted = new Set<Program>();

  constructor(private readonly desk: Desk) {
    byId("show-programs", HTMLElement).addEventListener("click", () => {
      setText(this.#problems, "");
      this.#draw();
      this.#dialog.showModal();
    });
    byId("new-program", HTMLElement).addEventListener("click", () => {
      desk.openBlank();
      this.#dialog.close();
    });
    const picker = byId("file", HTMLInputElement);
    byId("open-file", HTMLElement).addEventListener("click", () => picker.click());
    picker.addEventListener("change", () => {
      const [file] = picker.files ?? [];
      if (file) void this.#take(file);
      // Or the same file could not be chosen again.
      picker.value = "";
    });
    addEventListener("storage", () => {
      if (this.#dialog.open) this.#draw();
    });
  }

  async #take(file: File) {
    try {
      const program = await readFile(file, this.desk.program.draft.language);
      this.desk.save(program);
      this.#open(program);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      setText(this.#problems, error.message);
    }
  }

  #open(program: Program) {
    this.desk.open(program);
    this.#dialog.close();
  }

  #draw() {
    const deleted = [...this.#deleted].map((program) => this.#deletedRow(program));
    this.#rows.replaceChildren(...this.desk.shelf.programs.map((program) => this.#row(program)), ...deleted);
  }

  #row(program: Program): HTMLElement {
    const name = make("input", "");
    name.value = program.name;
    name.ariaLabel = "Name";
    name.addEventListener("change", () => {
      program.name = name.value.trim() || program.name;
      this.desk.save(program);
      name.value = row.ariaLabel = program.name;
    });
    const edited = new Date(program.edited).toLocaleString("en", { dateStyle: "medium", timeStyle: "short" });
    const details = [languages[program.draft.language].title, program.edited > 0 && edited].filter(Boolean);
    const row = make(
      "li",
      "",
      name,
      make(
        "small",
        "",
        details.join(", "),
        this.desk.shelf.isUnsaved(program) && make("b", "bad", " Not saved"),
      ),
      button("Open", () => this.#open(program)),
      button("Download", () => download(program)),
      button("Delete", () => {
        this.desk.remove(program);
        this.#deleted.add(program);
        this.#replace(row, this.#deletedRow(program));
      }),
    );
    row.ariaLabel = program.name;
    row.ariaCurrent = String(program === this.desk.program);
    return row;
  }

  #deletedRow(program: Program): HTMLElement {
    const restore = button("Restore", () => {
      this.desk.save(program);
      this.#deleted.delete(program);
      this.#replace(row, this.#row(program));
    });
    const row = make("li", "", make("small", "", `“${program.name}” has been deleted.`), restore);
    return row;
  }

  /** In place, so that a second click does not meet another program. */
  #replace(old: HTMLElement, row: HTMLElement) {
    old.replaceWith(row);
    row.querySelector("button")?.focus();
  }
}
