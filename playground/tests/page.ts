// The page as a user handles it. Any test fails on an uncaught error, or a request to another host.

import { test as base, expect, type Locator, type Page, type Worker } from "@playwright/test";
import { blank, type Draft, type Language } from "../src/draft.ts";
import { encodeLink } from "../src/link.ts";

export class Playground {
  readonly status: Locator;
  readonly steps: Locator;
  readonly output: Locator;
  readonly editor: Locator;
  readonly notice: Locator;

  constructor(readonly page: Page) {
    this.status = page.locator("#status");
    this.steps = page.locator("#steps");
    this.output = page.locator("#output");
    this.editor = page.getByRole("textbox", { name: "Program", exact: true });
    this.notice = page.locator("#notice");
  }

  async visit(fragment = "") {
    await this.page.goto("about:blank");
    await this.page.goto(`./${fragment}`);
  }

  async open(language: Language, program: string, rest: Partial<Draft> = {}) {
    await this.visit(await encodeLink({ ...blank(language), program, waits: false, ...rest }));
    await expect(this.editor).toContainText(program.split("\n")[0]?.slice(0, 50) ?? "");
    await expect(this.page.getByLabel("Language")).toHaveValue(language);
  }

  /** `fill` selects behind the editor's back, and loses that selection if hints are drawn meanwhile. */
  async write(program: string) {
    await this.editor.press("ControlOrMeta+a");
    await this.page.keyboard.insertText(program);
  }

  async press(name: string) {
    await this.page.getByRole("button", { name, exact: true }).click();
  }

  async isAt(step: number) {
    await expect(this.steps).toContainText(`step ${step.toLocaleString("en")} of`);
  }

  /** Loads the program, and steps forward. */
  async stepTo(step: number) {
    await this.press("Restart");
    for (let made = 0; made < step; made++) await this.page.keyboard.press("F8");
    await this.isAt(step);
  }

  async clickGutter(line: number) {
    await this.page
      .locator("#editor .cm-lineNumbers")
      .getByText(String(line), { exact: true })
      .last()
      .click();
  }

  async openExample(language: Language, file: string) {
    await this.visit();
    await this.page.getByLabel("Language").selectOption(language);
    await this.page.getByLabel("Example").selectOption(file);
  }

  async runToEnd() {
    await this.press("Run");
    await expect(this.status).toHaveText("Ended with status 0.", { timeout: 90_000 });
  }

  async showTab(name: string) {
    await this.page.getByRole("tab", { name }).click();
  }

  async watch(value: string) {
    await this.page.getByLabel("Value to watch").fill(value);
    await this.page.keyboard.press("Enter");
  }

  async setCondition(stop: string, condition: string) {
    await this.page.getByLabel(`Condition of ${stop}`).fill(condition);
    await this.page.keyboard.press("Enter");
  }

  /** The worker that runs programs, once a run has started it. */
  async engine(): Promise<Worker> {
    for (const worker of this.page.workers()) {
      if ((await worker.evaluate(() => self.name)) === "engine") return worker;
    }
    throw new Error("the engine has no worker");
  }

  /** One of the compiler's figures. */
  figure(name: string): Locator {
    return this.page.locator(`[data-figure="${name}"] dd`);
  }

  part(name: string): Locator {
    return this.page.locator(`[data-part=${name}]`);
  }

  values(name: string): Locator {
    return this.part(name).locator(".value");
  }

  changed(name: string): Locator {
    return this.part(name).locator("mark");
  }
}

export const test = base.extend<{ app: Playground }>({
  app: async ({ page, context }, use) => {
    const problems: string[] = [];
    page.on("pageerror", (error) => problems.push(error.message));
    page.on("console", (message) => {
      if (message.type() === "error") problems.push(message.text());
    });
    context.on("request", (request) => {
      if (new URL(request.url()).hostname !== "127.0.0.1") problems.push(request.url());
    });
    await use(new Playground(page));
    expect(problems).toEqual([]);
  },
});

export { expect };
