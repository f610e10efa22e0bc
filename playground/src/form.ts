// The controls that hold the draft.

import { byId, setOptions, setText } from "./dom.ts";
import { dialectInText, type Draft, isLanguage, type Language, languages } from "./draft.ts";
import type { Editor } from "./editor/editor.ts";
import { examples } from "./examples.ts";
import { hasLibrary } from "./panels/library.ts";
import type { Program } from "./work/shelf.ts";

interface Listener {
  edited(): void;
  languageChosen(language: Language): void;
  exampleChosen(file: string): void;
}

export class Form {
  #language: Language = "usm";
  readonly #languages = byId("language", HTMLSelectElement);
  readonly #dialects = byId("dialect", HTMLSelectElement);
  readonly #examples = byId("example", HTMLSelectElement);
  readonly #input = byId("input", HTMLTextAreaElement);
  readonly #waits = byId("waits", HTMLInputElement);
  readonly #hints = byId("hints", HTMLInputElement);
  readonly #arguments = byId("arguments", HTMLInputElement);

  constructor(
    private readonly editor: Editor,
    listener: Listener,
  ) {
    setOptions(
      this.#languages,
      Object.entries(languages).map(([name, { title }]) => [name, title]),
    );
    this.#languages.addEventListener("change", () => {
      if (isLanguage(this.#languages.value)) listener.languageChosen(this.#languages.value);
    });
    this.#examples.addEventListener("change", () => {
      if (this.#examples.value) listener.exampleChosen(this.#examples.value);
    });
    for (const control of [this.#dialects, this.#hints]) {
      control.addEventListener("change", () => editor.readAs(this.draft, this.#hints.checked));
    }
    for (const control of [this.#dialects, this.#input, this.#waits, this.#arguments]) {
      control.addEventListener("input", () => listener.edited());
    }
  }

  get language(): Language {
    return this.#language;
  }

  get draft(): Draft {
    return {
      language: this.#language,
      dialect: this.#dialects.value,
      program: this.editor.text,
      input: this.#input.value,
      waits: this.#waits.checked,
      arguments: this.#arguments.value,
    };
  }

  show(program: Program) {
    const { draft } = program;
    const { language } = draft;
    const { usual, dialects } = languages[language];
    this.#languages.value = this.#language = language;
    setOptions(this.#dialects, [["", usual], ...dialects.map((name) => [name, name] as const)]);
    setOptions(this.#examples, [
      ["", "Examples…"],
      ...examples[language].map(({ file, title }) => [file, title] as const),
    ]);
    this.#dialects.value = draft.dialect;
    this.#dialects.hidden = dialects.length === 0;
    this.#input.value = draft.input;
    this.#waits.checked = draft.waits;
    this.#arguments.value = draft.arguments;
    this.#arguments.hidden = language !== "blarb";
    byId("show-library", HTMLElement).hidden = !hasLibrary(language);
    byId("manual", HTMLAnchorElement).href = `manual/${language}.html`;
    this.editor.show(program, draft.program);
    this.editor.readAs(draft, this.#hints.checked);
    this.showName(program);
  }

  /** It follows each edit, as the first line may choose a dialect too. */
  showName({ name, example, draft }: Program) {
    const named = dialectInText(draft);
    const [unchosen] = this.#dialects.options;
    if (unchosen) unchosen.text = named ? `${named}, as line 1 says` : languages[draft.language].usual;
    this.#examples.value = example ?? "";
    setText(byId("program-name", HTMLElement), name);
  }
}
