/** What the panel leads with: the result, how sure it is, and the next step. Or why there are no results. */
import type { Interval, Overview, Reduction, Summary } from "../messages";
import { causeOf } from "../protocol";
import { button, counted, el, figure, link, notice, type Child } from "./dom";
import { oneTabStop } from "./focus";
import { call, exportResults, showDiff } from "./host";
import type { Purpose } from "./review";
import { drawTrees, type Ask } from "./tree";

const ENOUGH_ANSWERS = 50;
const WORK = { learning: "Learning…", estimating: "Estimating…" };

/** A table's name serves as the noun only if it is a plural already. */
function reduction({ kind, rows, things }: Reduction): string {
  return `${counted(rows, "row")} → ${figure(things)} ${/^(\p{L}*[^s\P{L}]s|people)$/u.test(kind) ? kind : "distinct"}`;
}

export function drawTitle({ headline, summary, failure, reductions = [] }: Overview): string {
  const total = (key: "rows" | "things") => reductions.reduce((sum, own) => sum + own[key], 0);
  if (!summary || failure?.clash || reductions.length === 0) return headline.split(":")[0] || "Results";
  const kind = reductions.length === 1 ? (reductions[0]?.kind ?? "") : "";
  return reduction({ kind, rows: total("rows"), things: total("things") });
}

function totals({ mode, merges, clusters }: Summary): string {
  const found = counted(merges, "merge") + (clusters === null ? "" : ` in ${counted(clusters, "cluster")}`);
  return mode === "maximal" ? found : `${found} (${mode}${mode === "lower" || mode === "upper" ? " bound" : ""})`;
}

function measured(name: string, value: string, interval?: Interval): HTMLElement {
  const range = interval && ` (${Math.floor(interval.low)}–${Math.ceil(interval.high)})`;
  const title = interval ? "Estimated from random answers, with its 95% interval" : "Against the truth";
  return el("span", { title }, `${name} `, el("strong", {}, value), range);
}

function sureness({ summary, review: { estimate, busy } }: Overview): Child[] {
  if (summary?.f1 !== undefined) {
    const { precision = 0, recall = 0, f1 } = summary;
    return Object.entries({ precision, recall, F1: f1 }).map(([name, value]) => measured(name, value.toFixed(2)));
  }
  if (!estimate || summary?.mode !== "maximal") return [!busy && el("span", {}, "accuracy not measured")];
  return Object.entries({ precision: estimate.precision, recall: estimate.recall }).map(
    ([name, interval]) => interval && measured(name, `${interval.value.toFixed(0)}%`, interval),
  );
}

export function drawTotals(overview: Overview): Child[] {
  const { summary, stale, failure, running, headline, review } = overview;
  if (!summary || failure?.clash) return [];
  const work = running ? headline : review.busy && WORK[review.busy];
  const title = "The spec, its data or its answers have changed since these results.";
  return [
    el("span", {}, totals(summary)),
    ...sureness(overview),
    stale && el("span", { class: "badge stale", title }, "stale"),
    work && el("span", { class: "badge" }, work),
  ];
}

export function drawNextStep({ summary, failure, review }: Overview, ask: (purpose: Purpose) => void): Child[] {
  const { offer, answers, estimate, settling } = review;
  const settle = (accept: boolean) => () => call("lace.settle", { accept });
  if (offer) {
    const title = el("span", { title: offer.notes.join("\n") }, offer.title);
    return [title, link("Show the diff", showDiff), button("Accept", settle(true)), link("Dismiss", settle(false))];
  }
  if (!summary || failure || summary.f1 !== undefined) return [];
  const step = (label: string, action: () => void) => [el("span", { class: "quiet" }, "Next:"), link(label, action)];
  if (estimate && !estimate.unanswered) return step("Export the tables", exportResults);
  if (estimate) return step(`Answer ${counted(estimate.unanswered, "more random pair")}`, () => ask("measure"));
  if (answers.drawn || settling?.settled || answers.taught >= ENOUGH_ANSWERS)
    return step("Measure the accuracy, on 100 random pairs", () => ask("measure"));
  return step(`Answer ${answers.taught ? "more" : "some"} questions, to teach Lace`, () => ask("teach"));
}

export function drawNotices({ summary, failure, running, review }: Overview, ask: Ask): Child[] {
  return [
    failure && notice(causeOf(failure), "error"),
    failure?.clash && oneTabStop(drawTrees(failure.clash.reasons, ask)),
    !summary && !failure && !running && el("p", {}, "There are no results yet. Run the spec to see them here."),
    review.failure && notice(`Lace could not learn from the answers. ${review.failure}`, "error"),
    ...(review.offer?.notes ?? []).filter((note) => !note.includes(": learned from")).map((note) => notice(note)),
    ...(failure?.clash ? [] : (summary?.notes ?? [])).map((note) => notice(note)),
  ];
}
