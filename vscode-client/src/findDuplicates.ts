/** From a table, or a folder of them, to its results in one action. */
import * as vscode from "vscode";
import type { Panels } from "./panel";
import { failed } from "./protocol";
import type { Connection } from "./server/connection";

const TABLE = /\.(csv|tsv|tab|psv|parquet|jsonl?|ndjson|xls[xm]?|ods|sqlite3?|duckdb|db|gz|bz2|zst|zip)$/i;
const TABLES = "**/*.{csv,tsv,xlsx,xls,ods,parquet,jsonl,sqlite,duckdb}";
const NOT_INPUTS = "**/{node_modules,.*,results}/**";
const OFFERED = 50;

/** The table in front, or else a choice of the workspace's tables and their folders. */
async function chooseSource(): Promise<vscode.Uri | undefined> {
  const input = vscode.window.tabGroups.activeTabGroup.activeTab?.input;
  const inFront =
    input instanceof vscode.TabInputText || input instanceof vscode.TabInputCustom ? input.uri : undefined;
  if (inFront?.scheme === "file" && TABLE.test(inFront.path)) return inFront;
  const found = await vscode.workspace.findFiles(TABLES, NOT_INPUTS, OFFERED);
  const files = found.filter((file) => !file.path.endsWith("labels.csv")).sort((a, b) => a.path.localeCompare(b.path));
  const folders = files.map((file) => vscode.Uri.joinPath(file, ".."));
  const shared = folders.filter((one, at) => folders.findIndex((other) => other.path === one.path) < at);
  const item = (uri: vscode.Uri, icon: string) => ({
    label: `$(${icon}) ${vscode.workspace.asRelativePath(uri)}`,
    uri,
  });
  const choice = await vscode.window.showQuickPick<{ label: string; uri?: vscode.Uri; folder?: boolean }>(
    [
      ...new Map(shared.map((folder) => [folder.path, item(folder, "folder")])).values(),
      ...files.map((file) => item(file, "table")),
      { label: "Another file…" },
      { label: "Another folder…", folder: true },
    ],
    { placeHolder: "Find duplicates in a table, or in a folder of tables" },
  );
  if (!choice || choice.uri) return choice?.uri;
  const options = { canSelectFiles: !choice.folder, canSelectFolders: choice.folder, openLabel: "Find duplicates" };
  return (await vscode.window.showOpenDialog(options))?.[0];
}

export async function findDuplicates(connection: Connection, panels: Panels, target: unknown): Promise<void> {
  const source = target instanceof vscode.Uri ? target : await chooseSource();
  if (!source) return;
  const options = { location: vscode.ProgressLocation.Notification, title: "Finding duplicates", cancellable: true };
  await vscode.window.withProgress(options, async (progress, cancel) => {
    progress.report({ message: "starting Lace" });
    if (!(await connection.startOrInstall()) || cancel.isCancellationRequested) return;
    progress.report({ message: "reading the tables and drafting rules" });
    const drafted = await connection.execute("lace.specFor", { source: source.toString() }, cancel);
    if (failed(drafted)) return;
    const spec = vscode.Uri.parse(drafted.uri);
    await vscode.window.showTextDocument(spec, { viewColumn: vscode.ViewColumn.One, preview: false });
    panels.show({ uri: spec.toString() });
    progress.report({ message: "running the rules" });
    await connection.execute("lace.run", { uri: spec.toString(), quiet: true }, cancel);
  });
}
