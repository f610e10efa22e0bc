// The dialog in which a bundled library can be read.

import { EditorState } from "@codemirror/state";
import { EditorView, lineNumbers } from "@codemirror/view";
import { byId, setOptions } from "../dom.ts";
import type { Language } from "../draft.ts";
import { grammar } from "../editor/grammars.ts";
import type { Reader } from "../reader/reader.ts";
import type { LibraryFile } from "../reader/types.ts";

const picker = byId("library-file", HTMLSelectElement);
const viewer = new EditorView({ parent: byId("library-text", HTMLElement) });
let language: Language = "blarb";
let files: LibraryFile[] = [];

function showFile() {
  const extensions = [
    lineNumbers(),
    grammar(language, ""),
    EditorState.readOnly.of(true),
    EditorView.contentAttributes.of({ "aria-label": "Library source", tabindex: "0" }),
  ];
  viewer.setState(EditorState.create({ doc: files[picker.selectedIndex]?.[1], extensions }));
}

picker.addEventListener("change", showFile);

export const hasLibrary = (language: Language) => language === "soulmate" || language === "blarb";

export async function openLibrary(reader: Reader, wanted: Language) {
  language = wanted;
  byId("library", HTMLDialogElement).showModal();
  files = (await reader.ask({ kind: "library", language })) ?? [];
  setOptions(
    picker,
    files.map(([name]) => [name, name]),
  );
  showFile();
}
