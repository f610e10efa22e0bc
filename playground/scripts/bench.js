// Times the built site against the built command, and prints a Markdown table. A word chooses rows by name.
// The page's time is from pressing Run in a new tab to the end, so it includes loading the engine.

import { chromium } from "@playwright/test";
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { preview } from "vite";
import { benchmarks } from "./benchmarks.js";
import { launchOptions } from "./browser.js";

/** @typedef {import("./benchmarks.js").Benchmark} Benchmark */
/** @typedef {import("@playwright/test").Page} Page */
/** @typedef {{ milliseconds: number, output: Buffer }} Timing */

const runs = 5;
const limitMilliseconds = 60_000;
const command = process.env.ESOJIT ?? join(import.meta.dirname, "../../target/release/esojit");

/** @type {(path: string, benchmark: Benchmark) => Timing} */
function timeCommand(path, { dialect, input }) {
  const words = [...(dialect ? ["--dialect", dialect] : []), path];
  const start = performance.now();
  const output = execFileSync(command, words, { input, maxBuffer: Infinity, timeout: limitMilliseconds });
  return { milliseconds: performance.now() - start, output };
}

/**
 * It runs in the page, so that no message to the browser is timed.
 * @type {(limit: number) => Promise<number>}
 */
const pressRun = (limit) =>
  new Promise((resolve) => {
    const [status, start] = [document.querySelector("#status") ?? document, performance.now()];
    const finish = () => resolve(performance.now() - start);
    setTimeout(finish, limit);
    new MutationObserver(() => {
      if (!status.textContent?.endsWith("…")) finish();
    }).observe(status, { childList: true });
    document.getElementById("continue")?.click();
  });

/**
 * The times from when Stop is due until the page says that it has paused, and until it tells where.
 * @type {(delay: number) => Promise<[number, number]>}
 */
const pressStop = async (delay) => {
  const [status, due] = [document.querySelector("#status") ?? document, performance.now() + delay];
  document.getElementById("continue")?.click();
  await new Promise((resolve) => setTimeout(resolve, due - performance.now()));
  document.getElementById("stop")?.click();
  const heeded = performance.now() - due;
  while (status.textContent === "Paused.") await new Promise((resolve) => setTimeout(resolve));
  return [heeded, performance.now() - due];
};

/** @type {(path: string, benchmark: Benchmark) => Promise<Page>} */
async function openTab(path, { file, dialect, input }) {
  const page = await browser.newPage();
  await page.goto(server.resolvedUrls?.local[0] ?? "");
  await page.locator("#file").setInputFiles(path);
  await page.locator("#program-name", { hasText: file.split(".")[0] }).waitFor();
  if (dialect) await page.locator("#dialect").selectOption(dialect);
  await page.locator("#input").fill(input);
  await page.locator("#waits").uncheck();
  // The editor checks the program first.
  await page.waitForTimeout(1000);
  return page;
}

/**
 * Its output is only the end, as the page shows no more.
 * @type {(page: Page) => Promise<Timing>}
 */
async function timePage(page) {
  const milliseconds = await page.evaluate(pressRun, limitMilliseconds);
  const status = await page.locator("#status").innerText();
  if (!status.startsWith("Ended")) throw new Error(status.endsWith("…") ? "unfinished" : status);
  await page.locator("#hex").check();
  const lines = (await page.locator("#output").innerText()).matchAll(/^\w+ {2}((?:[\da-f]{2} ){1,8})/gm);
  const digits = [...lines].map(([, bytes]) => bytes).join("");
  return { milliseconds, output: Buffer.from(digits.replaceAll(" ", ""), "hex") };
}

/** @type {(times: number[]) => string} */
const worst = (times) => `${Math.max(...times).toFixed()} ms`;
/** @type {(times: number[]) => string} */
const range = (times) => `${Math.min(...times).toFixed()} to ${worst(times)}`;

if (!existsSync(command)) throw new Error(`there is no ${command}; run \`cargo build --release\``);
const folder = mkdtempSync(join(tmpdir(), "esojit-bench-"));
const server = await preview({ preview: { host: "127.0.0.1" } });
const browser = await chromium.launch(launchOptions);

/** @type {(benchmark: Benchmark) => Promise<string>} */
async function measure(benchmark) {
  const path = join(folder, benchmark.file);
  writeFileSync(path, benchmark.source());
  const [inPage, asCommand] = [/** @type {number[]} */ ([]), /** @type {number[]} */ ([])];
  /** @type {[number, number][]} */
  const stops = [];
  for (let run = 0; run < runs; run++) {
    const whole = timeCommand(path, benchmark);
    const page = await openTab(path, benchmark);
    const { milliseconds, output } = await timePage(page).finally(() => page.close());
    // With nothing shown, this compares all of the command's output.
    if (!output.equals(whole.output.subarray(-output.length))) throw new Error("wrong output");
    inPage.push(milliseconds);
    asCommand.push(whole.milliseconds);
    const other = await openTab(path, benchmark);
    const delay = (milliseconds * (run + 1)) / (runs + 1);
    stops.push(await other.evaluate(pressStop, delay).finally(() => other.close()));
  }
  const ratio = (Math.min(...inPage) / Math.min(...asCommand)).toFixed(1);
  const [heeded, placed] = [stops.map(([time]) => time), stops.map(([, time]) => time)];
  return [range(inPage), range(asCommand), ratio, worst(heeded), worst(placed)].join(" | ");
}

console.log(`Chromium ${browser.version()}, ${runs} runs each\n`);
console.log("| Program | Page | Command | Page / command | Stop | Its place |");
console.log("|---|--:|--:|--:|--:|--:|");
for (const benchmark of benchmarks.filter(({ file }) => file.includes(process.argv[2] ?? ""))) {
  const cells = await measure(benchmark).catch((/** @type {unknown} */ error) => {
    process.exitCode = 1;
    return `${String(error).split("\n")[0] ?? ""} | | | |`;
  });
  console.log(`| ${benchmark.file.split(".")[0] ?? ""} | ${cells} |`);
}
await browser.close();
await server.close();
rmSync(folder, { recursive: true });
