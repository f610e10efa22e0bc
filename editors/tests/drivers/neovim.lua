-- Does the actions of `editor.ts` in Neovim.

local actions = {}

local function wait_for(what, condition)
  assert(vim.wait(60000, condition, 5), "no " .. what)
end

local function client()
  return select(2, next(vim.lsp.get_clients and vim.lsp.get_clients({ bufnr = 0 }) or vim.lsp.buf_get_clients(0)))
end

local function changes(action)
  local before = vim.b.changedtick
  action()
  wait_for("edit", function() return vim.b.changedtick ~= before end)
end

local function place(file, line, text, byte)
  return { file = file, line = line, column = vim.fn.strchars(text:sub(1, byte)) }
end

function actions.open(file)
  vim.cmd("edit " .. vim.fn.fnameescape(file))
  wait_for("server", function() return client() and client().initialized end)
  return vim.bo.filetype
end

function actions.move(line, text)
  vim.api.nvim_win_set_cursor(0, { line, assert(vim.fn.getline(line):find(text, 1, true)) - 1 })
end

function actions.setLine(line, text)
  vim.fn.setline(line, text)
end

function actions.lines()
  return vim.fn.getline(1, "$")
end

function actions.saveAll()
  vim.cmd("wall")
end

function actions.diagnostics()
  vim.wait(10)
  return vim.tbl_map(function(found)
    return {
      line = found.lnum + 1,
      underlined = vim.fn.getline(found.lnum + 1):sub(found.col + 1, found.end_col),
      severity = ({ "error", "warning" })[found.severity],
      message = found.message:match("[^\n]*"),
    }
  end, vim.diagnostic.get(0))
end

function actions.hover()
  vim.lsp.buf.hover()
  wait_for("hover", function() return #vim.api.nvim_list_wins() == 2 end)
  local window = vim.api.nvim_list_wins()[2]
  local lines = vim.api.nvim_buf_get_lines(vim.api.nvim_win_get_buf(window), 0, -1, true)
  vim.api.nvim_win_close(window, true)
  return table.concat(lines, "\n")
end

function actions.complete(line)
  -- The menu needs Insert mode, which a script cannot stay in.
  local offered
  vim.fn.mode = function() return "i" end
  vim.api.nvim_get_mode = function() return { mode = "i" } end
  vim.fn.complete = function(_, items) offered = items end
  vim.o.virtualedit = "onemore"
  vim.api.nvim_win_set_cursor(0, { line, #vim.fn.getline(line) })
  vim.fn.eval(vim.bo.omnifunc .. "(1, '')")
  wait_for("completion", function() return offered ~= nil end)
  return vim.tbl_map(function(item) return item.word end, offered)
end

function actions.definition()
  local before = vim.fn.getpos(".")
  local buffer = vim.fn.bufnr()
  vim.lsp.buf.definition()
  wait_for("jump", function() return vim.fn.bufnr() ~= buffer or not vim.deep_equal(vim.fn.getpos("."), before) end)
  local text = vim.fn.getline(".")
  local found = place(vim.fn.expand("%:p"), vim.fn.line("."), text, vim.fn.col(".") - 1)
  return vim.tbl_extend("error", found, { text = text })
end

function actions.references()
  vim.fn.setqflist({})
  vim.lsp.buf.references()
  wait_for("references", function() return #vim.fn.getqflist() > 0 end)
  vim.cmd("cclose")
  return vim.tbl_map(function(item)
    return place(vim.api.nvim_buf_get_name(item.bufnr), item.lnum, item.text, item.col - 1)
  end, vim.fn.getqflist())
end

function actions.rename(name)
  changes(function() vim.lsp.buf.rename(name) end)
end

function actions.quickFix()
  local title
  vim.ui.select = function(items, options, choose)
    title = options.format_item(items[1])
    choose(items[1])
  end
  changes(vim.lsp.buf.code_action)
  return title
end

function actions.request(method, parameters)
  parameters.textDocument = vim.lsp.util.make_text_document_params()
  local _, answer = next(assert(vim.lsp.buf_request_sync(0, method, parameters, 60000)))
  assert(not (answer.error or answer.err), vim.inspect(answer))
  return answer.result
end

function actions.notify(method, parameters)
  vim.lsp.buf_notify(0, method, parameters)
end

function actions.tokenTypes()
  return client().server_capabilities.semanticTokensProvider.legend.tokenTypes
end

function actions.setGlobal(name, value)
  vim.g[name] = value
end

local function serve()
  for line in io.lines() do
    local request = vim.json.decode(line)
    local is_done, result = pcall(actions[request[1]], unpack(request, 2))
    io.write(vim.fn.json_encode({ [is_done and "result" or "error"] = result or vim.NIL }), "\n")
    io.flush()
  end
  vim.cmd("qall!")
end

vim.api.nvim_create_autocmd("VimEnter", { nested = true, callback = serve })
