/** Exports to a folder beside the spec, and offers to show it. */
import * as path from "node:path";
import * as vscode from "vscode";
import { pickFolder, plain } from "./dialogs";
import { failed } from "./protocol";
import type { Connection } from "./server/connection";

export async function exportResults(connection: Connection, uri: string): Promise<void> {
  const spec = vscode.Uri.parse(uri);
  const folder =
    spec.scheme === "file"
      ? vscode.Uri.joinPath(spec, "..", "results", path.posix.parse(spec.path).name)
      : await pickFolder("Export here");
  const answer = folder && (await connection.execute("lace.export", { uri, folder: folder.toString() }));
  if (!folder || !answer || failed(answer)) return;
  const message = [`Lace wrote the results to ${vscode.workspace.asRelativePath(folder)}.`, ...answer.notes].join(" ");
  if (await vscode.window.showInformationMessage(plain(message), "Show the folder")) {
    const inWorkspace = vscode.workspace.getWorkspaceFolder(folder);
    await vscode.commands.executeCommand(inWorkspace ? "revealInExplorer" : "revealFileInOS", folder);
  }
}
