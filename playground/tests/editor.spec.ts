import { isLanguage } from "../src/draft.ts";
import { expect, test } from "./page.ts";

test("every example of every language loads, is highlighted and runs to its end", async ({ app, page }) => {
  await app.visit();
  for (const language of ["usm", "karma", "slip", "soulmate", "blarb"].filter(isLanguage)) {
    await page.getByLabel("Language").selectOption(language);
    const titles = (await page.locator("#example option").allTextContents()).slice(1);
    expect(titles.length).toBeGreaterThan(3);
    for (const label of titles) {
      await page.getByLabel("Example").selectOption({ label });
      await expect(page.locator("#editor [class^=token-]").first()).toBeVisible();
      await expect(page.locator(".token-invalid")).toHaveCount(0);
      await app.press("Run");
      await expect(app.status).toHaveText(/Ended|Waiting/);
      if (await page.locator("#prompt").isVisible()) {
        await page.keyboard.type("3");
        await app.press("No more");
      }
      await expect(app.status).toHaveText("Ended with status 0.");
      await expect(app.output).not.toBeEmpty();
    }
  }
});

test("errors and warnings come and go as one types", async ({ app, page }) => {
  await app.open("blarb", '"@sys/lib" @\n');
  await app.editor.press("Control+End");
  await page.keyboard.type("1 printnumber\n0$exti");
  const findings = page.locator("#findings li");
  await expect(findings).toHaveText([/Warning Line 2/, /Error Line 3.*did you mean `exit`/s]);
  await expect(page.locator(".cm-lintRange-error")).toHaveText("exti");
  await findings.last().getByText("unknown").click();
  await page.keyboard.type("exit");
  await expect(findings).toHaveCount(1);
});

test("a program that does not load says why when it is run", async ({ app }) => {
  await app.open("usm", "1\n2 oops");
  await app.press("Run");
  await expect(app.status).toContainText("The program does not load. Line 2:");
});

test("a fault points at its instruction, with advice", async ({ app, page }) => {
  await app.open("karma", "12 +");
  await app.press("Run");
  await expect(app.status).toContainText("Failed. Line 1");
  await expect(app.part("failure")).toContainText(/unknown command.*dialect wide/);
  await expect(page.locator("body")).not.toContainText("--");
  await expect(page.locator(".present.failed")).toHaveCount(1);
  await app.press("Back");
  await expect(app.status).toContainText("Paused");
});

test("the dialect and the arguments reach the program", async ({ app, page }) => {
  await app.open("karma", "0~;");
  for (const [dialect, output] of [
    ["", "255"],
    ["wide", "-1"],
  ] as const) {
    await page.getByLabel("Dialect").selectOption(dialect);
    await app.press("Run");
    await expect(app.output).toHaveText(output);
  }
  await app.open("blarb", '"@sys/lib" @\n1 ^ 0$printline', { arguments: "first second" });
  await app.press("Run");
  await expect(app.output).toHaveText("first");
});

test("the bundled libraries can be read", async ({ app, page }) => {
  for (const [language, file, text] of [
    ["soulmate", "lib/gates/not", ":&"],
    ["blarb", "logic.blarb", "#nandi"],
  ] as const) {
    await app.open(language, "");
    await app.press("Library");
    await page.getByLabel("File", { exact: true }).selectOption(file);
    await expect(page.getByLabel("Library source")).toContainText(text);
  }
});
