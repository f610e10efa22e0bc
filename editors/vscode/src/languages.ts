// The five languages, and the dialect that the settings give a file.

import { type TextDocument, workspace } from "vscode";

export const languages = ["usm", "karma", "slip", "soulmate", "blarb"];

export const isProgram = (document: TextDocument) => languages.includes(document.languageId);

export const dialects = () => workspace.getConfiguration("esojit").get<Record<string, string>>("dialect", {});

/** An option would override the `#!` line, which a mere setting must not. */
export function dialectOption(document: TextDocument, language = document.languageId): string | undefined {
  return /^#! ?\/.*--dialect\b/.test(document.lineAt(0).text) ? undefined : dialects()[language];
}
