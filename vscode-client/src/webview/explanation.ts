/** The box to ask about any two ids, and the answer. */
import type { TreeNode } from "../messages";
import { failed } from "../protocol";
import { button, el, fill } from "./dom";
import { call, latest, qualified } from "./host";
import { drawTrees } from "./tree";

const OTHER_PROOFS = 3;

export function decisions(left: string, right: string): HTMLElement[] {
  const decide = (merge: boolean) => () => call("lace.decide", { left, right, merge });
  return [
    button("Always merge", decide(true), { class: "link", title: "Write a hard rule for this pair into the spec" }),
    button("Never merge", decide(false), { class: "link", title: "Write a constraint for this pair into the spec" }),
  ];
}

export class Questions {
  private readonly left = el("input", { "aria-label": "First id", placeholder: "an id", required: "" });
  private readonly right = el("input", { "aria-label": "Second id", placeholder: "another id", required: "" });
  private readonly answer = el("div", { class: "answer", tabindex: "-1", "aria-live": "polite" });
  private readonly explain = latest("lace.explain");
  private shown: [string, string] | undefined;
  readonly element: HTMLElement;
  /** With no solution, only what the hard rules force can be explained. */
  forced = false;

  constructor() {
    const form = el("form", { class: "bar" }, this.left, this.right, el("button", { type: "submit" }, "Why?"));
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.ask(this.left.value, this.right.value);
    });
    this.element = el(
      "section",
      { "aria-label": "Ask about two ids" },
      el("h2", {}, "Ask about two ids"),
      form,
      this.answer,
    );
  }

  readonly ask = (left: string, right: string): void => {
    [this.left.value, this.right.value] = this.shown = [left, right];
    fill(this.answer, el("p", { class: "quiet" }, "Working it out…"));
    void this.show(0).then(() => {
      this.element.scrollIntoView({ block: "nearest" });
      this.answer.focus({ preventScroll: true });
    });
  };

  /** After a new run, the answer on show may have changed. */
  refresh(): void {
    void this.show(0);
  }

  private close(): void {
    this.shown = undefined;
    fill(this.answer);
    this.left.focus();
  }

  private async show(others: number): Promise<void> {
    const answer =
      this.shown && (await this.explain({ left: this.shown[0], right: this.shown[1], others, forced: this.forced }));
    if (!answer || !this.shown) return;
    if (failed(answer)) {
      fill(this.answer, el("p", { class: "notice error" }, answer.clash?.summary ?? answer.message));
      return;
    }
    const further = (answer.other_proofs ?? []).map((proof, index): TreeNode => ({
      kind: "note",
      text: `Another proof (${index + 1})`,
      children: [proof],
    }));
    fill(
      this.answer,
      el("p", {}, el("span", { class: `badge ${answer.status}` }, answer.status), " ", answer.summary),
      drawTrees([...(answer.proof ? [answer.proof] : []), ...further, ...(answer.reasons ?? [])], this.ask),
      others > 0 &&
        further.length === 0 &&
        el("p", { class: "quiet" }, "No other proof was found among the nearest ids."),
      el(
        "div",
        { class: "bar" },
        answer.proof && others === 0 && button("Other proofs", () => this.show(OTHER_PROOFS), { class: "link" }),
        ...(this.forced ? [] : decisions(qualified(answer.left), qualified(answer.right))),
        button("Close", () => this.close(), { class: "link" }),
      ),
    );
  }
}
