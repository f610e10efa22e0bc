import { readdirSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, Playground, test } from "./page.ts";

test("the first load is under 1 MB compressed", async ({ app, context }) => {
  const sizes = new Map<string, Promise<number>>();
  context.on("request", (request) => {
    sizes.set(
      request.url(),
      fetch(request.url()).then(async (response) => gzipSync(await response.arrayBuffer()).length),
    );
  });
  await app.visit();
  await app.write("1 !");
  await app.page.getByLabel("Language").selectOption("blarb");
  await app.write("0$nowhere");
  await expect(app.page.locator("#findings")).toContainText("nowhere");
  expect([...sizes.keys()].filter((url) => url.endsWith(".wasm"))).toHaveLength(1);
  expect((await Promise.all(sizes.values())).reduce((sum, size) => sum + size)).toBeLessThan(1e6);
});

test("the engine is fetched once the pointer comes to the controls, and only once", async ({ app, page }) => {
  const modules: string[] = [];
  page.on("request", (request) => {
    if (request.url().endsWith(".wasm")) modules.push(request.url());
  });
  await app.visit();
  await expect.poll(() => modules.length).toBe(1);
  await page.locator("#continue").hover();
  await expect.poll(() => modules.length).toBe(2);
  await app.runToEnd();
  await page.getByLabel("Language").selectOption("usm");
  await app.write("5 !");
  await app.runToEnd();
  await expect(app.output).toHaveText("5");
  expect(modules).toHaveLength(2);
});

test("a link has the engine fetched at once", async ({ app, page }) => {
  const modules: string[] = [];
  page.on("request", (request) => {
    if (request.url().endsWith(".wasm")) modules.push(request.url());
  });
  await app.open("usm", "6 7 * !");
  await expect.poll(() => modules.length).toBe(2);
});

// The browser logs the failed request as an error, which the usual fixture would hold against the page.
test("an engine that cannot be fetched is told of, and asked for again", async ({ page }) => {
  const app = new Playground(page);
  await app.visit();
  await page.getByLabel("Language").selectOption("usm");
  await app.write("6 7 * !");
  await expect(page.locator(".hint")).toHaveCount(1);
  await page.route("**/*.wasm", (route) => route.fulfill({ status: 503 }));
  await app.press("Run");
  await expect(app.status).toContainText("The engine could not be loaded: the host answered with status 503");
  await page.unrouteAll();
  // Not every host knows the media type.
  await page.route("**/*.wasm", async (route) =>
    route.fulfill({ response: await route.fetch(), contentType: "text/plain" }),
  );
  await app.runToEnd();
  await expect(app.output).toHaveText("42");
});

test("everything fits a phone's width", async ({ app, page }) => {
  await page.setViewportSize({ width: 340, height: 640 });
  const overhang = () => page.evaluate(() => document.documentElement.scrollWidth - innerWidth);
  await app.visit();
  for (const language of ["usm", "karma", "slip", "soulmate", "blarb"]) {
    await page.getByLabel("Language").selectOption(language);
    await app.press("Run");
    await expect(app.status).toContainText("Ended");
    await app.output.scrollIntoViewIfNeeded();
    await expect(page.getByRole("button", { name: "Stop" })).toBeInViewport();
    expect(await overhang()).toBe(0);
  }
  await page.getByRole("link", { name: "Manual" }).click();
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("Blarb");
  expect(await overhang()).toBe(0);
});

test("it follows the system into the dark", async ({ app, page }) => {
  await app.visit();
  const brightness = (property: "color" | "backgroundColor") =>
    page.evaluate((name) => Number(/\d+/.exec(getComputedStyle(document.body)[name])), property);
  for (const [colorScheme, sign] of [
    ["light", 1],
    ["dark", -1],
  ] as const) {
    await page.emulateMedia({ colorScheme });
    expect(sign * ((await brightness("backgroundColor")) - (await brightness("color")))).toBeGreaterThan(150);
  }
});

test("it works from the keyboard alone", async ({ app, page }) => {
  await app.open("usm", "1 !\n2 !\n3 !");
  const focused = () => page.evaluate(() => document.activeElement?.id || document.activeElement?.ariaLabel);
  const visited = [];
  while ((await focused()) !== "output" && visited.length < 50) {
    await page.keyboard.press("Tab");
    visited.push(await focused());
    if (visited.at(-1) === "Program") for (const key of ["ArrowDown", "F9"]) await page.keyboard.press(key);
  }
  expect(visited).toEqual(
    expect.arrayContaining(["language", "example", "share", "profile", "Program", "input", "hex", "output"]),
  );
  const keys = [
    ["Control+Enter", 2],
    ["F8", 3],
    ["F10", 4],
    ["Shift+F8", 3],
    ["Control+Shift+Enter", 2],
    ["F2", 0],
  ] as const;
  for (const [key, step] of keys) {
    await page.keyboard.press(key);
    await app.isAt(step);
  }
  await app.open("usm", "0 >");
  await page.keyboard.press("Control+Enter");
  await expect(app.status).toHaveText("Running…");
  await page.keyboard.press("Escape");
  await expect(app.status).toContainText("Paused");
});

test("the manual is on the site, and none of its links is dead", async ({ app, page }) => {
  const [targets, links] = [new Set<string>(), new Set<string>()];
  for (const name of readdirSync("dist/manual").filter((name) => name.endsWith(".html"))) {
    await page.goto(`manual/${name}`);
    targets.add(page.url());
    for (const id of await page.locator("[id]").evaluateAll((all) => all.map((own) => own.id)))
      targets.add(`${page.url()}#${id}`);
    for (const link of await page
      .locator("a")
      .evaluateAll((all) => all.map((own) => (own as HTMLAnchorElement).href)))
      links.add(link);
  }
  for (const link of [...links].filter((link) => link.endsWith(".txt"))) {
    if ((await page.request.get(link)).headers()["content-type"]?.startsWith("text/plain")) targets.add(link);
  }
  expect(
    [...links].filter(
      (link) => link.includes("127.0.0.1") && !link.includes("/site/index.html") && !targets.has(link),
    ),
  ).toEqual([]);
  await page.goto("manual/slip.html");
  await page.getByRole("link", { name: "Open in the playground" }).click();
  await expect(app.editor).toContainText("a star");
  await app.press("Run");
  await expect(app.output).toHaveText("*****");
});
