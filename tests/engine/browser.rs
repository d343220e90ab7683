//! Drives Chromium through its DevTools protocol, over a pipe.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Stdio};

use serde_json::{Value, json};

use crate::support::Desk;

/// `until` waits for a condition, and `click` for an element to click.
const HELPERS: &str = "
    const $ = (selector) => document.querySelector(selector), text = (selector) => $(selector)?.textContent ?? '';
    const until = async (test) => {
        for (let tries = 0; !test(); tries++) {
            if (tries > 1500) throw new Error('never: ' + test + ' in ' + document.body.innerText);
            await new Promise((go) => setTimeout(go, 20));
        }
    };
    const click = async (selector) => {
        await until(() => $(selector));
        $(selector).dispatchEvent(new MouseEvent('click', { bubbles: true }));
    };";

pub struct Browser {
    child: Child,
    replies: BufReader<ChildStdout>,
    session: Option<Value>,
    calls: u64,
    /// What the console has shown.
    pub errors: Vec<Value>,
}

impl Browser {
    pub fn open(desk: &Desk, url: &str) -> Self {
        // Chromium does not start as root with its sandbox.
        let script = "[ $(id -u) = 0 ] && set -- --no-sandbox; exec chromium \"$@\" --headless --disable-gpu --no-first-run \
            --disable-background-networking --disable-component-update --disable-sync --user-data-dir=profile \
            --remote-debugging-pipe 3<&0 4>&1 >/dev/null 2>&1";
        let mut child = desk
            .command("sh", &["-c", script])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .expect("it starts");
        let replies = BufReader::new(child.stdout.take().expect("a pipe"));
        let mut browser = Self { child, replies, session: None, calls: 0, errors: Vec::new() };
        let target = browser.call("Target.createTarget", json!({"url": "about:blank"}));
        let attached = browser.call(
            "Target.attachToTarget",
            json!({"targetId": target["targetId"], "flatten": true}),
        );
        browser.session = Some(attached["sessionId"].clone());
        for method in ["Runtime.enable", "Log.enable", "Page.enable"] {
            browser.call(method, json!({}));
        }
        browser.call("Page.navigate", json!({"url": url}));
        while browser.next_message()["method"] != "Page.loadEventFired" {}
        browser
    }

    fn next_message(&mut self) -> Value {
        let mut bytes = Vec::new();
        self.replies.read_until(0, &mut bytes).expect("a reply");
        bytes.pop();
        let message: Value = serde_json::from_slice(&bytes).expect("JSON");
        let logged = ["Runtime.exceptionThrown", "Runtime.consoleAPICalled", "Log.entryAdded"];
        self.errors.extend(
            logged.iter().any(|&method| message["method"] == method).then(|| message.clone()),
        );
        message
    }

    fn call(&mut self, method: &str, params: Value) -> Value {
        self.calls += 1;
        let mut request = json!({"id": self.calls, "method": method, "params": params});
        if let Some(session) = &self.session {
            request["sessionId"] = session.clone();
        }
        write!(self.child.stdin.as_mut().expect("a pipe"), "{request}\0").expect("it listens");
        loop {
            let message = self.next_message();
            if message["id"] == self.calls {
                return message["result"].clone();
            }
        }
    }

    /// Runs the body of an async function, and gives what it returns.
    pub fn run(&mut self, body: &str) -> Value {
        let expression = format!("(async () => {{ {HELPERS} {body} }})()");
        let result = self.call(
            "Runtime.evaluate",
            json!({"expression": expression, "awaitPromise": true, "returnByValue": true}),
        );
        assert!(result["exceptionDetails"].is_null(), "{result}");
        result["result"]["value"].clone()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // Chromium ends when its pipe closes.
        drop(self.child.stdin.take());
        let _ = self.child.wait();
    }
}
