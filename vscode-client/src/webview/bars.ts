/** A score against its threshold, and a sum as the steps that make it. */
import type { TreeNode } from "../messages";
import { el, figure } from "./dom";

function placed(kind: string, from: number, to: number, [low, high]: [number, number]): HTMLElement {
  const part = el("span", { class: kind });
  part.style.left = `${(100 * (Math.min(from, to) - low)) / (high - low)}%`;
  part.style.width = `${(100 * Math.abs(to - from)) / (high - low)}%`;
  return part;
}

function track(from: number, to: number, kind: string, range: [number, number], needs?: number): HTMLElement {
  const mark = needs !== undefined && placed("needs", needs, needs, range);
  return el("span", { class: "track", "aria-hidden": "true" }, placed(`step ${kind}`, from, to, range), mark);
}

export function scoreBar({ kind, score, needs }: TreeNode): HTMLElement | undefined {
  if (score === undefined || (kind !== "score" && kind !== "failed")) return undefined;
  const range: [number, number] = [0, Math.max(100, score, needs ?? 0)];
  return track(0, score, kind === "failed" ? "short" : "met", range, needs);
}

/** Nothing where the terms do not add up to the value, as with a minimum. */
export function waterfall(sum: TreeNode, fails: boolean): HTMLElement | undefined {
  const terms = sum.children.filter((term) => term.kind === "term" && term.score);
  terms.sort((one, other) => (other.score ?? 0) - (one.score ?? 0));
  const ends = terms.reduce((all, term) => [...all, (all.at(-1) ?? 0) + (term.score ?? 0)], [0]);
  if (sum.kind !== "sum" || sum.score === undefined || ends.at(-1) !== sum.score || terms.length === 0)
    return undefined;
  const every = [...ends, sum.needs ?? 0];
  const range: [number, number] = [Math.min(...every), Math.max(...every, 1)];
  const line = (name: string, value: string, bar: HTMLElement, title = name) =>
    el("li", { title }, el("span", { class: "name" }, name), el("span", { class: "count" }, value), bar);
  const steps = terms.map(({ text, score = 0 }, at) =>
    line(
      text.replace(/^[-+]?\d+ ?/, "").split(":")[0] || text,
      `${score > 0 ? "+" : "−"}${figure(Math.abs(score))}`,
      track(ends[at] ?? 0, ends[at + 1] ?? 0, score > 0 ? "for" : "against", range, sum.needs),
      text,
    ),
  );
  const total = line("total", figure(sum.score), track(0, sum.score, fails ? "short" : "met", range, sum.needs));
  return el("ol", { class: "waterfall", "aria-label": "The terms of the sum" }, ...steps, total);
}
