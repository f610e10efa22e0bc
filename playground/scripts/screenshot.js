// Takes the README's picture from the built site.

import { chromium } from "@playwright/test";
import { join } from "node:path";
import { preview } from "vite";
import { launchOptions } from "./browser.js";

const server = await preview({ preview: { host: "127.0.0.1" } });
const browser = await chromium.launch(launchOptions);
const page = await browser.newPage({ viewport: { width: 1400, height: 720 } });
await page.goto(server.resolvedUrls?.local[0] ?? "");
await page.getByLabel("Language").selectOption("karma");
await page.getByLabel("Example").selectOption("triangle.karma");
await page.getByLabel("Profile").check();
await page.getByRole("button", { name: "Run", exact: true }).click();
await page.getByText("Ended").waitFor();
await page.getByRole("slider").fill("2641");
await page.getByText("Paused").waitFor();
await page.screenshot({ path: join(import.meta.dirname, "../../docs/playground.png") });
await browser.close();
await server.close();
