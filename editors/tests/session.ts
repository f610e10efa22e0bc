// A debugging session, through VS Code's own test client.

import { DebugClient } from "@vscode/debugadapter-testsupport";
import type { DebugProtocol } from "@vscode/debugprotocol";
import assert from "node:assert/strict";
import { once } from "node:events";
import { basename, join } from "node:path";
import type { TestContext } from "node:test";
import { esojit, type Files, folderWith, newUser } from "./folder.ts";

type Move =
  | "configurationDone"
  | "continue"
  | "next"
  | "stepIn"
  | "stepOut"
  | "stepBack"
  | "reverseContinue"
  | "pause"
  | "restart";

export const thread = { threadId: 1 };

/** Only a test that fails waits this long. */
const patience = 60_000;

export class Session extends DebugClient {
  readonly folder: string;
  readonly program: string;
  /** What has been written so far, by category. */
  readonly written: Record<string, string> = {};

  /** The first file is the program. */
  constructor(context: TestContext, files: Files) {
    super(esojit, "--dap", "esojit", { env: newUser(), timeout: 2 * patience, killSignal: "SIGKILL" }, true);
    this.defaultTimeout = patience;
    this.folder = folderWith(files);
    this.program = join(this.folder, Object.keys(files)[0] ?? "");
    this.on("output", ({ body: { category = "console", output } }: DebugProtocol.OutputEvent) => {
      this.written[category] = (this.written[category] ?? "") + output;
    });
    context.after(() => this.stop());
  }

  /** Up to where breakpoints can be set. */
  async load(options: object = {}) {
    await this.start();
    await Promise.all([once(this, "initialized"), this.launch({ program: this.program, ...options })]);
    return this;
  }

  async breakAt(...breakpoints: DebugProtocol.SourceBreakpoint[]) {
    return (await this.setBreakpointsRequest({ source: { path: this.program }, breakpoints })).body
      .breakpoints;
  }

  /** Gives why and where it stops, as `step 3:1`, or else `exit 0`. */
  async go(move: Move, options: object = {}): Promise<string> {
    const over = new AbortController();
    const signal = AbortSignal.any([over.signal, AbortSignal.timeout(patience)]);
    const event = async <Event>(name: string) => ((await once(this, name, { signal })) as [Event])[0];
    const stop = async () => {
      const { body } = await event<DebugProtocol.StoppedEvent>("stopped");
      assert.equal(body.threadId, 1);
      const [top] = await this.frames();
      return `${body.reason} ${String(top?.line)}:${String(top?.column)}`;
    };
    const end = async () => {
      const [{ body }] = await Promise.all([event<DebugProtocol.ExitedEvent>("exited"), event("terminated")]);
      return `exit ${body.exitCode}`;
    };
    try {
      return (
        await Promise.all([Promise.race([stop(), end()]), this.send(move, { ...thread, ...options })])
      )[0];
    } finally {
      over.abort();
    }
  }

  async frames() {
    return (await this.stackTraceRequest(thread)).body.stackFrames;
  }

  async calls() {
    return (await this.frames()).map(
      ({ name, source, line }) => `${name} ${basename(source?.name ?? "")}:${line}`,
    );
  }

  async scopes() {
    const [top] = await this.frames();
    assert(top);
    return (await this.scopesRequest({ frameId: top.id })).body.scopes;
  }

  async scope(name: string) {
    const found = (await this.scopes()).find((scope) => scope.name === name);
    assert(found, `no scope is named ${name}`);
    return found;
  }

  async cells(scope: string, page: Partial<DebugProtocol.VariablesArguments> = {}) {
    const { variablesReference } = await this.scope(scope);
    const { body } = await this.variablesRequest({ variablesReference, ...page });
    return body.variables.map(({ name, value }) => `${name}=${value}`);
  }

  async value(expression: string) {
    return (await this.evaluateRequest({ expression, context: "watch" })).body.result;
  }
}

export const load = (context: TestContext, files: Files, options: object = {}) =>
  new Session(context, files).load(options);
