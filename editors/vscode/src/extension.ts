import { commands, debug, type ExtensionContext, type Uri, workspace } from "vscode";
import { adapters, configurations, debugFile } from "./debug.ts";
import { runInTerminal } from "./run.ts";
import { Server } from "./server.ts";

let server: Server | undefined;

export function activate(context: ExtensionContext) {
  server = new Server();
  const restart = () => server?.restart();
  context.subscriptions.push(
    commands.registerCommand("esojit.run", runInTerminal),
    commands.registerCommand("esojit.debug", (uri?: Uri) => debugFile(uri)),
    commands.registerCommand("esojit.debugWithInput", (uri?: Uri) => debugFile(uri, { askForInput: true })),
    commands.registerCommand("esojit.restartServer", restart),
    debug.registerDebugConfigurationProvider("esojit", configurations),
    debug.registerDebugAdapterDescriptorFactory("esojit", adapters),
    workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("esojit") && restart()),
    workspace.onDidGrantWorkspaceTrust(restart),
  );
  void restart();
}

export const deactivate = () => server?.close();
