// Conditions and watches, and their keeping.

import { expect, test } from "./page.ts";

/** Its second line prints the count, from 5 down. */
const countdown = "5,\n\\;55+:0~+\\!!@<";

test("a breakpoint stops only when its condition holds", async ({ app, page }) => {
  await app.open("slip", "PUSH 1\nPUSH 2\nPUSH 3\nPRINT");
  for (const line of [2, 3, 4]) await app.clickGutter(line);
  for (const line of [2, 3, 4]) await app.setCondition(`line ${line}`, "top == 2");
  await expect(page.locator(".breakpoint.conditional")).toHaveCount(3);
  await app.press("Continue");
  await expect(app.status).toHaveText("Paused at a breakpoint, before “PUSH 3” in line 3.");
  await app.press("Continue");
  await expect(app.status).toHaveText("Ended with status 0.");
});

test("a watch shows its value, and stops the run in both directions", async ({ app, page }) => {
  await app.open("karma", countdown);
  await app.watch("stack[0]");
  const value = page.locator("#stop-list .value");
  await expect(value).toHaveText("nothing");
  await app.setCondition("stack[0]", "stack[0] == 2");
  await app.press("Continue");
  await expect(app.status).toContainText(/Paused by a watch.*stack\[0\] changes from 3 to 2\./);
  await expect(value).toHaveText("2");
  await expect(app.output).toHaveText("5 4 3");
  await app.setCondition("stack[0]", "stack[0] == 4");
  await app.press("Reverse");
  await expect(value).toHaveText("5");
  await app.press("Remove stack[0]");
  await app.press("Continue");
  await expect(app.output).toHaveText("5 4 3 2 1");
});

test("a mistake in a watch or a condition is shown beside it, until it is mended", async ({ app, page }) => {
  await app.open("karma", countdown);
  await app.clickGutter(2);
  await app.setCondition("line 2", "top ==");
  await app.watch("oops");
  await app.watch("len(stack)");
  const problems = page.locator("#stop-list .problem");
  await expect(problems).toHaveText([/\w/, /no part `oops`/, ""]);
  await expect(page.locator("#stop-list .value")).toHaveText(["nothing", "0"]);
  await app.setCondition("line 2", "top == 1");
  await expect(problems).toHaveText(["", /oops/, ""]);
});

test("a breakpoint on the first instruction stops Run, unless its condition fails", async ({ app, page }) => {
  await app.open("usm", "1 !");
  await app.clickGutter(1);
  await page.getByLabel("Profile").check();
  await page.reload();
  await page.getByLabel("Profile").check();
  await app.press("Run");
  await expect(app.status).toHaveText("Paused at a breakpoint, before “1” in line 1.");
  await app.setCondition("line 1", "0");
  await page.reload();
  await app.runToEnd();
});

test("breakpoints and watches survive a reload, each with its program", async ({ app, page }) => {
  const rows = page.locator("#stop-list .subject");
  await app.openExample("slip", "powers.slip");
  await app.clickGutter(5);
  await app.setCondition("line 5", "top > 3");
  await app.watch("top");
  await page.reload();
  await expect(rows).toHaveText(["Line 5", "top"]);
  await expect(page.getByLabel("Example")).toHaveValue("powers.slip");
  // An edit moves the breakpoint, and makes the example one's own.
  await app.editor.press("Control+Home");
  await page.keyboard.press("Enter");
  await page.reload();
  await expect(rows).toHaveText(["Line 6", "top"]);
  await expect(page.getByLabel("Condition of line 6")).toHaveValue("top > 3");
  await expect(page.locator(".breakpoint")).toHaveCount(1);
  await page.getByLabel("Example").selectOption("hello.slip");
  await expect(rows).toHaveCount(0);
});

test("damaged stops in the storage are left out", async ({ app, page }) => {
  await app.open("usm", "1 !\n2 !");
  await app.clickGutter(1);
  await expect(app.status).toContainText("Paused");
  await page.evaluate(() => {
    const breakpoints = [
      null,
      { line: 0, condition: "" },
      { line: 99, condition: "" },
      { line: 2, condition: "" },
    ];
    for (const key of Object.keys(localStorage).filter((key) => key.includes("stops"))) {
      localStorage.setItem(key, JSON.stringify({ breakpoints, watches: 7 }));
    }
  });
  await page.reload();
  await expect(page.locator("#stop-list .subject")).toHaveText(["Line 2"]);
});
