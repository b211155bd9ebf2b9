/** Draws an explanation as a tree that folds, and whose nodes jump to their rule or row. */
import type { TreeNode } from "../messages";
import { button, el } from "./dom";
import { oneTabStop } from "./focus";
import { call, qualified } from "./host";

export type Ask = (left: string, right: string) => void;

const OPEN_LEVELS = 4;
const TAGS: Partial<Record<TreeNode["kind"], string>> = {
  rule: "rule",
  helper: "helper",
  sum: "sum",
  term: "term",
  transitive: "chain",
  row: "row",
  score: "score",
  constraint: "constraint",
  failed: "fails",
};

export function jump(place: Pick<TreeNode, "file" | "line">, isRule: boolean): HTMLElement | undefined {
  if (place.line === undefined) return undefined;
  const file = place.file?.split(/[/\\]/).at(-1);
  const label = isRule || !file ? `line ${place.line}` : `${file}:${place.line}`;
  const reveal = () => call("lace.reveal", { file: place.file, line: place.line, rule: isRule });
  return button(label, reveal, {
    class: `link ${isRule ? "to-rule" : "to-row"}`,
    title: `Go to the ${isRule ? "rule" : "row"}`,
  });
}

function branch(node: TreeNode, ask: Ask, depth: number): HTMLElement {
  const { left, right } = node;
  const tag = TAGS[node.kind];
  const open = left && right && (node.kind === "elided" || node.kind === "merge");
  const label = el(
    "span",
    { class: "node" },
    tag && el("span", { class: "tag" }, tag),
    el("span", { class: "sentence" }, node.text),
    node.level !== undefined && el("span", { class: "quiet" }, `level ${node.level}`),
    jump(node, node.kind !== "row"),
    open && button("explain", () => ask(qualified(left), qualified(right)), { class: "link" }),
  );
  if (node.children.length === 0) return el("li", { class: node.kind }, label);
  const children = el("ul", {}, ...node.children.map((child) => branch(child, ask, depth + 1)));
  return el(
    "li",
    { class: node.kind },
    el("details", depth < OPEN_LEVELS ? { open: "" } : {}, el("summary", {}, label), children),
  );
}

export function drawTrees(nodes: TreeNode[], ask: Ask): HTMLElement {
  return oneTabStop(el("ul", { class: "tree" }, ...nodes.map((node) => branch(node, ask, 0))));
}
