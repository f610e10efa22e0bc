// Finds the system's browsers, so that none has to be downloaded.

import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

const folders = process.env.PATH?.split(delimiter) ?? [];

/** @type {(...names: string[]) => string | undefined} */
const find = (...names) =>
  names.flatMap((name) => folders.map((folder) => join(folder, name))).find((path) => existsSync(path));

export const launchOptions = {
  executablePath: process.env.CHROMIUM ?? find("chromium", "chromium-browser", "google-chrome"),
};

export const firefoxPath = process.env.FIREFOX ?? find("firefox-esr", "firefox");
