/** Which specs had results, and in which mode, so that a new server can bring them back. */
import type * as vscode from "vscode";
import type { Status } from "./messages";

const KEY = "earlierRuns";
const MOST = 20;

export function earlierRuns(state: vscode.Memento): Record<string, string> {
  return state.get(KEY, {});
}

export function rememberRun(state: vscode.Memento, { uri, mode, fresh }: Status): void {
  if (!fresh || !mode || !uri.startsWith("file:")) return;
  const others = Object.entries(earlierRuns(state)).filter(([other]) => other !== uri);
  void state.update(KEY, Object.fromEntries([...others, [uri, mode]].slice(-MOST)));
}
