// Bundles the extension, and gathers what it carries: the wheel, the sample and the licence.
import { execFileSync } from "node:child_process";
import { cpSync, rmSync } from "node:fs";
import { build } from "esbuild";

const python = process.env.PYTHON ?? (process.platform === "win32" ? "python" : "python3");
const common = { bundle: true, minify: true, logLevel: "warning" };

for (const folder of ["dist", "bundled"]) rmSync(folder, { recursive: true, force: true });
await build({ ...common, entryPoints: ["src/extension.ts"], outdir: "dist", platform: "node", external: ["vscode"] });
await build({ ...common, entryPoints: ["src/webview/main.ts"], outfile: "dist/panel.js" });
execFileSync(python, ["-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", "bundled", ".."], {
  stdio: "inherit",
});
cpSync("../specs/bookshop", "bundled/sample", { recursive: true });
cpSync("../LICENSE", "LICENSE");
