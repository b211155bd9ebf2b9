/** The results panel of one spec: a webview that may call a fixed list of the server's commands, for that spec only. */
import { randomUUID } from "node:crypto";
import * as path from "node:path";
import * as vscode from "vscode";
import { messageOf } from "./dialogs";
import { exportResults } from "./export";
import { PANEL_COMMANDS, type Focus, type Status } from "./messages";
import type { Proposals } from "./proposals";
import type { FromPanel, PanelArgument, PanelCommand, PanelState, ToPanel } from "./protocol";
import { savingEdits } from "./saving";
import type { Connection } from "./server/connection";

export const PANEL_TYPE = "lace.results";
const MAY_EDIT: PanelCommand[] = ["lace.settle", "lace.moveBound", "lace.answer", "lace.decide", "lace.split"];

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
  private readonly ready: Promise<void>;
  /** Kept, since a closed view throws when asked for it, and answers may still be on their way. */
  private readonly webview: vscode.Webview;
  uri = "";

  constructor(
    root: vscode.Uri,
    private readonly connection: Connection,
    private readonly proposals: Proposals,
    readonly view: vscode.WebviewPanel,
  ) {
    this.webview = view.webview;
    this.webview.options = {
      enableScripts: true,
      localResourceRoots: [vscode.Uri.joinPath(root, "dist"), vscode.Uri.joinPath(root, "media")],
    };
    this.ready = new Promise((resolve) => {
      this.webview.onDidReceiveMessage(async (message: FromPanel) => {
        if (message.type === "ready") resolve();
        else if (message.type === "export") await exportResults(connection, this.uri);
        else if (message.type === "diff") await proposals.show(this.uri);
        else if (PANEL_COMMANDS.includes(message.command)) {
          await this.post({
            type: "answer",
            id: message.id,
            value: await this.call(message.command, message.argument),
          });
        }
      });
    });
    this.webview.html = page(this.webview, root);
  }

  async post(message: ToPanel): Promise<void> {
    await this.ready;
    await this.webview.postMessage(message);
  }

  belongTo(uri: string): void {
    this.uri = uri;
    this.view.title = `Results: ${path.posix.basename(vscode.Uri.parse(uri).path)}`;
    void this.post({ type: "spec", uri });
  }

  private async call(command: PanelCommand, argument: PanelArgument<PanelCommand>): Promise<unknown> {
    try {
      if (command === "lace.settle") await this.proposals.close(this.uri);
      const execute = () => this.connection.execute(command, { ...argument, uri: this.uri });
      return await (MAY_EDIT.includes(command) ? savingEdits(this.uri, execute) : execute());
    } catch (error) {
      return { error: "server", message: messageOf(error) };
    }
  }
}

export class Panels implements vscode.WebviewPanelSerializer<PanelState | undefined> {
  private readonly open = new Set<Panel>();

  constructor(
    private readonly root: vscode.Uri,
    private readonly connection: Connection,
    private readonly proposals: Proposals,
  ) {}

  show(focus: Focus): void {
    const options = { retainContextWhenHidden: true };
    const panel =
      this.of(focus.uri)[0] ??
      this.adopt(vscode.window.createWebviewPanel(PANEL_TYPE, "Results", vscode.ViewColumn.Beside, options), focus.uri);
    panel.view.reveal();
    void panel.post({ type: "focus", focus });
  }

  update(status: Status): void {
    for (const panel of this.of(status.uri)) void panel.post({ type: "status", fresh: status.fresh });
  }

  /** Of a spec, or of a folder above it. */
  followRename(from: string, to: string): void {
    for (const panel of this.open) {
      if (`${panel.uri}/`.startsWith(`${from}/`)) panel.belongTo(to + panel.uri.slice(from.length));
    }
  }

  deserializeWebviewPanel(view: vscode.WebviewPanel, state: PanelState | undefined): Promise<void> {
    if (state) void this.adopt(view, state.uri).post({ type: "status", fresh: true });
    else view.dispose();
    return Promise.resolve();
  }

  private of(uri: string): Panel[] {
    return [...this.open].filter((panel) => panel.uri === uri);
  }

  private adopt(view: vscode.WebviewPanel, uri: string): Panel {
    const panel = new Panel(this.root, this.connection, this.proposals, view);
    panel.belongTo(uri);
    view.onDidDispose(() => this.open.delete(panel));
    this.open.add(panel);
    return panel;
  }
}
