// No action loses what a person has written.

import { readFile } from "node:fs/promises";
import { blank, type Language } from "../src/draft.ts";
import { encodeLink } from "../src/link.ts";
import { expect, Playground, test } from "./page.ts";

async function append(app: Playground, text: string) {
  await app.editor.press("Control+End");
  await app.page.keyboard.type(text);
}

async function write(app: Playground, language: Language, text: string) {
  await app.page.getByLabel("Language").selectOption(language);
  await app.press("Programs");
  await app.press("New");
  await append(app, text);
}

const row = (app: Playground, name: string) => app.page.getByRole("listitem", { name, exact: true });

async function onRow(app: Playground, name: string, action: string) {
  await row(app, name).getByRole("button", { name: action }).click();
}

async function reopen(app: Playground, name: string) {
  await app.press("Programs");
  await onRow(app, name, "Open");
}

test("drafts as the first release saved them open whole, and can be edited", async ({ app, page }) => {
  await app.visit();
  await page.evaluate(() => {
    // These have been released, and must never be changed.
    const drafts = {
      slip: '{"language":"slip","dialect":"8bit","program":"READ\\nPRINT","input":"é","waits":false,"arguments":""}',
      blarb:
        '{"language":"blarb","dialect":"1.2","program":"1 2","input":"in","waits":true,"arguments":"a b"}',
    };
    for (const [language, draft] of Object.entries(drafts))
      localStorage.setItem(`esojit.v1.draft.${language}`, draft);
    localStorage.setItem("esojit.v1.language", "slip");
    localStorage.setItem("esojit.v1.draft.usm", "{damaged");
  });
  await page.reload();
  await app.press("Run");
  await expect(app.output).toHaveText("-61");
  await page.getByLabel("Language").selectOption("blarb");
  await append(app, " 3");
  await page.reload();
  await expect(app.editor).toHaveText("1 2 3");
  await expect(page.getByLabel("Dialect")).toHaveValue("1.2");
  await expect(page.locator("#input")).toHaveValue("in");
  await expect(page.locator("#waits")).toBeChecked();
  await expect(page.getByLabel("Arguments")).toHaveValue("a b");
  await reopen(app, "SLIP draft");
  await expect(app.editor).toHaveText("READPRINT");
});

test("going back to the page leaves the input of the program that opens alone", async ({
  app,
  page,
  context,
}) => {
  await app.visit();
  await write(app, "usm", "1 !");
  await page.locator("#input").fill("first");
  await page.goto("about:blank");
  const other = new Playground(await context.newPage());
  await other.visit();
  await write(other, "usm", "2 !");
  await other.page.locator("#input").fill("second");
  await other.page.close();
  await page.goBack();
  await append(app, " 3 !");
  const isFirst = (await app.editor.textContent())?.startsWith("1");
  await expect(page.locator("#input")).toHaveValue(isFirst ? "first" : "second");
});

test("undo belongs to one program", async ({ app, page }) => {
  await app.visit();
  await write(app, "usm", "1 !");
  await page.reload();
  await app.editor.press("Control+z");
  await expect(app.editor).toHaveText("1 !");
  await append(app, " 2");
  await write(app, "karma", "7;");
  for (let count = 0; count < 4; count++) await app.editor.press("Control+z");
  await expect(app.editor).toHaveText("");
  await page.getByLabel("Language").selectOption("usm");
  await expect(app.editor).toHaveText("1 ! 2");
  await app.editor.press("Control+z");
  await expect(app.editor).toHaveText("1 !");
});

test("an example and a link open beside the work", async ({ app, page }) => {
  await app.visit();
  await write(app, "usm", "1 !");
  await page.locator("#input").fill("kept");
  await page.getByLabel("Example").selectOption("answer.usd");
  await page.reload();
  await expect(page.getByLabel("Example")).toHaveValue("answer.usd");
  await append(app, " 8");
  await app.visit(await encodeLink({ ...blank("usm"), program: "3 !" }));
  await expect(app.editor).toHaveText("3 !");
  await append(app, " 9");
  await page.reload();
  await expect(app.editor).toHaveText("3 ! 9");
  await reopen(app, "Six times seven");
  await expect(app.editor).toContainText(" 8");
  await reopen(app, "Untitled");
  await expect(app.editor).toHaveText("1 !");
  await expect(page.locator("#input")).toHaveValue("kept");
});

