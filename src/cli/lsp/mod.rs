//! `--lsp`: the language server. It shows what [`crate::analysis`] finds, and runs no program.

mod bundle;
mod convert;
mod diagnostics;
mod navigation;
mod neighbours;
mod reading;
mod workspace;

use super::report::Status;
use super::wire;
use crate::lang::{Dialect, Language};
use crate::source::Diagnostic;
use esojit_runtime::standard::{Input, Sink};
use gen_lsp_types::json_rpc::{Error, Id, ResponseObject};
use gen_lsp_types::{self as lsp, ErrorCodes, LspErrorCodes, Notification, Request};
use serde::Serialize;
use serde_json::{Value, json};
use std::io;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use workspace::Workspace;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Stage {
    #[default]
    New,
    Serving,
    ShutDown,
}

#[derive(Default)]
struct Server {
    stage: Stage,
    workspace: Workspace,
    published: diagnostics::Published,
}

/// Why a request that is in order cannot be done, in words for the user.
struct Refusal(String);

#[derive(Serialize)]
struct Success<T> {
    jsonrpc: &'static str,
    id: Id,
    result: T,
}

pub fn serve() -> Result<Status, Diagnostic> {
    let failure = |error: io::Error| Diagnostic::error(format!("the language server cannot go on: {error}"));
    let (messages, mut server) = (wire::listen(Input, || {}).map_err(failure)?, Server::default());
    loop {
        // While edits are coming in, there is no point in checking each.
        let next = messages.try_recv().or_else(|_| {
            let _ = catch_unwind(AssertUnwindSafe(|| server.published.update(&mut server.workspace)));
            messages.recv()
        });
        match next.map(|message| server.take(message)) {
            Ok(Ok(ControlFlow::Continue(()))) => {}
            Ok(Err(error)) if error.kind() != io::ErrorKind::BrokenPipe => return Err(failure(error)),
            _ => return Ok(if server.stage == Stage::ShutDown { Status::SUCCESS } else { Status::Fault }),
        }
    }
}

fn notify<N: Notification>(params: N::Params) -> io::Result<()> {
    wire::send(&mut Sink::Output, &json!({ "jsonrpc": "2.0", "method": N::METHOD, "params": params }))
}

fn succeed(id: Id, result: impl Serialize) -> io::Result<()> {
    wire::send(&mut Sink::Output, &Success { jsonrpc: "2.0", id, result })
}

fn fail(id: Id, code: ErrorCodes, message: impl ToString) -> io::Result<()> {
    let error = Error { code, message: message.to_string(), data: None };
    wire::send(&mut Sink::Output, &ResponseObject::from_error(id, error))
}

fn capabilities() -> Value {
    json!({
        "positionEncoding": "utf-16",
        "textDocumentSync": { "openClose": true, "change": lsp::TextDocumentSyncKind::Incremental, "save": true },
        "hoverProvider": true,
        "completionProvider": { "triggerCharacters": ["$", "/"] },
        "documentSymbolProvider": true,
        "definitionProvider": true,
        "referencesProvider": true,
        "documentHighlightProvider": true,
        "renameProvider": { "prepareProvider": true },
        "codeActionProvider": { "codeActionKinds": ["quickfix"] },
        "inlayHintProvider": true,
        "semanticTokensProvider": {
            "legend": { "tokenTypes": reading::TOKEN_TYPES.map(|(_, name)| name), "tokenModifiers": [] },
            "full": true,
            "range": true,
        },
    })
}

impl Server {
    fn take(&mut self, message: wire::Received) -> io::Result<ControlFlow<()>> {
        let mut message = match message {
            Ok(Value::Object(message)) => message,
            Ok(_) => {
                return fail(Id::Null, ErrorCodes::InvalidRequest, "a message is an object")
                    .map(ControlFlow::Continue);
            }
            Err(reason) => return fail(Id::Null, ErrorCodes::ParseError, reason).map(ControlFlow::Continue),
        };
        let id = message.remove("id").map(|id| serde_json::from_value(id).unwrap_or(Id::Null));
        let params = message.remove("params").unwrap_or_default();
        match (message.get("method").and_then(Value::as_str), id) {
            (Some("exit"), _) => return Ok(ControlFlow::Break(())),
            (Some(method), Some(id)) => {
                catch_unwind(AssertUnwindSafe(|| self.answer(method, id.clone(), params))).unwrap_or_else(
                    |_| fail(id, ErrorCodes::InternalError, "the language server has a bug"),
                )?
            }
            (Some(method), None) if self.stage == Stage::Serving => {
                let _ = catch_unwind(AssertUnwindSafe(|| self.hear(method, params)));
            }
            (None, Some(id)) if !message.contains_key("result") && !message.contains_key("error") => {
                fail(id, ErrorCodes::InvalidRequest, "a request needs a method")?
            }
            _ => {}
        }
        Ok(ControlFlow::Continue(()))
    }

