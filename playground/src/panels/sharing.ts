// The dialog that gives a link.

import { byId, setText } from "../dom.ts";
import type { Draft } from "../draft.ts";
import { encodeLink } from "../link.ts";

export async function share(draft: Draft) {
  const field = byId("link", HTMLInputElement);
  field.value = new URL(await encodeLink(draft), location.href).href;
  byId("sharing", HTMLDialogElement).showModal();
  field.select();
  try {
    await navigator.clipboard.writeText(field.value);
    setText(byId("copied", HTMLElement), "It has been copied.");
  } catch {
    setText(byId("copied", HTMLElement), "Copy it from here.");
  }
}
