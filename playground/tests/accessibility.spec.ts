// axe-core finds nothing serious in any state of the page.

import { AxeBuilder } from "@axe-core/playwright";
import type { Page } from "@playwright/test";
import { expect, type Playground, test } from "./page.ts";

async function audit(page: Page) {
  for (const colorScheme of ["light", "dark"] as const) {
    await page.emulateMedia({ colorScheme });
    const { violations } = await new AxeBuilder({ page }).analyze();
    const serious = violations.filter(({ impact }) => impact === "serious" || impact === "critical");
    const found = serious.flatMap(({ id, nodes }) =>
      nodes.map((node) => `${id}: ${node.html} ${node.failureSummary ?? ""}`),
    );
    expect.soft(found, colorScheme).toEqual([]);
  }
}

const states: Record<string, (app: Playground) => Promise<void>> = {
  async "a profiled run"(app) {
    await app.openExample("karma", "triangle.karma");
    await app.page.getByLabel("Profile").check();
    await app.runToEnd();
    await app.page.getByRole("slider").fill("2641");
    await app.isAt(2641);
  },
  async "a profiled run with calls, a heap and watches"(app) {
    await app.openExample("blarb", "cat.blarb");
    await app.page.getByLabel("Profile").check();
    await app.clickGutter(7);
    await app.setCondition("line 7", "0");
    await app.watch("oops");
    await app.press("Continue");
    await app.page.locator("#line").fill("typed");
    await app.press("Send");
    await expect(app.output).toHaveText("typed typed");
  },
  async "a failure and its findings"(app) {
    await app.open("blarb", '"@sys/lib" @\n0$exti');
    await app.press("Run");
    await expect(app.part("failure")).toBeVisible();
    await expect(app.page.locator("#findings .fix")).toBeVisible();
  },
  async "the reference, and completion"(app) {
    await app.open("blarb", '"@sys/lib" @\n');
    await app.showTab("Reference");
    await app.editor.press("Control+End");
    await app.page.keyboard.type("0$printn");
    await expect(app.page.locator(".explanation")).toBeVisible();
  },
  async "the compiler"(app) {
    await app.openExample("soulmate", "adder.sm");
    await app.runToEnd();
    await expect(app.page.locator(".listings")).toBeVisible();
  },
  async "a phone"(app) {
    await app.page.setViewportSize({ width: 375, height: 667 });
    await app.openExample("slip", "table.slip");
    await app.stepTo(5);
  },
  async "the manual"(app) {
    await app.page.goto("manual/playground.html");
  },
};

for (const [name, reach] of Object.entries(states)) {
  test(name, async ({ app, page }) => {
    await reach(app);
    await audit(page);
  });
}

test("the dialogs", async ({ app, page }) => {
  await app.openExample("blarb", "hello.blarb");
  await app.write("1");
  for (const name of ["Programs", "Library", "Share", "Keys"]) {
    await app.press(name);
    await expect(page.getByRole("dialog")).toBeVisible();
    await audit(page);
    await app.press("Close");
  }
});
