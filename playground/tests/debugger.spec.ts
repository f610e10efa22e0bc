import { expect, test } from "./page.ts";

const countdown = "3,\n,0~+\\!!@<\n\\;55+:'";

test("breakpoints stop the run in both directions", async ({ app, page }) => {
  await app.open("karma", countdown);
  await app.clickGutter(3);
  await app.press("Continue");
  await expect(app.status).toContainText("at a breakpoint");
  await app.isAt(3);
  await app.press("Continue");
  await app.isAt(19);
  await expect(app.output).toHaveText("3");
  await app.press("Back");
  await app.isAt(18);
  await app.press("Over");
  await app.isAt(19);
  await app.press("Reverse");
  await app.isAt(3);
  await expect(app.output).toBeEmpty();
  await app.clickGutter(3);
  await expect(page.locator(".breakpoint")).toHaveCount(0);
  await app.press("Continue");
  await expect(app.output).toHaveText("3 2 1");
});

test("a breakpoint moves to an instruction, or is refused", async ({ app, page }) => {
  await app.open("slip", "NOP\n; comment\nNOP\n; the end");
  await app.clickGutter(2);
  await app.press("Continue");
  await expect(app.status).toHaveText("Paused at a breakpoint, before “NOP” in line 3.");
  await app.clickGutter(4);
  await expect(app.notice).toContainText("No instruction");
  await expect(page.locator(".breakpoint")).toHaveCount(1);
});

test("the slider goes anywhere in a long run", async ({ app, page }) => {
  await app.open("karma", "0},\n{1+}<", { dialect: "wide" });
  await app.press("Run");
  await expect
    .poll(async () => Number(await page.getByRole("slider").getAttribute("max")))
    .toBeGreaterThan(6e6);
  await app.press("Stop");
  await expect(app.status).toContainText("Paused");
  await page.getByRole("slider").fill("5000002");
  await expect(app.changed("deque")).toHaveText("1000000");
  await page.getByRole("slider").press("ArrowLeft");
  await expect(app.changed("stack")).toHaveText("1000000");
});

test("the profile shades what has run, whenever it is switched on", async ({ app, page }) => {
  await app.open("karma", countdown + "\n;");
  await app.press("Run");
  await expect(app.status).toContainText("Ended");
  await page.getByLabel("Profile").check();
  await expect(page.getByTitle("Runs: 1", { exact: true })).toHaveText(["3", ","]);
  await expect(page.getByTitle("Runs: 2", { exact: true })).toHaveText("<");
  await app.press("Reverse");
  await app.press("Continue");
  await expect(app.status).toContainText("Ended");
  await expect(page.locator(".heat-5")).toHaveCount(15);
  await page.getByLabel("Profile").uncheck();
  await expect(page.locator(".heat")).toHaveCount(0);
});

test("USM shows its stack, and where a jump will land", async ({ app }) => {
  await app.open("usm", "9223372036854775807 4 > !\n99 >");
  await app.stepTo(2);
  await expect(app.values("stack")).toHaveText(["9223372036854775807", "4"]);
  await expect(app.changed("stack")).toHaveText("4");
  await expect(app.part("jump")).toContainText("Lands on word 4, in line 2");
  await app.press("Step");
  await expect(app.part("stack").locator("del")).toHaveText("4");
  await app.press("Step");
  await expect(app.part("jump")).toContainText("outside the program");
});

test("Karma shows its deque and its resume points", async ({ app }) => {
  await app.open("karma", "1}2}3,;\n4'");
  await app.stepTo(4);
  await expect(app.values("deque")).toHaveText(["2", "1"]);
  await expect(app.changed("deque")).toHaveText("2");
  await app.stepTo(6);
  await expect(app.values("resume")).toHaveText(["6", "0"]);
  await expect(app.changed("resume")).toHaveText("6");
});

test("SLIP shows its code as it rewrites itself, and its buffer", async ({ app }) => {
  await app.open("slip", "PUSH 7\nPUSH 1\nPUSH 9\nINT\nNOP ; a comment\nNOP");
  await app.stepTo(3);
  await expect(app.part("jump")).toContainText("Lands on cell 4, in line 5.");
  await expect(app.part("code").locator(".listed", { hasText: "INT lands here" })).toContainText("4NOP");
  await app.press("Step");
  await expect(app.part("jump")).toHaveCount(0);
  await expect(app.changed("code")).toHaveText("PRINT");
  await expect(app.part("code").locator(".present-line")).toHaveText("4PRINTwas NOP");
  await app.press("Step");
  await expect(app.changed("buffer")).toHaveText("7");
});

test("SoulMate shows both stacks in bytes", async ({ app }) => {
  await app.open("soulmate", "#########,", { input: "B" });
  await app.stepTo(8);
  await expect(app.part("other").locator(".cell")).toHaveText("0100001042 B");
  await expect(app.changed("other")).toHaveText("0");
  await expect(app.part("active")).toContainText("empty");
});

test("Blarb shows its registers, heap and calls", async ({ app }) => {
  await app.open(
    "blarb",
    '"@sys/lib" @\n9000 0$brki\n0$put\n0 0$exit\n#put\n65 8000 0$store1\n2 4 ~\n2 0 ~ 1 ^',
  );
  await app.stepTo(14);
  await expect(app.changed("heap")).toHaveText("41");
  await expect(app.part("calls")).toContainText("put, from line 3");
  await app.stepTo(17);
  await expect(app.changed("registers")).toHaveCount(2);
  await expect(app.values("registers").nth(4)).toHaveText("2");
});

test("Blarb's cells have their indices, and its line numbers their source lines", async ({ app }) => {
  await app.open("blarb", '; a call\n"@sys/lib" @\n21 0$back\n0 0$exit\n\n#back\n2 0 ~ 1 ^');
  await app.clickGutter(7);
  await app.press("Continue");
  await expect(app.values("stack")).toHaveText(["0", "21", "1"]);
  await expect(app.part("stack").locator(".cell small")).toHaveText(["[2]", "[1]", "[0] ↩ line 3"]);
  await expect(app.part("registers").locator(".cell").first()).toHaveText("4r0: line 7");
});

test("a call can be left and stepped over, in both directions", async ({ app }) => {
  await app.open("karma", "1,2;\n34'");
  await app.stepTo(3);
  for (const [button, step] of [
    ["Back out", 1],
    ["Over", 5],
    ["Back over", 1],
    ["Step", 2],
    ["Out", 5],
  ] as const) {
    await app.press(button);
    await app.isAt(step);
  }
});

test("only the buttons that can do something are enabled", async ({ app, page }) => {
  const enabled = page.locator("#controls button:enabled");
  await app.open("usm", "1 ! ? 0 >", { waits: true });
  await expect(enabled).toHaveText(["Run", "Step", "Over", "Restart"]);
  await app.stepTo(0);
  await expect(enabled).toHaveText(["Continue", "Step", "Over", "Restart"]);
  await app.press("Continue");
  await expect(enabled).toHaveText(["Stop", "Restart", "Reverse", "Back", "Back over"]);
  await app.open("usm", "1 !");
  await app.runToEnd();
  await expect(enabled).toHaveText(["Run", "Restart", "Reverse", "Back", "Back over"]);
  await app.open("usm", "0 >");
  await app.press("Run");
  await expect(page.locator("#continue")).toBeDisabled();
  // The keyboard goes from Run to Stop, and back.
  await page.keyboard.press("Enter");
  await expect(app.status).toContainText("Paused before");
  await expect(page.locator("#continue")).toBeFocused();
});
