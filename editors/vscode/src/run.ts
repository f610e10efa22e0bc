// Runs a program in a terminal, where it has a keyboard.

import { homedir } from "node:os";
import { basename } from "node:path";
import { ProcessExecution, Task, tasks, TaskScope, type Uri, workspace } from "vscode";
import { findExecutable } from "./executable.ts";
import { dialectOption } from "./languages.ts";
import { savedProgram, workingDirectory } from "./program.ts";

export async function runInTerminal(uri?: Uri) {
  const document = await savedProgram(uri);
  const executable = document && findExecutable();
  if (!document || !executable) return;

  const program = document.uri.fsPath;
  const dialect = dialectOption(document);
  const words = ["--lang", document.languageId, ...(dialect ? ["--dialect", dialect] : []), program];
  // In a window with no folder, VS Code only lets a terminal start at home.
  const cwd = workspace.workspaceFolders?.length ? workingDirectory(document.uri) : homedir();
  // A task needs no shell, and its terminal outlives the process.
  const task = new Task(
    { type: "esojit", program },
    workspace.getWorkspaceFolder(document.uri) ?? TaskScope.Workspace,
    basename(program),
    "esojit",
    new ProcessExecution(executable, words, { cwd }),
  );
  task.presentationOptions = { focus: true, clear: true, echo: false };
  await tasks.executeTask(task);
}
