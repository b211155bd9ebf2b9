/** Draws an explanation as a tree that folds, and whose nodes jump to their rule or row. */
import type { TreeNode } from "../messages";
import { scoreBar, waterfall } from "./bars";
import { button, el } from "./dom";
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

export function jump(place: Pick<TreeNode, "file" | "line">, isRule: boolean, name?: string): HTMLElement | undefined {
  if (place.line === undefined) return undefined;
  const file = place.file?.split(/[/\\]/).at(-1);
  const label = isRule || !file ? `line ${place.line}` : `${file}:${place.line}`;
  const reveal = () => call("lace.reveal", { file: place.file, line: place.line, rule: isRule });
  return button(name ?? label, reveal, {
    class: `link ${isRule ? "to-rule" : "to-row"}`,
    title: `Go to ${label}`,
  });
}

function hasBar(node: TreeNode): boolean {
  return node.needs !== undefined || node.children.some(hasBar);
}

/** Under a helper the sum comes first, as that is what decides. */
function inOrder({ kind, children }: TreeNode): TreeNode[] {
  const decides = (node: TreeNode) => Number(kind === "helper" && node.kind === "sum");
  return [...children].sort((one, other) => decides(other) - decides(one));
}

function branch(node: TreeNode, ask: Ask, depth: number, fails: boolean): HTMLElement {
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
  if (node.children.length === 0) return el("li", { class: node.kind }, label, scoreBar(node));
  const failing = fails || node.kind === "failed" || node.kind === "constraint";
  const list = (nodes: TreeNode[]) => el("ul", {}, ...nodes.map((child) => branch(child, ask, depth + 1, failing)));
  const steps = waterfall(node, fails);
  const folded = (title: string, nodes: TreeNode[]) =>
    nodes.length > 0 && el("details", { class: "more" }, el("summary", {}, title), list(nodes));
  const missing = node.children.filter((child) => child.kind === "failed");
  const terms = node.children.filter((child) => child.kind !== "failed");
  const inside = steps
    ? [steps, folded("What each term read", terms), folded(`Terms that are missing (${missing.length})`, missing)]
    : [list(inOrder(node))];
  return el(
    "li",
    { class: node.kind },
    el(
      "details",
      depth < OPEN_LEVELS && (node.kind !== "helper" || hasBar(node)) ? { open: "" } : {},
      el("summary", {}, label),
      ...inside,
    ),
  );
}

export function drawTrees(nodes: TreeNode[], ask: Ask): HTMLElement {
  return el("ul", { class: "tree" }, ...nodes.map((node) => branch(node, ask, 0, false)));
}
