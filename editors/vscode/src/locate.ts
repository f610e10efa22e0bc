// Turns the setting `esojit.path` into a file.

import { accessSync, constants, statSync } from "node:fs";
import { basename, delimiter, isAbsolute, join } from "node:path";

export interface Places {
  home: string;
  searchPath: string;
  /** Where a relative path starts. A workspace that is not trusted must not be given. */
  folder?: string;
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function candidates(setting: string, { home, searchPath, folder }: Places): string[] {
  if (isAbsolute(setting)) return [setting];
  if (/^~[/\\]/.test(setting)) return [join(home, setting.slice(1))];
  if (basename(setting) !== setting) {
    return folder ? [join(folder, setting.replace(/^\$\{workspaceFolder\}/, ""))] : [];
  }
  // A relative entry would let a workspace supply the executable.
  const folders = searchPath.split(delimiter).filter((entry) => isAbsolute(entry));
  return folders.map((entry) => join(entry, setting));
}

export function locate(setting: string, places: Places): string | undefined {
  return candidates(setting, places)
    .flatMap((path) => (process.platform === "win32" ? [`${path}.exe`, path] : [path]))
    .find(isExecutable);
}
