/** What the user says of a pair or a cluster goes to the labels file, and can be taken back. */
import type { Decided, Id } from "../messages";
import { causeOf, failed, type Answer } from "../protocol";
import { el, fill, link, notice } from "./dom";
import { call, qualified } from "./host";

export class Deciding {
  readonly element = el("div", { role: "status" });

  /** `changed` shows the effect on the records with these ids. */
  constructor(private readonly changed: (ids: string[]) => Promise<unknown>) {}

  onPair(one: Id, other: Id): HTMLElement[] {
    const [left, right] = [qualified(one), qualified(other)];
    const decide = (merge: boolean) => () =>
      this.write(`${one.id} and ${other.id} are ${merge ? "the same" : "different"}`, [left, right], () =>
        call("lace.decide", { left, right, merge, quiet: true }),
      );
    return [
      link("Always merge", decide(true), "Save the answer that these two are the same"),
      link("Never merge", decide(false), "Save the answer that these two are different"),
    ];
  }

  /** `ids` are those of records on both sides. */
  split(record: Id, alone: boolean, ids: string[]): Promise<void> {
    return this.write(alone ? `${record.id} does not belong here` : "these are two clusters", ids, () =>
      call("lace.split", { id: qualified(record), alone, quiet: true }),
    );
  }

  private async write(what: string, ids: string[], send: () => Promise<Answer<"lace.decide">>): Promise<void> {
    fill(this.element, notice(`Saving: ${what}…`, "done"));
    const answer = await send();
    if (failed(answer)) return void fill(this.element, notice(causeOf(answer), "error"));
    const undo = link("Undo", () => this.undo(answer, ids));
    fill(this.element, el("p", { class: "notice done" }, `Saved: ${what}. `, undo));
    await this.changed(ids);
  }

  private async undo({ rows }: Decided, ids: string[]): Promise<void> {
    const answer = await call("lace.retract", { rows, quiet: true });
    fill(this.element, failed(answer) && notice(causeOf(answer), "error"));
    await this.changed(ids);
  }
}
