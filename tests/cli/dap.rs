//! The debug adapter, at the level of its messages. `editors/tests` has a real client try each request.

use crate::harness::{Folder, IS_LINUX};
use crate::wire::Wire;
use serde_json::{Value, json};

struct Session {
    wire: Wire,
    output: String,
    _folder: Folder,
}

impl Session {
    fn start(name: &str, text: &str) -> Self {
        let folder = Folder::with(name, text);
        let mut session = Self { wire: Wire::new(&folder, "--dap"), output: String::new(), _folder: folder };
        assert_eq!(session.ask("next", json!({}))["success"], false);
        session.ask("initialize", json!({}));
        assert_eq!(session.ask("launch", json!({ "program": name }))["success"], true);
        session.ask("configurationDone", Value::Null);
        session
    }

    fn wait_for(&mut self, key: &str, value: &str) -> Value {
        loop {
            let message = self.wire.receive();
            if message["body"]["category"] == "stdout" {
                self.output += message["body"]["output"].as_str().unwrap();
            }
            if message[key] == value {
                return message;
            }
        }
    }

    fn ask(&mut self, command: &str, arguments: Value) -> Value {
        self.wire.send(&json!({ "seq": 1, "type": "request", "command": command, "arguments": arguments }));
        self.wait_for("type", "response")
    }
}

#[test]
fn a_program_cannot_reach_the_protocol() {
    // It writes to a copy of descriptor 1 and to its path, and then tries to write to, copy and close every other.
    let by_path = if IS_LINUX {
        "\"/dev/stdout\" 1 0 0$openwithname\n0$put\n\"/dev/fd/241\" 1 0 0$openwithname\n0$put\n"
    } else {
        ""
    };
    let program = format!(
        "\"@sys/lib\" @\n'x' 0$pushbytetoheapi\n0 0 0 0 0 1 32 %\n0$put\n{by_path}300\n#next\n1 0$copy\n0$put\n\
         2 1 ~ 0 0 0 0 0 1 $ 32 % 0$put\n1 0$copy\n0$closedescriptor\n1 0$subi\n1 0$copy\n9 0$subi\n1 ? 1 ^ next\n\
         \"Content-Length: 1\" 0$printline\n7 0$exit\n#put\n3 1 ~ 0 0 0 1 0 1 $ 1 %\n3 0 ~ 3 ^\n"
    );
    let mut session = Session::start("p.blarb", &program);
    assert_eq!(session.wait_for("event", "exited")["body"]["exitCode"], 7);
    assert_eq!(session.output, if IS_LINUX { "xxContent-Length: 1\n" } else { "xContent-Length: 1\n" });
    session.ask("disconnect", Value::Null);
    assert_eq!(session.wire.hang_up(), Some(0));
}

#[test]
fn a_wait_in_a_system_call_can_be_paused() {
    let sleep = "\"@sys/lib\" @\n16 0$brki\n9999 0 0$store8\n\"asleep\" 0$printline\n0 0 0 0 0 0 35 %\n";
    let mut session = Session::start("p.blarb", sleep);
    session.wait_for("event", "output");
    session.wire.send_body(b"{nonsense");
    assert_eq!(session.ask("stackTrace", json!({}))["message"], "the program is running");
    session.ask("pause", json!({}));
    assert_eq!(session.wait_for("event", "stopped")["body"]["reason"], "pause");
    session.ask("continue", json!({}));
    assert_eq!(session.wire.receive()["event"], "continued");
    session.ask("pause", json!({}));
    session.wait_for("event", "stopped");
    assert_eq!(session.ask("stackTrace", json!({}))["body"]["stackFrames"][0]["line"], 5);
    for (command, arguments) in [
        ("variables", json!({ "variablesReference": 99 })),
        ("variables", json!({ "start": -1 })),
        ("source", json!(3)),
    ] {
        assert_eq!(session.ask(command, arguments)["success"], false);
    }
    let page =
        session.ask("variables", json!({ "variablesReference": 3, "start": u64::MAX, "count": u64::MAX }));
    assert_eq!(page["body"]["variables"], json!([]));
    assert_eq!(session.wire.hang_up(), Some(0));
}
