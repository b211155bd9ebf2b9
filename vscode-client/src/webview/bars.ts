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

/** Terms whose names differ only in a number at the end make one step. Nothing where they do not add up. */
export function waterfall(sum: TreeNode, fails: boolean): HTMLElement | undefined {
  const named = new Map<string, { text: string; score: number }>();
  for (const { text, score } of sum.children.filter((term) => term.kind === "term" && term.score)) {
    const name =
      text
        .replace(/^[-+]?\d+ ?/, "")
        .split(":")[0]
        ?.replace(/(?<=\p{L})\d$/u, "") || text;
    const known = named.get(name);
    named.set(name, { text: [known?.text ?? [], text].flat().join("\n"), score: (known?.score ?? 0) + (score ?? 0) });
  }
  const terms = [...named].sort((one, other) => other[1].score - one[1].score);
  const ends = terms.reduce((all, [, { score }]) => [...all, (all.at(-1) ?? 0) + score], [0]);
  if (sum.kind !== "sum" || sum.needs === undefined || sum.score === undefined || ends.at(-1) !== sum.score)
    return undefined;
  const every = [...ends, sum.needs];
  const range: [number, number] = [Math.min(...every), Math.max(...every, 1)];
  const line = (name: string, value: string, bar: HTMLElement, title = name) =>
    el("li", { title }, el("span", { class: "name" }, name), el("span", { class: "count" }, value), bar);
  const steps = terms.map(([name, { text, score }], at) =>
    line(
      name,
      `${score > 0 ? "+" : "−"}${figure(Math.abs(score))}`,
      track(ends[at] ?? 0, ends[at + 1] ?? 0, score > 0 ? "for" : "against", range, sum.needs),
      text,
    ),
  );
  const total = line(
    "total",
    figure(sum.score).replace("-", "−"),
    track(0, sum.score, fails ? "short" : "met", range, sum.needs),
  );
  return el("ol", { class: "waterfall", "aria-label": "The terms of the sum" }, ...steps, total);
}
