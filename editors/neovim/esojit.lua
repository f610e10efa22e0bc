-- USM, Karma, SLIP, SoulMate and Blarb for Neovim 0.7 or later. Copy this file to ~/.config/nvim/plugin/.

local patterns = {
  usm = { "*.usd", "*.usm" },
  karma = { "*.karma", "*.kar" },
  slip = { "*.slip" },
  soulmate = { "*.sm", "*.soulmate" },
  blarb = { "*.blarb" },
}

local client
local function attach(event)
  local server = { name = "esojit", cmd = { "esojit", "--lsp" }, root_dir = vim.fn.getcwd() }
  server.init_options = { dialect = vim.g.esojit_dialect or vim.empty_dict() }
  if vim.lsp.start then
    vim.lsp.start(server, { bufnr = event.buf })
    return
  end
  -- Neovim 0.7 leaves it to us to share the server.
  client = client or vim.lsp.start_client(server)
  if client then
    vim.lsp.buf_attach_client(event.buf, client)
    vim.bo.omnifunc, vim.bo.tagfunc = "v:lua.vim.lsp.omnifunc", "v:lua.vim.lsp.tagfunc"
  end
end

local group = vim.api.nvim_create_augroup("esojit", {})
for language, pattern in pairs(patterns) do
  local command = "setlocal filetype=" .. language
  vim.api.nvim_create_autocmd({ "BufRead", "BufNewFile" }, { group = group, pattern = pattern, command = command })
  vim.api.nvim_create_autocmd("FileType", { group = group, pattern = language, callback = attach })
end

local has_dap, dap = pcall(require, "dap")
if has_dap then
  dap.adapters.esojit = { type = "executable", command = "esojit", args = { "--dap" } }
  for language in pairs(patterns) do
    dap.configurations[language] = { { type = "esojit", request = "launch", name = "This file", program = "${file}" } }
  end
end
