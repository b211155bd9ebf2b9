"""A second real client, set up with the very lines that the docs give."""

import json
import os
import re
import shutil
import subprocess
import sysconfig

from tests.support.shared import ROOT

SCRIPT = """
vim.cmd.edit("bookshop.lace")
vim.api.nvim_buf_set_lines(0, 3, 4, false, { ':- author(X,"😀é",_), author(X).' })
local function errors() return vim.diagnostic.get(0, { severity = vim.diagnostic.severity.ERROR }) end
assert(vim.wait(60000, function() return #errors() > 0 end))
local found = errors()[1]
local seen = { code = found.code, text = vim.api.nvim_buf_get_text(0, 3, found.col, 3, found.end_col, {})[1] }
vim.api.nvim_buf_set_lines(0, 3, 4, false, { "" })
assert(vim.wait(60000, function() return #errors() == 0 end))

local client = vim.lsp.get_clients({ name = "lace" })[1]
local function ask(method, params) return client:request_sync(method, params, 60000, 0).result end
local document, head = vim.lsp.util.make_text_document_params(0), { line = 17, character = 2 }
local range = { start = head, ["end"] = head }
local where = { textDocument = document, range = range, context = { diagnostics = {} } }
for _, action in ipairs(ask("textDocument/codeAction", where)) do
  if action.title == "Run maximal solution" then
    seen.merges = ask("workspace/executeCommand", action.command).merges
  end
end
seen.hover = ask("textDocument/hover", { textDocument = document, position = head }).contents.value
io.stdout:write(vim.json.encode(seen))
"""


def test_diagnostics_the_code_action_and_the_hover(shop, tmp_path):
    setup = re.search(r"```lua\n(.*?)```", (ROOT / "docs" / "editor.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    (tmp_path / "test.lua").write_text(setup + SCRIPT, encoding="utf-8")
    path = f"{sysconfig.get_path('scripts')}{os.pathsep}{os.environ['PATH']}"
    command = [shutil.which("nvim", path=path), "--headless", "--clean", "-n", "-l", tmp_path / "test.lua"]
    environment = os.environ | {"PATH": path, "XDG_STATE_HOME": str(tmp_path)}
    done = subprocess.run(command, cwd=shop, env=environment, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)
    assert (seen["code"], seen["text"], seen["merges"]) == ("arity", "author(X)", 11)
    assert "**b5** = **b6**" in seen["hover"] and "command:" not in seen["hover"]
