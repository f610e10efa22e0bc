// Programs as files on the person's disk.

import { make } from "../dom.ts";
import { blank, type Language, languages, Refusal } from "../draft.ts";
import { newProgram, type Program } from "./shelf.ts";

const largestFile = 16 << 20;

/** As the command reads a source. */
function decode(bytes: Uint8Array): string {
  const mark = bytes.subarray(0, 2).join();
  if (mark === "255,254") return new TextDecoder("utf-16le").decode(bytes);
  if (mark === "254,255") return new TextDecoder("utf-16be").decode(bytes);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

/** The language is the one to take if the file's extension names none. */
export async function readFile(file: File, language: Language): Promise<Program> {
  if (file.size > largestFile) throw new Refusal(`${file.name} is too large: a file may have 16 MiB.`);
  const bytes = await file.arrayBuffer().catch(() => {
    throw new Refusal(`${file.name} cannot be read.`);
  });
  const program = decode(new Uint8Array(bytes));
  if (program.includes("\0")) throw new Refusal(`${file.name} is not text.`);
  const [, stem = file.name, extension = ""] = /^(.+)\.(\w+)$/.exec(file.name) ?? [];
  const named = (Object.keys(languages) as Language[]).find((own) =>
    languages[own].extensions.includes(extension.toLowerCase()),
  );
  return newProgram(stem, { ...blank(named ?? language), program });
}

export function download({ name, draft }: Program) {
  const link = make("a", "");
  link.download = `${name}.${languages[draft.language].extensions[0]}`;
  // A browser may add `.txt` to text.
  link.href = URL.createObjectURL(new Blob([draft.program], { type: "application/octet-stream" }));
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
