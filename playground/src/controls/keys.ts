// Actions, each with its key and perhaps a button.

import { byId, make } from "../dom.ts";

export interface Action {
  button?: string;
  key: string;
  description: string;
  perform: () => void;
}

/** Command stands for Ctrl. */
function nameOf(event: KeyboardEvent): string {
  const modifiers = [
    (event.ctrlKey || event.metaKey) && "Ctrl",
    event.altKey && "Alt",
    event.shiftKey && "Shift",
  ];
  return [...modifiers.filter(Boolean), event.key].join("+");
}

export function bind(actions: Action[]) {
  for (const { button, key, description, perform } of actions) {
    byId("key-list", HTMLElement).append(make("dt", "", make("kbd", "", key)), make("dd", "", description));
    if (button) {
      const element = byId(button, HTMLButtonElement);
      element.title = `${description} (${key})`;
      element.setAttribute("aria-keyshortcuts", key.replace("Ctrl", "Control"));
      element.addEventListener("click", perform);
    }
  }
  const listener = (event: KeyboardEvent) => {
    const action = actions.find(({ key }) => key === nameOf(event));
    if (!action || event.isComposing || document.querySelector("dialog[open]")) return;
    const isUsable = !action.button || !byId(action.button, HTMLButtonElement).disabled;
    // Escape also closes the editor's lists.
    if (isUsable || event.key !== "Escape") event.preventDefault();
    if (isUsable) action.perform();
  };
  // The editor has meanings of its own for some of them.
  addEventListener("keydown", listener, { capture: true });
}
