// What the editor knows of a program.

import { expect, test } from "./page.ts";

test("hover explains the token under the pointer", async ({ app, page }) => {
  await app.open("slip", "PUSH 1\nSUB");
  await app.editor.getByText("SUB").hover();
  const tooltip = page.locator(".cm-tooltip-hover");
  await expect(tooltip).toContainText("b a -> a - b");
  await expect(tooltip.locator("b")).toHaveText("left");
});

test("a comment in a hover is only ever text", async ({ app, page }) => {
  await app.open("blarb", "0$mine\n; <img src=x> `code`\n#mine");
  // The hints move the text.
  await expect(page.locator(".hint").first()).toBeAttached();
  await app.editor.getByText("mine", { exact: true }).hover();
  await expect(page.locator(".cm-tooltip-hover")).toContainText("<img src=x>");
  await expect(page.locator("img[src]")).toHaveCount(0);
});

test("completion offers the library's names, and leaves Enter and Escape their meaning", async ({
  app,
  page,
}) => {
  await app.open("blarb", '"@sys/lib" @\n');
  const list = page.getByRole("listbox", { name: "Completions" });
  await app.editor.press("Control+End");
  await page.keyboard.type("42 0$printnu");
  await list.getByRole("option", { name: /^printnumber/ }).click();
  await page.keyboard.type("\n0 0$exi");
  await expect(list.getByRole("option").first()).toContainText("exit");
  await page.keyboard.press("Escape");
  await expect(list).toBeHidden();
  await page.keyboard.type("t\n");
  await expect(page.locator("#editor .cm-line")).toHaveText([
    '"@sys/lib" @',
    "42 0$printnumber",
    "0 0$exit",
    "",
  ]);
  await app.runToEnd();
  await expect(app.output).toHaveText("42");
});

test("hints follow the text, and can be switched off", async ({ app, page }) => {
  const hints = () =>
    page.locator(".hint").evaluateAll((all) => all.map((hint) => hint.dataset.hint?.trim()));
  await app.open("usm", "1 !\n2 !");
  await expect.poll(hints).toEqual(["0:", "2:"]);
  await app.editor.press("Control+Home");
  await page.keyboard.type("7 ");
  await expect.poll(hints).toEqual(["0:", "3:"]);
  await page.getByLabel("Hints").uncheck();
  await expect.poll(hints).toEqual([]);
});

test("a quick fix mends the program", async ({ app, page }) => {
  await app.open("blarb", '"@sys/lib" @\n7 0$printnumbre\n0 0$exit');
  await app.press("Write printnumber");
  await expect(page.locator("#findings li")).toHaveCount(0);
  await app.runToEnd();
  await expect(app.output).toHaveText("7");
});

test("the reference follows the language, and can be searched", async ({ app, page }) => {
  await app.open("slip", "NOP");
  await app.showTab("Reference");
  await expect(page.locator("#reference .form")).toHaveCount(10);
  await expect(app.editor).toBeInViewport();
  await page.getByLabel("Language").selectOption("soulmate");
  await page.getByLabel("Search the reference").fill("adds three");
  await expect(page.locator("#reference dt:visible")).toHaveText("fulladder a b c -> carry sum");
});

test("the menu names a dialect that the first line chooses", async ({ app, page }) => {
  const chosen = page.locator("#dialect option:checked");
  await app.openExample("karma", "triangle.karma");
  await expect(chosen).toHaveText("wide, as line 1 says");
  await app.write("1;");
  await expect(chosen).toHaveText("Default dialect");
});
