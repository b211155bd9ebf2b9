/** The box to ask about any two ids. */
import { Deciding } from "./deciding";
import { el } from "./dom";
import { oneTabStop } from "./focus";
import { Reasons } from "./reasons";

export class TwoIds {
  private readonly left = el("input", { "aria-label": "First id", placeholder: "an id", required: "" });
  private readonly right = el("input", { "aria-label": "Second id", placeholder: "another id", required: "" });
  private readonly deciding = new Deciding(() => Promise.resolve(this.reasons.refresh()));
  readonly reasons: Reasons = new Reasons(({ left, right }) =>
    this.reasons.options.forced ? [] : this.deciding.onPair(left, right),
  );
  readonly element: HTMLElement;

  constructor() {
    const form = el("form", { class: "bar" }, this.left, this.right, el("button", { type: "submit" }, "Why?"));
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.ask(this.left.value, this.right.value);
    });
    this.element = el(
      "section",
      { "aria-label": "Ask about two ids" },
      el("p", { class: "quiet" }, "Give two ids to see why they are merged, or why not."),
      form,
      oneTabStop(el("div", {}, this.deciding.element, this.reasons.element)),
    );
  }

  readonly ask = (left: string, right: string): void => {
    [this.left.value, this.right.value] = [left, right];
    this.reasons.ask(left, right);
  };
}
