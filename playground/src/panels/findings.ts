// The errors and warnings under the editor.

import { headline } from "../controls/status.ts";
import { button, byId, make } from "../dom.ts";
import type { Editor } from "../editor/editor.ts";
import { fixLabel } from "../editor/diagnostics.ts";
import type { Finding } from "../reader/types.ts";

export function showFindings(editor: Editor, findings: Finding[]) {
  editor.showFindings(findings);
  const item = (finding: Finding) => {
    const { isError, span, remarks, fix } = finding;
    const message = button([headline(finding), ...remarks].join("\n"), () => {
      if (span) editor.select(span);
    });
    message.className = `message ${isError ? "bad" : "asking"}`;
    message.prepend(make("b", "", isError ? "Error " : "Warning "));
    const mend = fix !== null && button(fixLabel(fix), () => editor.replace(fix));
    if (mend) mend.className = "fix";
    return make("li", "", message, mend);
  };
  byId("findings", HTMLElement).replaceChildren(...findings.map(item));
}

/** The text has changed, so the fixes would land in the wrong places. */
export function withdrawFixes() {
  for (const fix of document.querySelectorAll<HTMLButtonElement>("#findings .fix")) fix.disabled = true;
}