    fn answer(&mut self, method: &str, id: Id, params: Value) -> io::Result<()> {
        use lsp::LspRequestMethod as Method;
        let workspace = &mut self.workspace;
        match (self.stage, Method::from(method)) {
            (Stage::New, Method::Initialize) => {
                self.initialize(&params);
                let server = json!({ "name": "esojit", "version": env!("CARGO_PKG_VERSION") });
                succeed(id, json!({ "capabilities": capabilities(), "serverInfo": server }))
            }
            (Stage::New, _) => fail(id, ErrorCodes::ServerNotInitialized, "`initialize` comes first"),
            (Stage::ShutDown, _) | (_, Method::Initialize) => {
                fail(id, ErrorCodes::InvalidRequest, "it is too late for that")
            }
            (_, Method::Shutdown) => {
                (self.stage, self.workspace, self.published) =
                    (Stage::ShutDown, Default::default(), Default::default());
                succeed(id, ())
            }
            (_, Method::TextDocumentHover) => {
                tell::<lsp::HoverRequest>(id, params, workspace, reading::hover)
            }
            (_, Method::TextDocumentCompletion) => {
                tell::<lsp::CompletionRequest>(id, params, workspace, reading::completion)
            }
            (_, Method::TextDocumentDocumentSymbol) => {
                tell::<lsp::DocumentSymbolRequest>(id, params, workspace, reading::outline)
            }
            (_, Method::TextDocumentInlayHint) => {
                tell::<lsp::InlayHintRequest>(id, params, workspace, reading::inlays)
            }
            (_, Method::TextDocumentSemanticTokensFull) => {
                tell::<lsp::SemanticTokensRequest>(id, params, workspace, |workspace, params| {
                    reading::tokens(workspace, &params.text_document.uri, None)
                })
            }
            (_, Method::TextDocumentSemanticTokensRange) => {
                tell::<lsp::SemanticTokensRangeRequest>(id, params, workspace, |workspace, params| {
                    reading::tokens(workspace, &params.text_document.uri, Some(params.range))
                })
            }
            (_, Method::TextDocumentCodeAction) => {
                tell::<lsp::CodeActionRequest>(id, params, workspace, diagnostics::quick_fixes)
            }
            (_, Method::TextDocumentDefinition) => {
                tell::<lsp::DefinitionRequest>(id, params, workspace, navigation::definition)
            }
            (_, Method::TextDocumentReferences) => {
                tell::<lsp::ReferencesRequest>(id, params, workspace, navigation::references)
            }
            (_, Method::TextDocumentDocumentHighlight) => {
                tell::<lsp::DocumentHighlightRequest>(id, params, workspace, navigation::highlights)
            }
            (_, Method::TextDocumentPrepareRename) => {
                reply::<lsp::PrepareRenameRequest>(id, params, |params| {
                    navigation::prepare_rename(workspace, params)
                })
            }
            (_, Method::TextDocumentRename) => {
                reply::<lsp::RenameRequest>(id, params, |params| navigation::rename(workspace, params))
            }
            _ => fail(id, ErrorCodes::MethodNotFound, format!("there is no method `{method}`")),
        }
    }

    /// A client's capabilities change nothing, so none of them can be wrong.
    fn initialize(&mut self, params: &Value) {
        let folders =
            params["workspaceFolders"].as_array().into_iter().flatten().map(|folder| &folder["uri"]);
        let folders = folders.chain([&params["rootUri"]]).filter_map(|uri| convert::path(uri.as_str()?));
        let dialect = |language: Language| {
            Dialect::named(params["initializationOptions"]["dialect"][language.name()].as_str()?)
                .filter(|own| own.language() == language)
        };
        self.workspace =
            Workspace::new(folders.collect(), Language::ALL.into_iter().filter_map(dialect).collect());
        let formats = params["capabilities"]["textDocument"]["hover"]["contentFormat"].as_array();
        self.workspace.lacks_markdown = formats.is_some_and(|formats| !formats.contains(&json!("markdown")));
        self.stage = Stage::Serving;
    }

    /// A notification that makes no sense gets no answer.
    fn hear(&mut self, method: &str, params: Value) -> serde_json::Result<()> {
        use lsp::LspNotificationMethod as Method;
        match Method::from(method) {
            Method::TextDocumentDidOpen => self.workspace.open(serde_json::from_value(params)?),
            Method::TextDocumentDidChange => self.workspace.change(serde_json::from_value(params)?),
            Method::TextDocumentDidClose => self.workspace.close(serde_json::from_value(params)?),
            Method::TextDocumentDidSave | Method::WorkspaceDidChangeWatchedFiles => {
                self.workspace.forget_the_disk()
            }
            _ => return Ok(()),
        }
        self.published.is_stale = true;
        Ok(())
    }
}

fn reply<R: Request>(
    id: Id,
    params: Value,
    answer: impl FnOnce(R::Params) -> Result<R::Result, Refusal>,
) -> io::Result<()> {
    match serde_json::from_value(params).map(answer) {
        Ok(Ok(result)) => succeed(id, result),
        Ok(Err(Refusal(reason))) => fail(id, ErrorCodes::Custom(LspErrorCodes::RequestFailed.into()), reason),
        Err(error) => fail(id, ErrorCodes::InvalidParams, error),
    }
}

/// As [`reply`], for what cannot be refused.
fn tell<R: Request>(
    id: Id,
    params: Value,
    workspace: &mut Workspace,
    answer: fn(&mut Workspace, R::Params) -> R::Result,
) -> io::Result<()> {
    reply::<R>(id, params, |params| Ok(answer(workspace, params)))
}
