// What is in sight, on screens of several sizes.

import type { Locator } from "@playwright/test";
import { expect, test } from "./page.ts";

const phone = { width: 375, height: 667 };
const overflow = (pane: Locator) =>
  pane.evaluate((own) => [own.scrollWidth - own.clientWidth, own.scrollHeight - own.clientHeight]);
const sizeOf = async (pane: Locator) => (await pane.boundingBox()) ?? { x: 0, y: 0, width: 0, height: 0 };

// The second is what a browser's own bars leave of the first.
for (const size of [
  { width: 1366, height: 768 },
  { width: 1366, height: 650 },
  { width: 820, height: 1100 },
  phone,
]) {
  test(`both pictures are whole at ${size.width} by ${size.height}`, async ({ app, page }) => {
    await page.setViewportSize(size);
    for (const [language, file] of [
      ["karma", "triangle.karma"],
      ["blarb", "mandelbrot.blarb"],
    ] as const) {
      await app.openExample(language, file);
      await app.runToEnd();
      expect(await overflow(app.output)).toEqual([0, 0]);
      await expect(app.output).toBeInViewport({ ratio: 0.99 });
    }
  });
}

test("panes are resized by the pointer and by keys, and reset", async ({ app, page }) => {
  await app.visit();
  const [right, output] = [page.locator("#watching"), page.locator("#output-pane")];
  const before = await sizeOf(right);
  const divider = page.getByRole("separator", { name: "Width of Machine and Output" });
  await divider.hover();
  await page.mouse.down();
  await page.mouse.move(before.x - 204, 300);
  await page.mouse.up();
  expect((await sizeOf(right)).width).toBeCloseTo(before.width + 200, -1);
  await divider.dblclick();
  expect((await sizeOf(right)).width).toBe(before.width);
  const { height } = await sizeOf(output);
  await page.getByRole("separator", { name: "Height of Output" }).press("ArrowUp");
  expect((await sizeOf(output)).height).toBeCloseTo(height + 0.03 * before.height, 0);
});

test("on a phone, the field is in sight when the program waits", async ({ app, page }) => {
  await page.setViewportSize(phone);
  await app.openExample("blarb", "cat.blarb");
  await app.press("Run");
  await expect(page.locator("#line")).toBeInViewport({ ratio: 1 });
  await page.keyboard.type("one\n");
  await expect(app.output).toHaveText("one one");
  for (const part of [page.locator("#line"), app.output, app.status])
    await expect(part).toBeInViewport({ ratio: 0.99 });
});

test("on a phone, a step shows both the instruction and the machine", async ({ app, page }) => {
  await page.setViewportSize(phone);
  await app.openExample("usm", "answer.usd");
  await app.runToEnd();
  await app.press("Back");
  await expect(app.values("stack")).toHaveText("42");
  await expect(page.locator("#inspector")).toBeInViewport({ ratio: 0.99 });
  const bar = await sizeOf(page.locator("#bar"));
  expect((await sizeOf(page.locator(".present"))).y).toBeGreaterThan(bar.y + bar.height);
});
