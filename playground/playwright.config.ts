import { defineConfig } from "@playwright/test";
import { launchOptions } from "./scripts/browser.js";

const port = 4317;

export default defineConfig({
  testDir: "tests",
  timeout: 120_000,
  expect: { timeout: 20_000 },
  workers: 1,
  forbidOnly: true,
  reporter: "list",
  use: { baseURL: `http://127.0.0.1:${port}/site/`, launchOptions },
  webServer: { command: `vite preview --port ${port} --host 127.0.0.1 --strictPort --base /site/`, port },
});
