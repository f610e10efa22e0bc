import { expect, test } from "./page.ts";

test("input is first what was typed ahead, and then asked for", async ({ app, page }) => {
  await app.open("usm", "? ! ? ! ?", { input: "12", waits: true });
  await app.press("Run");
  await expect(app.status).toHaveText("Waiting for input.");
  await expect(app.output).toHaveText("12");
  await page.keyboard.type("34\n");
  await expect(app.output).toHaveText("12 34 34");
  await expect(app.output.locator("kbd")).toHaveText("34");
  await app.press("No more");
  await expect(app.status).toContainText("Failed. Line 1");
  // Going through it again asks for nothing.
  await app.press("Reverse");
  await expect(app.output).toBeEmpty();
  await app.press("Continue");
  await expect(app.output).toHaveText("12 34 34");
});

test("typed lines are echoed between what was written before and after them", async ({ app, page }) => {
  await app.open("usm", "7 ! ? 2 * ! ? 3 * !", { waits: true });
  await app.press("Run");
  for (const [line, output] of [
    ["10", "7 10 20"],
    ["100", "7 10 20 100 300"],
  ] as const) {
    await expect(app.status).toHaveText("Waiting for input.");
    await page.keyboard.type(`${line}\n`);
    await expect(app.output).toHaveText(output);
  }
  await page.getByRole("slider").fill("6");
  await expect(app.output).toHaveText("7 10 20");
  await page.getByLabel("Hex").check();
  await expect(app.output).toHaveText("00000000 37 0a 32 30 0a 7·20·");
});

test("output is text or hex", async ({ app, page }) => {
  await app.open("karma", "?:?:?:0:", { input: "éA" });
  await app.press("Run");
  await expect(app.output).toHaveText("éA␀");
  await page.getByLabel("Hex").check();
  await expect(app.output).toHaveText("00000000 c3 a9 41 00 ··A·");
});

test("endless output leaves the page usable, and Stop pauses it", async ({ app, page }) => {
  await app.open("karma", "88*1+:55+:<");
  await app.press("Run");
  await expect
    .poll(async () =>
      Number((await page.locator("#omitted").innerText()).split(" of ")[1]?.replaceAll(",", "")),
    )
    .toBeGreaterThan(3 << 20);
  await expect(page.locator("#picture")).toHaveText("The machine is shown when the run pauses.");
  await app.press("Stop");
  await expect(app.status).toContainText("Paused");
  await expect(app.part("deque")).toBeVisible();
  expect((await app.output.innerText()).length).toBeLessThan(20_000);
  await page.getByRole("slider").fill("22");
  await expect(app.output).toHaveText("A A");
});

test("Stop is answered at once, and ends even a worker that does not answer", async ({ app, page }) => {
  await app.open("usm", "6 7 * !");
  await app.stepTo(1);
  await (
    await app.engine()
  ).evaluate(() => {
    setTimeout(() => {
      for (;;);
    });
  });
  await app.press("Continue");
  const statusAfterClick = await page.locator("#stop").evaluate((stop: HTMLElement) => {
    stop.click();
    return document.querySelector("#status")?.textContent;
  });
  expect(statusAfterClick).toBe("Paused.");
  await expect(app.status).toContainText("Stopped.");
  await app.press("Run");
  await expect(app.output).toHaveText("42");
});

test("an edit ends an endless run", async ({ app, page }) => {
  await app.open("usm", "0 >");
  await app.press("Run");
  await expect(app.status).toHaveText("Running…");
  await app.editor.press("Control+Home");
  await page.keyboard.type("5 ! 9");
  await expect(app.status).toHaveText("Ready.");
  await app.press("Run");
  await expect(app.output).toHaveText("5");
});

test("a program has a memory limit, and no system", async ({ app }) => {
  // A cell has 8 bytes, so these are 160 MB and 800 MB.
  await app.open("usm", "1 20000000 @ 5 !");
  await app.runToEnd();
  await expect(app.output).toHaveText("5");
  await app.open("usm", "1 100000000 @");
  await app.press("Run");
  await expect(app.status).toContainText("memory limit reached");
  for (const program of ["0 0 0 0 0 0 39 %", '"/etc/passwd" @']) {
    await app.open("blarb", program, { dialect: "1.2" });
    await app.press("Run");
    await expect(app.status).toHaveText(/Failed.*(sandbox|there is no file)/s);
  }
});

test("a program, its messages and its output are only ever text", async ({ app, page }) => {
  const markup = "<img src=x onerror=alert(1)>";
  await app.open("blarb", `"@sys/lib" @\n"${markup}" 0$printline\n"${markup}" @`, { input: markup });
  await app.press("Run");
  await expect(app.output).toHaveText(markup);
  await expect(app.status).toContainText(markup);
  await expect(page.locator("img[src]")).toHaveCount(0);
});
