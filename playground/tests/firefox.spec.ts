// The main paths in the system's Firefox, which Playwright cannot drive, and Puppeteer can.

import { expect, test } from "@playwright/test";
import { type Browser, launch, type Page } from "puppeteer-core";
import { firefoxPath } from "../scripts/browser.js";
import { blank, type Draft } from "../src/draft.ts";
import { encodeLink } from "../src/link.ts";
import { totalOf } from "./adder.ts";

let browser: Browser;
let page: Page;
let site: string;
let problems: unknown[];

const text = (selector: string) =>
  expect.poll(() => page.$$eval(selector, (all) => all.map((own) => own.textContent.trim()).join(" ")), {
    message: selector,
    timeout: 60_000,
  });
const press = (id: string) => page.locator(`#${id}`).click();

async function open(draft: Draft) {
  await page.goto(site + (await encodeLink(draft)));
  await text("#program-name").toBe("From a link");
}

async function runExample(language: string, file: string) {
  await page.select("#language", language);
  await page.select("#example", file);
  await text("#status").toBe("Ready.");
  await press("continue");
  await text("#status").toBe("Ended with status 0.");
}

test.beforeAll(async () => {
  if (!firefoxPath) throw new Error("Firefox is not on PATH, and FIREFOX does not name it");
  browser = await launch({
    browser: "firefox",
    executablePath: firefoxPath,
    defaultViewport: { width: 1366, height: 768 },
  });
});
test.afterAll(() => browser.close());

test.beforeEach(async ({ baseURL }) => {
  [site, problems, page] = [baseURL ?? "", [], await browser.newPage()];
  page.on("pageerror", (error) => problems.push(error));
});
test.afterEach(async () => {
  await page.close();
  expect(problems).toEqual([]);
});

test("each language runs", async () => {
  await page.goto(site);
  for (const [language, file, output] of [
    ["usm", "factorial.usd", "2432902008176640000"],
    ["karma", "reverse.karma", "desserts"],
    ["slip", "calculator.slip", "42"],
    ["soulmate", "increment.sm", "H"],
    ["blarb", "wc.blarb", "2 3 14"],
  ] as const) {
    await runExample(language, file);
    await text("#output").toBe(output);
  }
});

test("a mistake is found", async () => {
  await open({ ...blank("blarb"), program: '"@sys/lib" @\n0$exti' });
  await text("#findings").toContain("did you mean `exit`");
});

test("a long run is compiled", async () => {
  await page.goto(site);
  await runExample("soulmate", "adder.sm");
  await text("#output").toBe(totalOf(1001));
  await text("[data-figure=Recovered]").toContain("ripple adders: 1");
  await text(".listings").toMatch(/i(32|64)\.add/);
});

test("a run steps, goes back, and takes typed input", async () => {
  await open({ ...blank("usm"), program: "6 7 * ? + !" });
  for (const [button, step, stack] of [
    ["restart", 0, ""],
    ["step", 1, "6"],
    ["step", 2, "6 7"],
    ["step", 3, "42"],
    ["back", 2, "6 7"],
  ] as const) {
    await press(button);
    await text("#steps").toContain(`step ${step} of`);
    await text("[data-part=stack] .value").toBe(stack);
  }
  await press("continue");
  await text("#status").toBe("Waiting for input.");
  await page.keyboard.type("8\n");
  await text("#output").toBe("8\n50");
});

test("an endless run stops, and goes back", async () => {
  await open({ ...blank("karma"), dialect: "wide", program: "0},\n{1+}<" });
  await press("continue");
  await text("#steps").toMatch(/step \d+(,\d{3}){3}/);
  await press("stop");
  await text("#status").toContain("Paused before");
  const step = Number(await page.$eval("#history", (slider) => slider.getAttribute("max")));
  await press("back");
  await text("#steps").toContain(`step ${(step - 1).toLocaleString("en")} of`);
});
