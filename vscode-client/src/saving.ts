import * as vscode from "vscode";

/** An edit that the user asks for outside the text is saved, unless that would also save edits of their own. */
export async function savingEdits<T>(spec: string, work: () => Promise<T>): Promise<T> {
  const find = () => vscode.workspace.textDocuments.find((open) => open.uri.toString() === spec);
  const wasDirty = find()?.isDirty;
  const result = await work();
  if (!wasDirty && find()?.isDirty) await find()?.save();
  return result;
}
