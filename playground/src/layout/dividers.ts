// The dividers between panes. Each sets the share of the pane that follows it.

import { byId } from "../dom.ts";

const [least, most, keyStep] = [10, 85, 3];

function enable(divider: HTMLElement) {
  const pane = byId(divider.getAttribute("aria-controls") ?? "", HTMLElement);
  const whole = pane.parentElement ?? pane;
  const [extent, end, coordinate, grows, shrinks] =
    divider.ariaOrientation === "vertical"
      ? (["width", "right", "clientX", "ArrowLeft", "ArrowRight"] as const)
      : (["height", "bottom", "clientY", "ArrowUp", "ArrowDown"] as const);
  const percent = (pixels: number) => (100 * pixels) / (whole.getBoundingClientRect()[extent] || 1);
  const share = () => percent(pane.getBoundingClientRect()[extent]);
  const resize = (wanted: number) => {
    pane.classList.add("resized");
    pane.style.setProperty("--share", `${Math.min(Math.max(wanted, least), most)}%`);
  };
  const reset = () => pane.classList.remove("resized");

  divider.tabIndex = 0;
  divider.title = "Drag to resize, or double-click to reset";
  const announce = () => (divider.ariaValueNow = share().toFixed());
  announce();
  new ResizeObserver(announce).observe(pane);
  divider.addEventListener("pointerdown", (event) => divider.setPointerCapture(event.pointerId));
  divider.addEventListener("pointermove", (event) => {
    if (!divider.hasPointerCapture(event.pointerId)) return;
    const middle = divider.getBoundingClientRect()[extent] / 2;
    resize(percent(whole.getBoundingClientRect()[end] - event[coordinate] - middle));
  });
  divider.addEventListener("dblclick", reset);
  divider.addEventListener("keydown", (event) => {
    if (event.key === grows) resize(share() + keyStep);
    else if (event.key === shrinks) resize(share() - keyStep);
    else if (event.key === "Enter") reset();
    else return;
    event.preventDefault();
  });
}

export function enableDividers() {
  document.querySelectorAll<HTMLElement>("[role=separator]").forEach(enable);
}
