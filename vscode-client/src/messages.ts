// Generated from server/lace_server/protocol by `npm run protocol`. Do not edit.

export interface Commands {
  "lace.run": { takes: Run; gives: Summary };
  "lace.cancel": { takes: OfSpec; gives: null };
  "lace.explain": { takes: Explain; gives: Explanation };
  "lace.overview": { takes: OfSpec; gives: Overview };
  "lace.browse": { takes: Browse; gives: Page };
  "lace.export": { takes: Export; gives: Exported };
  "lace.decide": { takes: Decide; gives: Decided };
  "lace.split": { takes: Split; gives: Decided };
  "lace.retract": { takes: Retract; gives: null };
  "lace.about": { takes: About; gives: Items };
  "lace.causes": { takes: OfView; gives: Causes };
  "lace.moveBound": { takes: MoveBound; gives: null };
  "lace.questions": { takes: Ask; gives: Asked };
  "lace.answer": { takes: Answer; gives: Decided };
  "lace.learn": { takes: OfSpec; gives: null };
  "lace.proposal": { takes: OfSpec; gives: Proposed };
  "lace.settle": { takes: Settle; gives: null };
  "lace.reveal": { takes: Reveal; gives: null };
  "lace.showResults": { takes: Focus; gives: null };
  "lace.showProof": { takes: OfPair; gives: null };
  "lace.init": { takes: OfFolder; gives: Drafted };
  "lace.specFor": { takes: OfSource; gives: Drafted };
  "lace.linkData": { takes: LinkData; gives: null };
  "lace.tune": { takes: OfSpec; gives: TuneReport };
}

export interface Notifications {
  "lace/status": Status;
  "lace/show": Focus;
  "lace/showDiff": OfSpec;
  "lace/pickFolder": OfSpec;
}

export const PANEL_COMMANDS = ["lace.run", "lace.cancel", "lace.explain", "lace.overview", "lace.browse", "lace.decide", "lace.split", "lace.retract", "lace.about", "lace.causes", "lace.moveBound", "lace.questions", "lace.answer", "lace.learn", "lace.settle", "lace.reveal"] as const;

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

/** With `forced` the answer is by the hard rules alone, and needs no solution. With `unaided` it heeds no labels. */
export interface Explain {
  uri: string;
  left: string;
  right: string;
  forced?: boolean;
  unaided?: boolean;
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
  changes?: Partial<Record<"clusters" | "wrong" | "missed" | "contested" | "blocked" | "added" | "removed" | "scored", number>>;
  rules?: Array<RuleOutline>;
  reductions?: Array<Reduction>;
  review: Review;
}

export interface Browse {
  uri: string;
  view?: "clusters" | "wrong" | "missed" | "contested" | "blocked" | "added" | "removed" | "scored";
  text?: string;
  kind?: string;
  rule?: number | null;
  level?: number | null;
  order?: "doubt" | "size";
  cause?: number | null;
  scored?: Scored | null;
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

/** The rows that were added to the labels file, which `lace.retract` takes back. */
export interface Decided {
  rows: Array<Partial<Record<string, string>>>;
}

/** Of the cluster of `id`: at its weakest bridge or, with `alone`, between that record and the rest. */
export interface Split {
  uri: string;
  id: string;
  alone?: boolean;
}

export interface Retract {
  uri: string;
  rows: Array<Partial<Record<string, string>>>;
}

export interface About {
  uri: string;
  ids: Array<string>;
  rows?: number;
}

export interface Items {
  items: Array<Item>;
}

export interface OfView {
  uri: string;
  view?: "clusters" | "wrong" | "missed" | "contested" | "blocked" | "added" | "removed" | "scored";
}

/** Of all the `pairs` in error, `seen` were looked at. */
export interface Causes {
  causes: Array<Cause>;
  seen: number;
  pairs: number;
}

export interface MoveBound {
  uri: string;
  edit: BoundEdit;
}

/** With `estimate`, the questions are drawn at random. */
export interface Ask {
  uri: string;
  count: number;
  estimate?: boolean;
}

/** `remaining` is how many answers the estimate still wants. */
export interface Asked {
  questions: Array<Question>;
  remaining: number | null;
}

/** `row` is that of the question. */
export interface Answer {
  uri: string;
  row: Partial<Record<string, string>>;
  same: "yes" | "no" | "unsure";
}

export interface Proposed {
  text: string;
}

export interface Settle {
  uri: string;
  accept: boolean;
}

export interface Reveal {
  uri: string;
  file?: string | null;
  line?: number;
  rule?: boolean;
}

/** Asks the panel to show a rule's merges, the pairs at a threshold, or the explanation of a pair. */
export interface Focus {
  uri: string;
  scored?: Scored | null;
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

/** The URI of a table's file, or of a folder of them. */
export interface OfSource {
  source: string;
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

/** So many rows of a kind are so many things. */
export interface Reduction {
  kind: string;
  rows: number;
  things: number;
}

/** `failure` says why Lace last could not learn or estimate. */
export interface Review {
  answers: Tally;
  busy: "learning" | "estimating" | null;
  offer?: Offer;
  estimate?: Estimate;
  settling?: Settling;
  failure?: string;
}

/** The pairs that meet the rest of a rule, and score from `least` to `most` at one of its thresholds. */
export interface Scored {
  rule: number;
  threshold: number;
  least: number;
  most: number;
}

/** Of `size` records, some. `rivals` are the other records in `alternatives`. */
export interface Item {
  kind: string;
  size: number;
  records: Array<DataRecord>;
  pairCount: number;
  pairs: Array<Pair>;
  cluster?: Cluster;
  alternatives?: Array<Pair>;
  rivals?: Array<DataRecord>;
}

export interface Cause {
  text: string;
  pairs: number;
  line?: number;
  edit?: BoundEdit;
}

/** Puts `text` between two offsets of the spec that ran. */
export interface BoundEdit {
  title: string;
  start: number;
  end: number;
  text: string;
}

/** `fields` are a name and both values. `row` is what an answer adds to the labels file. */
export interface Question {
  left: Id;
  right: Id;
  fields: Array<[string, string, string]>;
  row: Partial<Record<string, string>>;
}

export interface TuneScores {
  whole: number;
  held_out: number;
}

/** The answers to learn from, those drawn for the estimate, and how many that were not drawn say yes or no. */
export interface Tally {
  taught: number;
  drawn: number;
  judging: number;
}

/** A change to the spec that waits for the user. */
export interface Offer {
  title: string;
  notes: Array<string>;
}

export interface Estimate {
  precision: Interval | null;
  recall: Interval | null;
  used: number;
  unanswered: number;
  current: boolean;
  notes: Array<string>;
}

/** The percentage of the merges that the `recent` answers changed. */
export interface Settling {
  recent: number;
  change: number;
  settled: boolean;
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
  answer?: boolean;
  score?: number;
}

/** `bridge` is one of the `bridgeLinks` that alone tie the two `sides`. A `forced` one is made by a hard rule. */
export interface Cluster {
  values: Array<ColumnValues>;
  drawing: Drawing;
  sides: [number, number];
  bridge: Pair;
  bridgeLinks: number;
  forced: boolean;
}

export interface Interval {
  value: number;
  low: number;
  high: number;
}

/** The most common of a column's `distinct` values in one cluster, each with its count. */
export interface ColumnValues {
  column: string;
  values: Array<[string, number]>;
  distinct: number;
}

/** Some links, between positions in `ids`. The first `apart` ids are one side of the weakest bridge. */
export interface Drawing {
  ids: Array<string>;
  apart: number;
  links: Array<[number, number]>;
}
