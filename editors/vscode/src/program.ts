// The file that a command is to run.

import { dirname } from "node:path";
import { commands, type TextDocument, type Uri, window, workspace } from "vscode";
import { isProgram } from "./languages.ts";

async function explainTrust() {
  const message = "A program runs with your rights, so esojit only runs one in a workspace that you trust.";
  if (await window.showWarningMessage(message, "Manage Trust")) {
    await commands.executeCommand("workbench.trust.manage");
  }
}

/** The given file or else the active one, as it is on disk after saving. Tells the user if it cannot be run. */
export async function savedProgram(uri?: Uri): Promise<TextDocument | undefined> {
  if (!workspace.isTrusted) {
    void explainTrust();
    return undefined;
  }
  const document = uri ? await workspace.openTextDocument(uri) : window.activeTextEditor?.document;
  if (!document || !isProgram(document) || !["file", "untitled"].includes(document.uri.scheme)) {
    void window.showErrorMessage("Open a USM, Karma, SLIP, SoulMate or Blarb file first.");
    return undefined;
  }
  // It may include the others.
  for (const other of workspace.textDocuments) {
    if (isProgram(other) && other.isDirty && !other.isUntitled && !(await other.save())) return undefined;
  }
  if (!document.isUntitled) return document;
  const saved = await workspace.save(document.uri);
  return saved && savedProgram(saved);
}

export const workingDirectory = (program: Uri) =>
  workspace.getWorkspaceFolder(program)?.uri.fsPath ?? dirname(program.fsPath);
