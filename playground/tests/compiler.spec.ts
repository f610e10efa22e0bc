// The compiler's panel, and runs in a browser that cannot compile.

import { adding, totalOf } from "./adder.ts";
import { expect, test } from "./page.ts";

test("the adder's example leads to its one addition", async ({ app, page }) => {
  await app.openExample("soulmate", "adder.sm");
  await expect(page.getByRole("tabpanel", { name: "Compiler" })).toContainText("Press Run");
  await expect(page.locator(".cm-line", { hasText: "[ $add" })).toBeInViewport();
  await app.runToEnd();
  await expect(app.output).toHaveText(totalOf(1001));
  await expect(app.figure("Recovered")).toContainText("ripple adders: 1");
  await expect(app.figure("Run time")).toHaveText(/^[\d.]+ m?s$/);
  await expect(page.getByRole("group", { name: "IR of the loop in line" })).toContainText(
    /v\d+ = v\d+ \+ v\d+/,
  );
  await expect(page.getByRole("group", { name: "WebAssembly" })).toContainText(/i(32|64)\.add/);
});

test("the panel follows the cursor, and is not filled while it is closed or the run moves", async ({
  app,
  page,
}) => {
  await page.addInitScript(() => {
    const counts = Object.assign(window, { questions: 0 });
    const Real = Worker;
    window.Worker = class extends Real {
      override postMessage(message: { content?: { kind: string } }) {
        if (message.content?.kind === "compiler") counts.questions++;
        super.postMessage(message);
      }
    };
  });
  const panel = page.getByRole("tabpanel", { name: "Compiler" });
  await app.open("karma", "0}99*9*9*9*9*9*,\n{3*1+}0~+\\!!@<,\n{5*1+}<", { dialect: "wide" });
  await app.stepTo(2);
  await app.press("Continue");
  await expect(app.status).toHaveText("Running…");
  await app.showTab("Compiler");
  await expect(app.steps).toHaveText(/step \d+(,\d{3}){3}/);
  await expect(panel).toContainText("when the run ends or pauses");
  expect(await page.evaluate("questions")).toBe(0);
  await app.press("Stop");
  await expect(panel).toContainText("Line 1 has not been compiled");
  await app.editor.press("ArrowDown");
  await expect(panel.getByRole("heading")).toHaveText(["IR of the loop in line 2", "WebAssembly"]);
  await expect(panel).not.toContainText("has not been compiled");
  await app.editor.press("ArrowDown");
  await expect(panel.getByRole("heading").first()).toHaveText("IR of the loop in line 3");
});

test("a short run says that nothing was compiled", async ({ app, page }) => {
  await app.open("usm", "6 7 * !");
  await app.runToEnd();
  await app.showTab("Compiler");
  await expect(app.figure("Regions")).toHaveText("0");
  await expect(page.locator("#compiler")).toContainText("Nothing has run for long enough");
});

const lacks = {
  "WebAssembly has no tail calls": "WebAssembly.validate = () => false;",
  "the browser refused it": `WebAssembly.Module = new Proxy(WebAssembly.Module, {
    construct() { throw new WebAssembly.CompileError("out of room"); },
  });`,
  // Nothing in the compiler expects this, so it is unwound as it would be by a panic.
  "the compiler has a bug": `{
    const { get } = Object.getOwnPropertyDescriptor(WebAssembly.Instance.prototype, "exports");
    Object.defineProperty(WebAssembly.Instance.prototype, "exports", {
      get() {
        if ("run" in get.call(this)) throw new WebAssembly.RuntimeError("unreachable");
        return get.call(this);
      },
    });
  }`,
};

for (const [obstacle, patch] of Object.entries(lacks)) {
  test(`a run is right, and the panel says why it is slow: ${obstacle}`, async ({ app, page }) => {
    await page.route("**/assets/worker-*.js", async (route) => {
      const response = await route.fetch();
      await route.fulfill({ response, body: patch + (await response.text()) });
    });
    const draft = adding(10_007);
    await app.open(draft.language, draft.program, draft);
    await app.runToEnd();
    await expect(app.output).toHaveText(totalOf(10_007));
    await app.showTab("Compiler");
    await expect(page.locator("#compiler")).toContainText(obstacle);
    await app.press("Back");
    await expect(app.output).toBeEmpty();
  });
}
