/** What the server's commands answer, and what the panel and the extension say to each other. */

export interface Id {
  table: string;
  id: string;
}

export interface Place {
  file?: string | null;
  line?: number;
}

export interface TreeNode extends Place {
  kind: "rule" | "transitive" | "row" | "score" | "elided" | "constraint" | "failed" | "merge" | "note";
  text: string;
  children: TreeNode[];
  left?: Id;
  right?: Id;
  level?: number;
}

export interface Failure {
  error: string;
  message: string;
  clash?: { summary: string; reasons: TreeNode[] };
}

export interface Explanation {
  status: "merged" | "possible" | "blocked" | "underivable";
  summary: string;
  left: Id;
  right: Id;
  proof?: TreeNode | null;
  other_proofs?: TreeNode[];
  reasons?: TreeNode[];
}

export interface Summary {
  mode: string;
  merges: number;
  clusters: number | null;
  precision?: number;
  recall?: number;
  f1?: number;
  levels: number[];
  kinds: { kind: string; merges: number }[];
  constraints: unknown[];
  notes: string[];
}

export interface Overview {
  headline: string;
  running: boolean;
  stale?: boolean;
  /** Whether the server still holds the details behind the summary. */
  detailed?: boolean;
  failure?: Failure;
  summary?: Summary;
  changes?: { added?: number; removed?: number };
  rules?: { index: number; line: number; kind: string; text: string }[];
}

export interface Pair {
  left: Id;
  right: Id;
  /** Null when the pair is not merged. */
  level: number | null;
  rules: number[];
  isTrue: boolean | null;
}

export interface DataRecord extends Id, Place {
  cells: [string, string][];
}

export interface Item {
  kind: string;
  size: number;
  records: DataRecord[];
  pairCount: number;
  pairs: Pair[];
  alternatives?: Pair[];
}

export interface Page {
  total: number;
  pairs: number;
  page: number;
  pageSize: number;
  items: Item[];
}

export interface Status {
  uri: string;
  text: string;
  running: boolean;
  fresh: boolean;
}

/** Asks the panel to show a rule's merges, or the explanation of a pair. */
export interface Focus {
  rule?: number | null;
  left?: string;
  right?: string;
}

export const PANEL_COMMANDS = ["overview", "browse", "explain", "reveal", "decide", "export", "run", "cancel"] as const;
export type PanelCommand = (typeof PANEL_COMMANDS)[number];

export type FromPanel = { type: "ready" } | { type: "call"; id: number; command: PanelCommand; argument: object };
export type ToPanel =
  { type: "answer"; id: number; value: unknown } | { type: "status"; fresh: boolean } | { type: "focus"; focus: Focus };
