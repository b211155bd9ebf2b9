/** The results panel of one spec: a webview that may call a fixed list of the server's commands, for that spec only. */
import { randomUUID } from "node:crypto";
import * as path from "node:path";
import * as vscode from "vscode";
import { PANEL_COMMANDS, type Focus, type Status } from "./messages";
import type { FromPanel, PanelArgument, PanelCommand, ToPanel } from "./protocol";
import type { Connection } from "./server/connection";

export async function pickFolder(openLabel: string, near?: vscode.Uri): Promise<vscode.Uri | undefined> {
  const defaultUri = near?.scheme === "file" ? vscode.Uri.joinPath(near, "..") : undefined;
  return (
    await vscode.window.showOpenDialog({ canSelectFiles: false, canSelectFolders: true, openLabel, defaultUri })
  )?.[0];
}

function page(webview: vscode.Webview, root: vscode.Uri): string {
  const address = (...parts: string[]) => webview.asWebviewUri(vscode.Uri.joinPath(root, ...parts)).toString();
  const nonce = randomUUID();
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src ${webview.cspSource}; script-src 'nonce-${nonce}'; base-uri 'none'; form-action 'none'">
<link rel="stylesheet" href="${address("media", "panel.css")}">
<title>Lace results</title>
</head>
<body><script nonce="${nonce}" src="${address("dist", "panel.js")}"></script></body>
</html>`;
}

class Panel {
  readonly view: vscode.WebviewPanel;
  private readonly ready: Promise<void>;

  constructor(
    root: vscode.Uri,
    private readonly connection: Connection,
    private readonly uri: string,
  ) {
    const title = `Results: ${path.posix.basename(vscode.Uri.parse(uri).path)}`;
    this.view = vscode.window.createWebviewPanel("lace.results", title, vscode.ViewColumn.Beside, {
      enableScripts: true,
      retainContextWhenHidden: true,
      localResourceRoots: [vscode.Uri.joinPath(root, "dist"), vscode.Uri.joinPath(root, "media")],
    });
    this.ready = new Promise((resolve) => {
      this.view.webview.onDidReceiveMessage(async (message: FromPanel) => {
        if (message.type === "ready") resolve();
        else if (message.type === "export") await this.export();
        else if (PANEL_COMMANDS.includes(message.command)) {
          await this.post({
            type: "answer",
            id: message.id,
            value: await this.call(message.command, message.argument),
          });
        }
      });
    });
    this.view.webview.html = page(this.view.webview, root);
  }

  async post(message: ToPanel): Promise<void> {
    await this.ready;
    await this.view.webview.postMessage(message);
  }

  private async export(): Promise<void> {
    const folder = await pickFolder("Export here", vscode.Uri.parse(this.uri));
    if (folder) await this.connection.execute("lace.export", { uri: this.uri, folder: folder.toString() });
  }

  private async call(command: PanelCommand, argument: PanelArgument<PanelCommand>): Promise<unknown> {
    try {
      return await this.connection.execute(command, { ...argument, uri: this.uri });
    } catch (error) {
      return { error: "server", message: error instanceof Error ? error.message : String(error) };
    }
  }
}

export class Panels {
  private readonly open = new Map<string, Panel>();

  constructor(
    private readonly root: vscode.Uri,
    private readonly connection: Connection,
  ) {}

  show(focus: Focus): void {
    const { uri } = focus;
    let panel = this.open.get(uri);
    if (panel) panel.view.reveal();
    else {
      panel = new Panel(this.root, this.connection, uri);
      panel.view.onDidDispose(() => this.open.delete(uri));
      this.open.set(uri, panel);
    }
    void panel.post({ type: "focus", focus });
  }

  update(status: Status): void {
    void this.open.get(status.uri)?.post({ type: "status", fresh: status.fresh });
  }
}
