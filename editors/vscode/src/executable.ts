// The esojit executable, or advice on how to get it.

import { homedir } from "node:os";
import { commands, window, workspace } from "vscode";
import { locate } from "./locate.ts";

async function reportMissing(setting: string) {
  const message =
    `Cannot find the executable "${setting}". ` +
    "Install esojit and put it on the PATH, or give its place in the setting esojit.path.";
  if (await window.showErrorMessage(message, "Open the Setting")) {
    await commands.executeCommand("workbench.action.openSettings", "esojit.path");
  }
}

/** Tells the user if there is none. */
export function findExecutable(): string | undefined {
  const setting = workspace.getConfiguration("esojit").get("path", "").trim() || "esojit";
  const found = locate(setting, {
    home: homedir(),
    searchPath: process.env.PATH ?? "",
    folder: workspace.isTrusted ? workspace.workspaceFolders?.[0]?.uri.fsPath : undefined,
  });
  if (!found) void reportMissing(setting);
  return found;
}
