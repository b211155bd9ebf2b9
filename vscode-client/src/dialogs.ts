import * as vscode from "vscode";

export async function pickFolder(openLabel: string, near?: vscode.Uri): Promise<vscode.Uri | undefined> {
  const defaultUri = near?.scheme === "file" ? vscode.Uri.joinPath(near, "..") : undefined;
  return (
    await vscode.window.showOpenDialog({ canSelectFiles: false, canSelectFolders: true, openLabel, defaultUri })
  )?.[0];
}

/** VS Code turns [text](target) in a message into a link, even to a command. */
export function plain(message: string): string {
  return message.replaceAll("](", "] (");
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