test("two tabs that edit one program both keep their version", async ({ app, page, context }) => {
  await app.visit();
  await write(app, "usm", "1");
  const other = new Playground(await context.newPage());
  await other.visit();
  await append(other, " 2");
  await expect.poll(() => page.evaluate(() => JSON.stringify(localStorage))).toContain("1 2");
  await append(app, " 3");
  await expect(app.notice).toContainText("Another tab");
  for (const [tab, text] of [
    [app, "1 3"],
    [other, "1 2"],
  ] as const) {
    await tab.page.reload();
    await expect(tab.editor).toHaveText(text);
  }
  await reopen(other, "Untitled 2");
  await expect(other.editor).toHaveText("1 3");
});

test("a program can be named, downloaded, deleted and restored", async ({ app, page }) => {
  await app.visit();
  await write(app, "usm", "6 7 * !");
  await app.press("Programs");
  await page.getByLabel("Name").fill("answer");
  await page.keyboard.press("Enter");
  const [download] = await Promise.all([page.waitForEvent("download"), onRow(app, "answer", "Download")]);
  expect([download.suggestedFilename(), await readFile(await download.path(), "utf8")]).toEqual([
    "answer.usd",
    "6 7 * !",
  ]);
  await onRow(app, "answer", "Delete");
  await app.press("Restore");
  await page.reload();
  await reopen(app, "answer");
  await expect(app.editor).toHaveText("6 7 * !");
  await app.press("Programs");
  await onRow(app, "answer", "Delete");
  await page.reload();
  await app.press("Programs");
  await expect(page.locator("#program-list li")).toHaveCount(0);
});

test("a file opens in its language and its encoding, and a binary is refused", async ({ app, page }) => {
  await app.visit();
  const choose = async (name: string, buffer: Buffer) => {
    await app.press("Programs");
    const [chooser] = await Promise.all([page.waitForEvent("filechooser"), app.press("Open a file…")]);
    await chooser.setFiles({ name, buffer, mimeType: "application/octet-stream" });
  };
  for (const [encoding, mark] of [
    ["utf8", "\ufeff"],
    ["utf16le", "\ufeff"],
    ["latin1", ""],
  ] as const) {
    await choose(`${encoding}.BLARB`, Buffer.from(`${mark}1 ; é`, encoding));
    await expect(page.locator("#program-name")).toHaveText(encoding);
    await page.reload();
    await expect(app.editor).toHaveText("1 ; é");
    await expect(page.getByLabel("Language")).toHaveValue("blarb");
  }
  await choose("picture.png", Buffer.from([137, 0, 1]));
  await expect(page.locator("#file-problems")).toHaveText("picture.png is not text.");
});

test("work that the browser refuses to store is kept in the tab, with a warning", async ({ app, page }) => {
  await app.visit();
  await write(app, "slip", "NOP");
  await page.locator("#input").fill("room".repeat(100));
  await page.evaluate(() => {
    for (let size = 1 << 23; size > 0; size >>= 1) {
      try {
        localStorage.setItem(String(size), "x".repeat(size));
      } catch {
        // A smaller piece may fit.
      }
    }
  });
  await write(app, "usm", "1 !");
  await page.getByLabel("Example").selectOption("answer.usd");
  await expect(page.locator("#unsaved")).toContainText("refuses to store");
  await app.press("Programs");
  const rows = page.locator("#program-list li");
  await rows.filter({ hasText: "SLIP" }).getByRole("button", { name: "Delete" }).click();
  await rows.filter({ hasText: "USM" }).getByRole("button", { name: "Open" }).click();
  await expect(page.locator("#unsaved")).toBeHidden();
  await page.reload();
  await expect(app.editor).toHaveText("1 !");
});
