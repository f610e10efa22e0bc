// The field in which a waiting program is given more input.

import { byId } from "../dom.ts";

export class Prompt {
  readonly #form = byId("prompt", HTMLFormElement);
  readonly #line = byId("line", HTMLInputElement);
  #focusBefore: Element | null = null;

  constructor(feed: (text: string, isLast: boolean) => void) {
    const send = (ending: string) => {
      feed(this.#line.value + ending, ending === "");
      this.#line.value = "";
    };
    this.#form.addEventListener("submit", (event) => {
      event.preventDefault();
      send("\n");
    });
    byId("end-input", HTMLElement).addEventListener("click", () => send(""));
  }

  show(isWaiting: boolean) {
    if (this.#form.hidden !== isWaiting) return;
    if (isWaiting) this.#focusBefore = document.activeElement;
    else if (this.#form.contains(document.activeElement) && this.#focusBefore instanceof HTMLElement) {
      const heir = this.#focusBefore.matches(":disabled") ? byId("controls", HTMLElement) : this.#focusBefore;
      heir.focus({ preventScroll: true });
    }
    this.#form.hidden = !isWaiting;
    if (isWaiting) this.#line.focus();
  }
}
