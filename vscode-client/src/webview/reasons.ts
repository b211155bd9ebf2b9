/** The proof of one pair, or why it is not merged. It opens wherever the pair is shown. */
import type { Explanation, TreeNode } from "../messages";
import { causeOf, failed } from "../protocol";
import { el, fill, link, notice, type Child } from "./dom";
import { latest } from "./host";
import { drawTrees } from "./tree";

const OTHER_PROOFS = 3;

export class Reasons {
  readonly element = el("div", { class: "answer", "aria-live": "polite" });
  private readonly explain = latest("lace.explain");
  private shown: [string, string] | undefined;
  private opener: HTMLElement | undefined;
  /** As `lace.explain` takes them. */
  options: { forced?: boolean; unaided?: boolean } = {};

  constructor(private readonly actions: (about: Explanation) => Child[] = () => []) {}

  readonly ask = (left: string, right: string): void => {
    if (!this.element.contains(document.activeElement)) this.opener = document.activeElement as HTMLElement;
    this.shown = [left, right];
    fill(this.element, el("p", { class: "quiet" }, "Working it out…"));
    void this.show(0).then(() => this.element.scrollIntoView({ block: "nearest" }));
  };

  /** After a new run, the answer on show may have changed. */
  refresh(): void {
    void this.show(0);
  }

  close(): void {
    this.shown = undefined;
    if (this.element.contains(document.activeElement)) this.opener?.focus();
    fill(this.element);
  }

  private async show(others: number): Promise<void> {
    const [left, right] = this.shown ?? [];
    const answer =
      left !== undefined && right !== undefined && (await this.explain({ left, right, others, ...this.options }));
    if (!answer || !this.shown) return;
    if (failed(answer)) {
      fill(this.element, notice(causeOf(answer), "error"));
      return;
    }
    const further = (answer.other_proofs ?? []).map((proof, index): TreeNode => ({
      kind: "note",
      text: `Another proof (${index + 1})`,
      children: [proof],
    }));
    const none = others > 0 && further.length === 0;
    fill(
      this.element,
      el("p", {}, el("span", { class: `badge ${answer.status}` }, answer.status), " ", answer.summary),
      drawTrees([...(answer.proof ? [answer.proof] : []), ...further, ...(answer.reasons ?? [])], this.ask),
      none && el("p", { class: "quiet" }, "No other proof was found among the nearest ids."),
      el(
        "div",
        { class: "bar" },
        answer.proof && others === 0 && link("Other proofs", () => this.show(OTHER_PROOFS)),
        ...this.actions(answer),
        link("Close", () => this.close()),
      ),
    );
  }
}
