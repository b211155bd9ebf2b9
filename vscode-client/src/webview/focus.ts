/** Keeps the keyboard's way through the panel short, and its place when a part is drawn anew. */

const CONTROLS = "button, summary, [tabindex]";
const STEPS: Record<string, number> = { ArrowDown: 1, ArrowUp: -1 };

function controls(group: Element): HTMLElement[] {
  return [...group.querySelectorAll<HTMLElement>(CONTROLS)];
}

/** Tab enters the group once, and the up and down arrows move within it. */
export function oneTabStop(group: HTMLElement): HTMLElement {
  const stopAt = (chosen: unknown) => controls(group).forEach((one) => (one.tabIndex = one === chosen ? 0 : -1));
  stopAt(controls(group)[0]);
  group.addEventListener("focusin", (event) => stopAt(event.target));
  group.addEventListener("keydown", (event) => {
    const step = STEPS[event.key];
    const shown = controls(group).filter((one) => one.checkVisibility());
    const next = step && shown[shown.indexOf(event.target as HTMLElement) + step];
    if (!next) return;
    event.preventDefault();
    next.focus();
  });
  return group;
}

export function keepingFocus(area: Element, redraw: () => void): void {
  const at = document.hasFocus() ? controls(area).indexOf(document.activeElement as HTMLElement) : -1;
  redraw();
  if (at < 0) return;
  const now = controls(area);
  (now[at] ?? now.at(-1))?.focus({ preventScroll: true });
}
