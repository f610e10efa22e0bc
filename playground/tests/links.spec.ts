import { deflateSync } from "node:zlib";
import { expect, test } from "./page.ts";

/** It has been released, and must never be changed. */
const versionOneLink =
  "#v1.eJwdykEOQDAQheGrTGYpFtYsxD1sXhhNo62mNBbCfZzDxRjL_3vvYIdgMoxwTTwjeXBJPFo4GTa13Y6iFNNiErxSS9VFBTX03H3QzYaY_3OntcNu61cT3CpfI5nsJfzGfL72ciLG";

const linkTo = (json: string) => `#v1.${deflateSync(json).toString("base64url")}`;

test("a link of version 1 opens, and runs nothing by itself", async ({ app, page }) => {
  await app.visit(versionOneLink);
  await expect(app.editor).toHaveText("? 0~ * ; é");
  await expect(page.getByLabel("Dialect")).toHaveValue("wide");
  await expect(page.locator("#input")).toHaveValue("A");
  await expect(page.locator("#waits")).not.toBeChecked();
  await expect(app.status).toHaveText("Ready.");
  await app.press("Run");
  await expect(app.output).toHaveText("-65");
});

test("a shared link gives another browser the same run", async ({ app, page, browser }) => {
  await app.open("usm", "? 3 * !");
  await page.locator("#input").fill("14");
  await app.press("Share");
  await expect(page.getByLabel("Link", { exact: true })).toHaveValue(/#v1\./);
  const other = await browser.newPage();
  await other.goto(await page.getByLabel("Link", { exact: true }).inputValue());
  await expect(other.locator("#input")).toHaveValue("14");
  await other.getByRole("button", { name: "Run" }).click();
  await expect(other.locator("#output")).toHaveText("42");
  await other.close();
});

test("a damaged or huge link gets a message", async ({ app }) => {
  const links = [
    [versionOneLink.slice(0, -8), "damaged"],
    [versionOneLink.replace(/(.{30})../, "$1AA"), "damaged"],
    ["#nonsense%", "damaged"],
    [linkTo("[]"), "damaged"],
    [linkTo('{"language":"toString"}'), "damaged"],
    [linkTo('{"language":"usm","program":7}'), "damaged"],
    [linkTo('{"language":"usm","dialect":"wide"}'), "damaged"],
    [linkTo(`{"language":"usm","program":"${" ".repeat(50 << 20)}"}`), "too large"],
    [`#v1.${"A".repeat(1_600_000)}`, "too large"],
    ["#v2.abc", "later version"],
  ] as const;
  for (const [link, message] of links) {
    await app.visit(link);
    await expect(app.notice).toContainText(message);
    await expect(app.editor).not.toBeEmpty();
  }
});

test("a link that unpacks to too much is given up early", async ({ app, page }) => {
  await page.addInitScript(() => {
    // Counts what is unpacked, whether or not the page reads it.
    const Real = DecompressionStream;
    const counts = Object.assign(window, { packedBytes: 0 });
    window.DecompressionStream = function (format: CompressionFormat) {
      const real = new Real(format);
      const writer = real.writable.getWriter();
      const write = (piece: Uint8Array<ArrayBuffer>) => {
        counts.packedBytes += piece.length;
        return writer.write(piece);
      };
      return {
        readable: real.readable,
        writable: new WritableStream({ write, close: () => writer.close() }),
      };
    } as unknown as typeof Real;
  });
  await app.visit(linkTo(" ".repeat(100 << 20)));
  await expect(app.notice).toContainText("too large");
  expect(await page.evaluate("packedBytes")).toBeLessThan(8192);
});
