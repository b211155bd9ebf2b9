import * as vscode from "vscode";
import { linkData, registerCommands, specInView } from "./commands";
import { rememberRun } from "./earlierRuns";
import { PANEL_TYPE, Panels } from "./panel";
import { PROPOSAL_SCHEME, Proposals } from "./proposals";
import { Connection } from "./server/connection";
import { StatusBar } from "./status";

let active: Connection | undefined;

export function activate(context: vscode.ExtensionContext): void {
  const log = vscode.window.createOutputChannel("Lace", { log: true });
  const bar = new StatusBar();
  const connection: Connection = new Connection(context, log, {
    onState: (state) => bar.setState(state),
    onStatus: (status) => {
      rememberRun(context.workspaceState, status);
      bar.setStatus(status);
      panels.update(status);
      proposals.refresh(status.uri);
    },
    onShow: (focus) => panels.show(focus),
    onShowDiff: (uri) => {
      panels.show({ uri });
      void proposals.show(uri);
    },
    onPickFolder: (uri) => void linkData(connection, uri),
  });
  const proposals = new Proposals(connection);
  const panels = new Panels(context.extensionUri, connection, proposals);
  const followEditor = () => bar.setSpec(specInView()?.uri.toString());
  registerCommands(context, connection, panels, proposals, log);
  context.subscriptions.push(
    log,
    bar,
    vscode.workspace.registerTextDocumentContentProvider(PROPOSAL_SCHEME, proposals),
    vscode.window.registerWebviewPanelSerializer(PANEL_TYPE, panels),
    vscode.workspace.onDidRenameFiles(({ files }) =>
      files.forEach(({ oldUri, newUri }) => panels.followRename(oldUri.toString(), newUri.toString())),
    ),
    vscode.window.onDidChangeActiveTextEditor(followEditor),
    vscode.workspace.onDidOpenTextDocument((document) => connection.wakeFor(document)),
    vscode.workspace.onDidGrantWorkspaceTrust(() => connection.restart()),
    vscode.workspace.onDidChangeConfiguration(
      (change) => change.affectsConfiguration("lace.serverPath") && connection.restart(),
    ),
  );
  active = connection;
  followEditor();
  vscode.workspace.textDocuments.forEach((document) => connection.wakeFor(document));
}

export function deactivate(): Promise<void> | undefined {
  return active?.stop();
}
