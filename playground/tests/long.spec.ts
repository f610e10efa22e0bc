// Moving about in very long runs.

import { adding, totalOf } from "./adder.ts";
import { expect, type Playground, test } from "./page.ts";

async function place(app: Playground): Promise<bigint[]> {
  const numbers = (await app.steps.innerText()).replaceAll(",", "").match(/\d+/g) ?? [];
  return numbers.map(BigInt);
}

async function runPastTenToTheEleventh(app: Playground): Promise<number> {
  const draft = adding(47);
  await app.open(draft.language, draft.program, draft);
  await app.runToEnd();
  await expect(app.output).toHaveText(totalOf(47));
  const [steps] = await place(app);
  expect(steps).toBeGreaterThan(1e11);
  return Number(steps);
}

test("after 10^11 steps, Back and the slider answer", async ({ app, page }) => {
  const steps = await runPastTenToTheEleventh(app);
  await app.press("Back");
  await app.isAt(steps - 1);
  await expect(app.status).toHaveText(/^Paused before “,”/);
  await page.getByRole("slider").fill("54321000000");
  await app.isAt(54_321_000_000);
  await expect(app.status).toContainText("Paused before");
  await app.press("Back");
  await app.isAt(54_320_999_999);
  await app.press("Continue");
  await expect(app.output).toHaveText(totalOf(47));
  await app.isAt(steps);
});

test("a long way back shows its progress, and can be stopped", async ({ app, page }) => {
  const steps = await runPastTenToTheEleventh(app);
  const progress = page.getByRole("progressbar");
  // Only the interpreter can watch a computed index, so the search lasts. The condition never holds.
  const value = "stack[top]";
  await app.watch(value);
  await app.setCondition(value, "0");
  await app.press("Reverse");
  await expect(app.status).toHaveText("Going back…");
  await expect(progress).toBeVisible();
  await app.press("Stop");
  await expect(app.status).toContainText("Paused before");
  await expect(progress).toBeHidden();
  const [step, furthest] = await place(app);
  expect(step).toBeLessThan(steps);
  expect(furthest).toBe(BigInt(steps));
  await app.press(`Remove ${value}`);
  await app.press("Continue");
  await expect(app.output).toHaveText(totalOf(47));
});

test("a replay to a known step shows how far it has got, and can be stopped", async ({ app, page }) => {
  await runPastTenToTheEleventh(app);
  await page.getByLabel("Profile").check();
  await expect(app.status).toHaveText("Counting the run so far…");
  await expect
    .poll(async () => Number(await page.getByRole("progressbar").getAttribute("value")))
    .toBeGreaterThan(0);
  await app.press("Stop");
  await expect(app.status).toContainText("Paused before");
});

test("steps past 2^53 are shown and reached exactly", async ({ app, page }) => {
  await app.open("usm", "1 2 3 4");
  await app.stepTo(1);
  // No test has the time to get there, so the engine's counts are raised on their way out.
  await (
    await app.engine()
  ).evaluate(() => {
    const raise = (_: string, key: string, count: string) => `"${key}":${BigInt(count) + 2n ** 63n}`;
    const decoder = new TextDecoder();
    const decode = decoder.decode.bind(decoder);
    TextDecoder.prototype.decode = (bytes) => decode(bytes).replace(/"(step|furthest)":(\d+)/g, raise);
    const moves: string[] = [];
    Object.assign(self, { moves });
    self.addEventListener("message", ({ data }: MessageEvent<{ content: { move: string } }>) =>
      moves.push(data.content.move),
    );
  });
  await app.press("Step");
  await expect(app.steps).toHaveText("step 9,223,372,036,854,775,810 of 9,223,372,036,854,775,810");
  for (const [key, move] of [
    ["ArrowLeft", "goto 9223372036854775809"],
    ["Home", "goto 0"],
  ] as const) {
    await page.getByRole("slider").press(key);
    await expect.poll(async () => (await app.engine()).evaluate("moves.at(-1)")).toBe(move);
  }
});
