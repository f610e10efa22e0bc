// A program with all that a run of it needs. Links and saved work hold one.

export const languages = {
  usm: { title: "USM", extensions: ["usd", "usm"], usual: "", dialects: [] as string[] },
  karma: { title: "Karma", extensions: ["karma", "kar"], usual: "Default dialect", dialects: ["wide"] },
  slip: { title: "SLIP", extensions: ["slip"], usual: "Default dialect", dialects: ["8bit"] },
  soulmate: {
    title: "SoulMate",
    extensions: ["sm", "soulmate"],
    usual: "Guess the dialect",
    dialects: ["asm", "raw"],
  },
  blarb: {
    title: "Blarb",
    extensions: ["blarb"],
    usual: "Guess the dialect",
    dialects: ["2017", "1.1", "1.2", "2020"],
  },
} satisfies Record<string, { title: string; extensions: string[]; usual: string; dialects: string[] }>;

export type Language = keyof typeof languages;

export interface Draft {
  language: Language;
  /** Empty for the usual one. */
  dialect: string;
  program: string;
  input: string;
  /** Whether the program asks for more once it has read the input. */
  waits: boolean;
  /** For Blarb, with spaces between them. */
  arguments: string;
}

/** Why a link or a file cannot be made or opened. Its message is for the user. */
export class Refusal extends Error {}

export function isLanguage(name: unknown): name is Language {
  return typeof name === "string" && Object.hasOwn(languages, name);
}

export function blank(language: Language): Draft {
  return { language, dialect: "", program: "", input: "", waits: true, arguments: "" };
}

/** Checks what has come from outside. A field that it lacks keeps its default. */
export function asDraft(value: unknown): Draft | undefined {
  if (typeof value !== "object" || value === null || !("language" in value) || !isLanguage(value.language)) {
    return undefined;
  }
  const usual = blank(value.language);
  const fields = Object.entries(value).filter(([key]) => Object.hasOwn(usual, key));
  const draft: Draft = { ...usual, ...Object.fromEntries(fields) };
  const isWellTyped = Object.entries(usual).every(
    ([key, own]) => typeof draft[key as keyof Draft] === typeof own,
  );
  return isWellTyped && ["", ...languages[draft.language].dialects].includes(draft.dialect)
    ? draft
    : undefined;
}

/** The dialect that a `#!` line names. */
export function dialectInText({ language, program }: Draft): string | undefined {
  const [, name] = /^#! ?\/.*--dialect[ =](\S+)/.exec(program) ?? [];
  return languages[language].dialects.find((own) => own === name);
}

/** As both WebAssembly modules take it. */
export function draftJson(draft: Draft): string {
  return JSON.stringify({ ...draft, arguments: draft.arguments.split(" ").filter(Boolean) });
}
