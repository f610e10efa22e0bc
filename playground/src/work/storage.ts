// The browser's storage, which may refuse, and may hold anything. Every key must stay readable.

import { asDraft, type Draft, isLanguage, type Language, languages } from "../draft.ts";
import { asStops, type Stops } from "../stops/stops.ts";

/** A language's name may follow, as well as an id. */
const programPrefix = "esojit.v1.draft.";
const stopsPrefix = "esojit.v1.stops.";
const languageKey = "esojit.v1.language";
const openKey = "esojit.v1.open";

export interface Entry {
  name: string;
  /** When it was last edited, in milliseconds since 1970. */
  edited: number;
  draft: Draft;
}

function attempt<T>(use: () => T): T | undefined {
  try {
    return use();
  } catch {
    return undefined;
  }
}

export const newId = () => crypto.getRandomValues(new Uint32Array(2)).join("-");

export function ids(): string[] {
  const keys = attempt(() => Object.keys(localStorage)) ?? [];
  return keys.filter((key) => key.startsWith(programPrefix)).map((key) => key.slice(programPrefix.length));
}

export function read(id: string): string | undefined {
  return attempt(() => localStorage.getItem(programPrefix + id)) ?? undefined;
}

export function parse(text: string): Entry | undefined {
  const value = attempt((): unknown => JSON.parse(text));
  const draft = asDraft(value);
  if (!draft) return undefined;
  const { name, edited } = value as Record<string, unknown>;
  return {
    name: typeof name === "string" ? name : `${languages[draft.language].title} draft`,
    edited: typeof edited === "number" ? edited : 0,
    draft,
  };
}

/** Gives what it has stored, if it could. */
export function write(id: string, { name, edited, draft }: Entry): string | undefined {
  const text = JSON.stringify({ ...draft, name, edited });
  return attempt(() => {
    localStorage.setItem(programPrefix + id, text);
    return text;
  });
}

export function remove(id: string) {
  attempt(() => localStorage.removeItem(programPrefix + id));
  attempt(() => localStorage.removeItem(stopsPrefix + id));
}

export function readStops(key: string): Stops {
  return asStops(attempt((): unknown => JSON.parse(localStorage.getItem(stopsPrefix + key) ?? "")));
}

export function writeStops(key: string, stops: Stops) {
  attempt(() => {
    if (stops.breakpoints.length + stops.watches.length === 0) localStorage.removeItem(stopsPrefix + key);
    else localStorage.setItem(stopsPrefix + key, JSON.stringify(stops));
  });
}

/** What is open: a program's id, or an example's file. */
export interface Place {
  language: Language;
  open: string;
}

/** A reload comes back to this tab's place, and a new tab goes to the last of any. */
const memories = [() => sessionStorage, () => localStorage];

export function lastPlace(): Place | undefined {
  for (const memory of memories) {
    const language = attempt(() => memory().getItem(languageKey));
    if (isLanguage(language)) return { language, open: memory().getItem(openKey) ?? language };
  }
  return undefined;
}

export function notePlace({ language, open }: Place) {
  for (const memory of memories) {
    attempt(() => {
      memory().setItem(languageKey, language);
      memory().setItem(openKey, open);
    });
  }
}
