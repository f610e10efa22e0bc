// The tabs beside the editor.

import { byId } from "../dom.ts";

const names = ["machine", "compiler", "reference"] as const;
const directions: Partial<Record<string, number>> = { ArrowLeft: -1, ArrowRight: 1 };

export type Tab = (typeof names)[number];

const buttonOf = (name: Tab) => byId(`${name}-tab`, HTMLButtonElement);

export class Tabs {
  #open: Tab = "machine";

  constructor(private readonly changed: () => void) {
    names.forEach((name, index) => {
      buttonOf(name).addEventListener("click", () => this.show(name));
      buttonOf(name).addEventListener("keydown", ({ key }) => {
        const next = directions[key] && names.at((index + directions[key]) % names.length);
        if (!next) return;
        this.show(next);
        buttonOf(next).focus();
      });
    });
    this.#draw();
  }

  get open(): Tab {
    return this.#open;
  }

  show(name: Tab) {
    this.#open = name;
    this.#draw();
    this.changed();
  }

  #draw() {
    for (const name of names) {
      const [button, isOpen] = [buttonOf(name), name === this.#open];
      button.ariaSelected = String(isOpen);
      button.tabIndex = isOpen ? 0 : -1;
      byId(button.getAttribute("aria-controls") ?? "", HTMLElement).hidden = !isOpen;
    }
    byId("legend", HTMLElement).hidden = this.#open !== "machine";
  }
}
