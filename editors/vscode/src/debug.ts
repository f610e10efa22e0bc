// Starts the debug adapter, and fills in what a launch configuration leaves out.

import { basename, resolve } from "node:path";
import {
  debug,
  DebugAdapterExecutable,
  type DebugAdapterDescriptorFactory,
  type DebugConfiguration,
  type DebugConfigurationProvider,
  type TextDocument,
  Uri,
  window,
  workspace,
} from "vscode";
import { findExecutable } from "./executable.ts";
import { decodeInput, inputPrompt } from "./input.ts";
import { dialectOption, isProgram } from "./languages.ts";
import { savedProgram, workingDirectory } from "./program.ts";

interface Launch extends DebugConfiguration {
  program?: string;
  cwd?: string;
  language?: string;
  dialect?: string;
  input?: string;
  inputFile?: string;
  askForInput?: boolean;
}

const lastTyped = new Map<string, string>();

async function askForInput(program: string): Promise<string | undefined> {
  const title = `Input for ${basename(program)}`;
  const typed = await window.showInputBox({ title, prompt: inputPrompt, value: lastTyped.get(program) });
  if (typed === undefined) return undefined;
  lastTyped.set(program, typed);
  return decodeInput(typed);
}

/** The editor's view of the language, since the file's name may not give it. */
async function languageOptions(program: string, launch: Launch): Promise<Partial<Launch>> {
  // The adapter explains a file that cannot be read.
  const document = await workspace.openTextDocument(program).then(undefined, () => undefined);
  const language = launch.language ?? (document && isProgram(document) ? document.languageId : undefined);
  return { language, dialect: launch.dialect ?? (document && dialectOption(document, language)) };
}

const launchOf = (document: TextDocument): Launch => ({
  type: "esojit",
  request: "launch",
  name: basename(document.uri.fsPath),
  program: document.uri.fsPath,
});

export const configurations: DebugConfigurationProvider = {
  // Without a `launch.json`, F5 gives an empty configuration.
  async resolveDebugConfiguration(_, launch: Launch) {
    if (launch.program) return launch;
    const document = await savedProgram();
    return document && { ...launchOf(document), ...launch };
  },

  // Typed input is added only now, so that a `${` in it stays.
  async resolveDebugConfigurationWithSubstitutedVariables(folder, launch: Launch) {
    if (!launch.program || !findExecutable()) return undefined;
    const base = folder?.uri.fsPath ?? workingDirectory(Uri.file(resolve(launch.program)));
    const cwd = resolve(base, launch.cwd ?? "");
    const program = resolve(cwd, launch.program);
    const whole = { ...launch, ...(await languageOptions(program, launch)), cwd, program };
    if (!launch.askForInput) return whole;
    const input = await askForInput(program);
    return input === undefined ? undefined : { ...whole, input, inputFile: undefined };
  },
};

export const adapters: DebugAdapterDescriptorFactory = {
  createDebugAdapterDescriptor() {
    const executable = findExecutable();
    return executable ? new DebugAdapterExecutable(executable, ["--dap"]) : undefined;
  },
};

export async function debugFile(uri: Uri | undefined, options: Partial<Launch> = {}) {
  const document = await savedProgram(uri);
  if (!document) return;
  await debug.startDebugging(workspace.getWorkspaceFolder(document.uri), {
    ...launchOf(document),
    ...options,
  });
}
