/** Asks whether two records are the same, one key an answer. */
import type { Answer, Overview, Question } from "../messages";
import { causeOf, failed } from "../protocol";
import { button, choices, counted, el, fill, link, notice, type Child } from "./dom";
import { call, qualified } from "./host";
import { sideBySide } from "./tables";

export type Purpose = "teach" | "measure";

/** Questions that wait in the panel, so that none is slow to show while Lace learns. */
const AHEAD = 5;
const PURPOSES: Record<Purpose, string> = {
  teach: "These are the pairs that Lace would learn most from. Fifty answers usually go a long way.",
  measure: "These pairs are drawn at random and never learned from, so they tell how good the result is.",
};

function nameOf({ left, right }: Question): string {
  return [qualified(left), qualified(right)].sort().join("\n");
}

export class Review {
  private readonly top = el("div");
  private readonly problem = el("div", { role: "alert" });
  private readonly pair = el("div", { class: "question", "aria-live": "polite" });
  private readonly progress = el("div", { role: "status" });
  private readonly actions: Record<string, [string, () => void]> = {
    y: ["Same", () => this.answer("yes")],
    n: ["Different", () => this.answer("no")],
    u: ["Unsure", () => this.answer("unsure")],
    z: ["Undo", () => this.undo()],
  };
  private readonly keys = Object.entries(this.actions).map(([key, [label, action]], at) => {
    const element = button(label, action, { class: at < 2 ? "" : "secondary", "aria-keyshortcuts": key });
    element.append(" ", el("kbd", { "aria-hidden": "true" }, key.toUpperCase()));
    return element;
  });
  private purpose: Purpose = "teach";
  private waiting: Question[] = [];
  private given: { question: Question; same: Answer["same"] }[] = [];
  private remaining: number | null = null;
  private beyondSample = false;
  private state: "idle" | "fetching" | "overtaken" | "exhausted" = "idle";
  private writes: Promise<unknown> = Promise.resolve();
  private overview: Overview | undefined;
  readonly element = el("section", { "aria-label": "Review" });

  constructor() {
    fill(
      this.element,
      this.top,
      el("div", { class: "bar keys" }, ...this.keys),
      this.problem,
      this.pair,
      this.progress,
    );
    document.addEventListener("keydown", (event) => {
      const plain = !(event.ctrlKey || event.metaKey || event.altKey || event.repeat);
      if (plain && this.element.checkVisibility()) this.actions[event.key.toLowerCase()]?.[1]();
    });
  }

  open(purpose = this.purpose): void {
    if (purpose !== this.purpose) [this.purpose, this.waiting, this.given, this.remaining] = [purpose, [], [], null];
    void this.fetch();
    this.draw();
  }

  update(overview: Overview): void {
    this.overview = overview;
    this.drawProgress();
  }

  private get current(): Question | undefined {
    return this.remaining !== null && this.remaining <= 0 && !this.beyondSample ? undefined : this.waiting[0];
  }

  private async fetch(): Promise<void> {
    if (this.state === "fetching" || this.state === "overtaken") return void (this.state = "overtaken");
    this.state = "fetching";
    await this.writes;
    const answer = await call("lace.questions", { count: AHEAD, estimate: this.purpose === "measure", quiet: true });
    const overtaken = (this.state as string) === "overtaken";
    this.state = "exhausted";
    if (failed(answer)) fill(this.problem, notice(causeOf(answer), "error"));
    else if ((answer.remaining !== null) === (this.purpose === "measure")) {
      // The question on show stays, and those answered in the meantime go.
      const shown = this.waiting.slice(0, 1);
      const known = new Set([...shown, ...this.given.map(({ question }) => question)].map(nameOf));
      this.waiting = [...shown, ...answer.questions.filter((question) => !known.has(nameOf(question)))];
      if (!overtaken || this.remaining === null) this.remaining = answer.remaining;
    }
    if (overtaken) void this.fetch();
    this.draw();
  }

  private answer(same: Answer["same"]): void {
    const question = this.current;
    if (question === undefined) return;
    const entry = { question, same };
    this.waiting.shift();
    this.given.push(entry);
    this.change(
      -1,
      () => call("lace.answer", { row: question.row, same, quiet: true }),
      () => {
        this.given = this.given.filter((other) => other !== entry);
        this.waiting.unshift(question);
      },
    );
  }

  private undo(): void {
    const last = this.given.pop();
    if (last === undefined) return;
    this.waiting.unshift(last.question);
    this.change(
      1,
      () => call("lace.retract", { rows: [{ ...last.question.row, same: last.same }], quiet: true }),
      () => {
        this.waiting = this.waiting.filter((other) => other !== last.question);
        this.given.push(last);
      },
    );
  }

  /** Changes reach the file in their order. One that fails is taken back here, and said. */
  private change(more: number, write: () => Promise<unknown>, takeBack: () => void): void {
    if (this.remaining !== null) this.remaining += more;
    fill(this.problem);
    this.writes = this.writes.then(write).then((answer) => {
      if (!failed(answer)) return;
      takeBack();
      fill(this.problem, notice(`That was not saved. ${causeOf(answer)}`, "error"));
      this.draw();
    });
    this.open();
  }

  private draw(): void {
    const question = this.current;
    const purposes = choices({ teach: "Teach", measure: "Measure" }, this.purpose, (purpose) => this.open(purpose));
    fill(this.top, el("div", { class: "bar" }, el("h2", {}, "Are these the same?"), purposes));
    this.keys.forEach((key, at) => key.setAttribute("aria-disabled", String(at < 3 ? !question : !this.given.length)));
    const name = question ? nameOf(question) : "";
    if (!question) fill(this.pair, el("p", {}, ...this.withoutQuestion()));
    else if (this.pair.dataset.name !== name) {
      const heads = [question.left, question.right].map(({ table, id }) => [
        el("span", { class: "ids" }, `${table} ${id}`),
      ]);
      fill(this.pair, sideBySide(heads, question.fields));
    }
    this.pair.dataset.name = name;
    this.drawProgress();
  }

  private withoutQuestion(): Child[] {
    const more = () => {
      this.beyondSample = true;
      this.draw();
    };
    if (this.waiting.length > 0) return ["The sample is complete. ", link("Answer more, for narrower intervals", more)];
    if (this.state !== "exhausted") return ["Choosing questions…"];
    return this.problem.hasChildNodes() ? [link("Try again", () => this.open())] : ["There is nothing more to ask."];
  }

  private drawProgress(): void {
    const { answers, settling, estimate } = this.overview?.review ?? {};
    const lines: Child[] = [PURPOSES[this.purpose]];
    if (this.purpose === "measure") {
      const left = Math.max(this.remaining ?? 0, 0);
      lines.unshift(`${counted(answers?.drawn ?? 0, "answer")} so far${left ? `, and ${left} to go` : ""}.`);
      lines.push(...(estimate?.notes ?? []).filter((note) => !note.includes("complete the sample")));
    } else {
      const change = settling && `The last ${settling.recent} changed ${settling.change.toFixed(1)}% of the merges`;
      const verdict = settling?.settled ? "so more are unlikely to help" : "so more should still help";
      lines.unshift(`${counted(answers?.taught ?? 0, "answer")} so far.${change ? ` ${change}, ${verdict}.` : ""}`);
    }
    fill(this.progress, ...lines.map((line, at) => el("p", at ? { class: "quiet" } : {}, line)));
  }
}
