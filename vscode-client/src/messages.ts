// Generated from server/lace_server/protocol by `npm run protocol`. Do not edit.

export interface Commands {
  "lace.run": { takes: Run; gives: Summary };
  "lace.cancel": { takes: OfSpec; gives: null };
  "lace.explain": { takes: Explain; gives: Explanation };
  "lace.overview": { takes: OfSpec; gives: Overview };
  "lace.browse": { takes: Browse; gives: Page };
  "lace.export": { takes: Export; gives: Exported };
  "lace.decide": { takes: Decide; gives: Decided };
  "lace.reveal": { takes: Reveal; gives: null };
  "lace.showResults": { takes: Focus; gives: null };
  "lace.showProof": { takes: OfPair; gives: null };
  "lace.init": { takes: OfFolder; gives: Drafted };
  "lace.linkData": { takes: LinkData; gives: null };
  "lace.tune": { takes: OfSpec; gives: TuneReport };
}

export interface Notifications {
  "lace/status": Status;
  "lace/show": Focus;
  "lace/pickFolder": OfSpec;
}

export const PANEL_COMMANDS = ["lace.run", "lace.cancel", "lace.explain", "lace.overview", "lace.browse", "lace.decide", "lace.reveal"] as const;

export interface Failure {
  error: string;
  message: string;
  clash?: Clash;
}

export interface Run {
  uri: string;
  mode?: "maximal" | "lower" | "upper" | "possible" | "certain";
}

export interface Summary {
  mode: "maximal" | "lower" | "upper" | "possible" | "certain";
  merges: number;
  clusters: number | null;
  precision?: number;
  recall?: number;
  f1?: number;
  levels: Array<number>;
  kinds: Array<KindTally>;
  rules: Array<RuleTally>;
  constraints: Array<ConstraintTally>;
  notes: Array<string>;
}

export interface OfSpec {
  uri: string;
}

/** With `forced`, the answer is by the hard rules alone, and so needs no solution. */
export interface Explain {
  uri: string;
  left: string;
  right: string;
  forced?: boolean;
  others?: number;
}

export interface Explanation {
  status: "merged" | "possible" | "blocked" | "underivable";
  summary: string;
  left: Id;
  right: Id;
  proof?: TreeNode | null;
  other_proofs?: Array<TreeNode>;
  reasons?: Array<TreeNode>;
}

/** `detailed` says whether the server still holds the details behind the summary. */
export interface Overview {
  headline: string;
  running: boolean;
  stale?: boolean;
  detailed?: boolean;
  failure?: Failure;
  summary?: Summary;
  changes?: Partial<Record<"clusters" | "wrong" | "missed" | "contested" | "blocked" | "added" | "removed", number>>;
  rules?: Array<RuleOutline>;
}

export interface Browse {
  uri: string;
  view?: "clusters" | "wrong" | "missed" | "contested" | "blocked" | "added" | "removed";
  text?: string;
  kind?: string;
  rule?: number | null;
  level?: number | null;
  page?: number;
}

export interface Page {
  total: number;
  pairs: number;
  page: number;
  pageSize: number;
  items: Array<Item>;
}

export interface Export {
  uri: string;
  folder: string;
}

export interface Exported {
  folder: string;
  notes: Array<string>;
}

export interface Decide {
  uri: string;
  left: string;
  right: string;
  merge: boolean;
}

export interface Decided {
  applied: boolean;
}

export interface Reveal {
  uri: string;
  file?: string | null;
  line?: number;
  rule?: boolean;
}

/** Asks the panel to show a rule's merges, or the explanation of a pair. */
export interface Focus {
  uri: string;
  rule?: number | null;
  left?: string;
  right?: string;
}

export interface OfPair {
  uri: string;
  left: string;
  right: string;
}

export interface OfFolder {
  folder: string;
}

export interface Drafted {
  uri: string;
}

export interface LinkData {
  uri: string;
  folder?: string;
}

export interface TuneReport {
  before: TuneScores;
  after: TuneScores;
}

/** `fresh` tells the panel that there are new results to fetch. `mode` is that of the results, if any. */
export interface Status {
  uri: string;
  text: string;
  running: boolean;
  fresh: boolean;
  mode: "maximal" | "lower" | "upper" | "possible" | "certain" | null;
}

export interface Clash {
  summary: string;
  reasons: Array<TreeNode>;
}

export interface KindTally {
  kind: string;
  merges: number;
}

export interface RuleTally {
  merges: number;
  only: number;
  precision?: number;
}

export interface ConstraintTally {
  blocked: number;
}

export interface Id {
  table: string;
  id: string;
}

export interface TreeNode {
  file?: string | null;
  line?: number;
  kind: "rule" | "helper" | "sum" | "term" | "transitive" | "row" | "score" | "elided" | "constraint" | "failed" | "merge" | "note";
  text: string;
  children: Array<TreeNode>;
  left?: Id;
  right?: Id;
  level?: number;
  score?: number;
  needs?: number;
}

export interface RuleOutline {
  index: number;
  line: number;
  kind: string;
  text: string;
}

export interface Item {
  kind: string;
  size: number;
  records: Array<DataRecord>;
  pairCount: number;
  pairs: Array<Pair>;
  alternatives?: Array<Pair>;
}

export interface TuneScores {
  whole: number;
  held_out: number;
}

export interface DataRecord {
  table: string;
  id: string;
  file?: string | null;
  line?: number;
  cells: Array<[string, string]>;
}

/** `level` is null when the pair is not merged, and `isTrue` when truth does not judge it. */
export interface Pair {
  left: Id;
  right: Id;
  level: number | null;
  rules: Array<number>;
  isTrue: boolean | null;
}
