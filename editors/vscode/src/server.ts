// Keeps one language server running, on the present settings.

import { window, workspace } from "vscode";
import { LanguageClient } from "vscode-languageclient/node";
import { findExecutable } from "./executable.ts";
import { dialects, languages } from "./languages.ts";

export class Server {
  readonly #log = window.createOutputChannel("esojit", { log: true });
  // A file that is included need not be open.
  readonly #watcher = workspace.createFileSystemWatcher("**/*.{blarb,sm,soulmate}");
  #client?: LanguageClient;
  #lastChange = Promise.resolve();

  restart(): Promise<void> {
    return this.#inTurn(async () => {
      await this.#stop();
      await this.#start();
    });
  }

  async close() {
    await this.#inTurn(() => this.#stop());
    this.#watcher.dispose();
    this.#log.dispose();
  }

  /** A client cannot be stopped while it starts. */
  #inTurn(change: () => Promise<void>): Promise<void> {
    // The client has shown its failure already.
    this.#lastChange = this.#lastChange
      .then(change)
      .catch((error: unknown) => this.#log.error(String(error)));
    return this.#lastChange;
  }

  async #start() {
    const command = findExecutable();
    if (!command) return;
    this.#client = new LanguageClient(
      "esojit",
      "esojit",
      { command, args: ["--lsp"] },
      {
        documentSelector: languages.flatMap((language) =>
          ["file", "untitled"].map((scheme) => ({ language, scheme })),
        ),
        initializationOptions: { dialect: dialects() },
        synchronize: { fileEvents: this.#watcher },
        outputChannel: this.#log,
      },
    );
    await this.#client.start();
  }

  async #stop() {
    const client = this.#client;
    this.#client = undefined;
    if (client?.isRunning()) await client.dispose();
  }
}
