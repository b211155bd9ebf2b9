/** The line to the extension, and through it to the server. */
import type { Failure, FromPanel, Id, PanelCommand, ToPanel } from "../protocol";

declare function acquireVsCodeApi(): { postMessage(message: FromPanel): void };

const extension = acquireVsCodeApi();
const waiting = new Map<number, (value: unknown) => void>();
let calls = 0;

export function call<T>(command: PanelCommand, argument: object = {}): Promise<T | Failure> {
  const id = ++calls;
  extension.postMessage({ type: "call", id, command, argument });
  return new Promise((resolve) => waiting.set(id, resolve as (value: unknown) => void));
}

export function failed(answer: unknown): answer is Failure {
  return typeof answer === "object" && answer !== null && "error" in answer;
}

/** Calls a command again and again, and drops any answer that a later call has overtaken. */
export function latest<T>(command: PanelCommand): (argument?: object) => Promise<T | Failure | undefined> {
  let newest = 0;
  return async (argument = {}) => {
    const mine = ++newest;
    const answer = await call<T>(command, { ...argument, quiet: true });
    return mine === newest ? answer : undefined;
  };
}

export function qualified(id: Id): string {
  return `${id.table}:${id.id}`;
}

export function listen(handle: (message: Exclude<ToPanel, { type: "answer" }>) => void): void {
  window.addEventListener("message", ({ data }: MessageEvent<ToPanel>) => {
    if (data.type !== "answer") return handle(data);
    waiting.get(data.id)?.(data.value);
    waiting.delete(data.id);
  });
  extension.postMessage({ type: "ready" });
}
