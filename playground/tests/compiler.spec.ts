// The compiler's panel, and runs in a browser that cannot compile.

import { totalOf } from "./adder.ts";
import { expect, test } from "./page.ts";

test("the adder's example leads to its one addition", async ({ app, page }) => {
  await app.openExample("soulmate", "adder.sm");
  await expect(page.getByRole("tabpanel", { name: "Compiler" })).toContainText("Press Run");
  await app.runToEnd();
  await expect(app.output).toHaveText(totalOf(1001));
  await expect(app.figure("Recovered")).toContainText("ripple adders: 1");
  await expect(app.figure("Run time")).toHaveText(/^[\d.]+ m?s$/);
  await expect(page.getByRole("group", { name: /^IR of line/ })).toContainText(/v\d+ = v\d+ \+ v\d+/);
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
  await app.open("karma", "0},\n{1+}<", { dialect: "wide" });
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
  await expect(panel.getByRole("heading")).toHaveText(["IR of line 2", "WebAssembly"]);
});

test("a short run says that nothing was compiled", async ({ app, page }) => {
  await app.open("usm", "6 7 * !");
  await app.runToEnd();
  await app.showTab("Compiler");
  await expect(app.figure("Regions")).toHaveText("0");
  await expect(page.locator("#compiler")).toContainText("Nothing has run for long enough");
});
