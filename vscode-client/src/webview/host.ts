/** The line to the extension, and through it to the server. */
import type { Id } from "../messages";
import type { Answer, FromPanel, PanelArgument, PanelCommand, PanelState, ToPanel } from "../protocol";

declare function acquireVsCodeApi(): { postMessage(message: FromPanel): void; setState(state: PanelState): void };

const extension = acquireVsCodeApi();
const waiting = new Map<number, (value: unknown) => void>();
let calls = 0;

export function call<C extends PanelCommand>(command: C, argument: PanelArgument<C>): Promise<Answer<C>> {
  const id = ++calls;
  extension.postMessage({ type: "call", id, command, argument });
  return new Promise((resolve) => waiting.set(id, resolve as (value: unknown) => void));
}

export function exportResults(): void {
  extension.postMessage({ type: "export" });
}

export function showDiff(): void {
  extension.postMessage({ type: "diff" });
}

/** Calls a command again and again, and drops any answer that a later call has overtaken. */
export function latest<C extends PanelCommand>(
  command: C,
): (argument: PanelArgument<C>) => Promise<Answer<C> | undefined> {
  let newest = 0;
  return async (argument) => {
    const mine = ++newest;
    const answer = await call(command, { ...argument, quiet: true });
    return mine === newest ? answer : undefined;
  };
}

export function qualified(id: Id): string {
  return `${id.table}:${id.id}`;
}

export function listen(handle: (message: Exclude<ToPanel, { type: "answer" | "spec" }>) => void): void {
  window.addEventListener("message", ({ data }: MessageEvent<ToPanel>) => {
    if (data.type === "spec") return extension.setState({ uri: data.uri });
    if (data.type !== "answer") return handle(data);
    waiting.get(data.id)?.(data.value);
    waiting.delete(data.id);
  });
  extension.postMessage({ type: "ready" });
}
