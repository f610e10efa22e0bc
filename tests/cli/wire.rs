//! Talks to `--lsp` or `--dap` as an editor does.

use crate::harness::Folder;
use serde_json::Value;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout};

pub struct Wire {
    child: Child,
    replies: BufReader<ChildStdout>,
}

impl Wire {
    pub fn new(folder: &Folder, flag: &str) -> Self {
        let mut child = folder.command(&[flag]).env("XDG_CACHE_HOME", folder.path(".cache")).spawn().unwrap();
        Self { replies: BufReader::new(child.stdout.take().unwrap()), child }
    }

    pub fn send_raw(&mut self, bytes: &[u8]) {
        self.child.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }

    pub fn send_body(&mut self, body: &[u8]) {
        self.send_raw(&[format!("Content-Length: {}\r\n\r\n", body.len()).as_bytes(), body].concat());
    }

    pub fn send(&mut self, message: &Value) {
        self.send_body(message.to_string().as_bytes());
    }

    /// Anything but a well-formed message fails the test.
    pub fn receive(&mut self) -> Value {
        let [header, blank] =
            [(); 2].map(|()| self.replies.by_ref().lines().next().expect("it has ended").unwrap());
        assert_eq!(blank, "");
        let mut body = vec![0; header.strip_prefix("Content-Length: ").unwrap().parse().unwrap()];
        self.replies.read_exact(&mut body).unwrap();
        serde_json::from_slice(&body).unwrap()
    }

    /// Gives the exit status.
    pub fn hang_up(mut self) -> Option<i32> {
        let mut errors = String::new();
        drop(self.child.stdin.take());
        self.child.stderr.take().unwrap().read_to_string(&mut errors).unwrap();
        assert_eq!(errors, "");
        self.child.wait().unwrap().code()
    }
}

impl Drop for Wire {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
