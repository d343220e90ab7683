//! The browser's view of a model or a store: one page, and the requests that its script makes.
//!
//! The server listens on loopback only. Other users of the machine lack the random token that
//! every path starts with, and other sites in the same browser are refused by their Host or Origin
//! header, which also stops DNS rebinding. No request names a file.

mod site;
mod views;

use std::io::Read;
use std::net::Ipv4Addr;
use std::time::Duration;

use serde_json::json;
use tiny_http::{Header, Method, Request, Response};

pub use site::{Site, Status, Subject};

use crate::render::page;
use crate::watch::Watch;
use crate::{Error, Result};

/// So that progress is still shown while a query runs.
const THREADS: usize = 3;
const MOST_BODY_BYTES: u64 = 1 << 20;
/// Nothing is loaded from elsewhere, and no script but ours runs.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

pub struct Server {
    http: tiny_http::Server,
    port: u16,
    token: String,
}

struct Reply {
    code: u16,
    kind: &'static str,
    body: String,
}

impl Reply {
    fn refusal(code: u16, why: &str) -> Self {
        Self { code, kind: "text/plain", body: format!("{why}\n") }
    }
}

impl Server {
    /// Port 0 is any that is free.
    pub fn bind(port: u16) -> Result<Self> {
        let http = tiny_http::Server::http((Ipv4Addr::LOCALHOST, port));
        let http = http
            .map_err(|error| Error::new(format!("cannot listen on 127.0.0.1:{port}: {error}")))?;
        let mut secret = [0; 16];
        getrandom::fill(&mut secret)
            .map_err(|error| Error::new(format!("cannot make a token: {error}")))?;
        let port = http.server_addr().to_ip().map_or(port, |address| address.port());
        Ok(Self { http, port, token: secret.iter().map(|byte| format!("{byte:02x}")).collect() })
    }

    pub fn url(&self) -> String {
        format!("http://127.0.0.1:{}/{}/", self.port, self.token)
    }

    /// Until the watch says to stop.
    pub fn run(&self, site: &Site, watch: &Watch) {
        let serve = || {
            while watch.stop(0).is_none() {
                if let Ok(Some(mut request)) = self.http.recv_timeout(Duration::from_millis(100)) {
                    let reply = self.reply(site, &mut request);
                    // The browser may have gone away.
                    let _ = request.respond(response(reply));
                }
            }
        };
        std::thread::scope(|scope| (0..THREADS).for_each(|_| _ = scope.spawn(serve)));
    }

    fn reply(&self, site: &Site, request: &mut Request) -> Reply {
        let header = |name| {
            request
                .headers()
                .iter()
                .filter(move |header| header.field.equiv(name))
                .map(|header| header.value.as_str())
        };
        let is_ours = |host: &str| {
            ["127.0.0.1", "localhost"].iter().any(|name| host == format!("{name}:{}", self.port))
        };
        if header("Host").count() != 1 || !header("Host").all(is_ours) {
            return Reply::refusal(403, "this server answers only to its own address");
        }
        if !header("Origin").all(|origin| origin.strip_prefix("http://").is_some_and(is_ours)) {
            return Reply::refusal(403, "this server answers only its own page");
        }
        let url = request.url().to_owned();
        let path = url.strip_prefix('/').and_then(|path| path.split_once('/'));
        let Some((_, name)) = path.filter(|(token, _)| self.is_token(token)) else {
            return Reply::refusal(403, "open the whole address that ctss printed");
        };
        let file = |kind, body: String| Reply { code: 200, kind, body };
        match (request.method(), name) {
            (Method::Get, "") => file("text/html", include_str!("app.html").to_owned()),
            (Method::Get, "app.css") => {
                file("text/css", [page::STYLE, include_str!("app.css")].concat())
            }
            (Method::Get, "app.js") => {
                file("text/javascript", [page::SCRIPT, include_str!("app.js")].concat())
            }
            (Method::Post, "ask") => {
                let question = serde_json::from_reader(request.as_reader().take(MOST_BODY_BYTES));
                let Ok(question) = question else {
                    return Reply::refusal(400, "this is no question that the page asks");
                };
                let answer = site
                    .answer(question)
                    .unwrap_or_else(|error| json!({"error": error.to_string()}));
                file("application/json", answer.to_string())
            }
            _ => Reply::refusal(404, "there is no such page"),
        }
    }

    /// Its time does not tell how much of a guess is right.
    fn is_token(&self, guess: &str) -> bool {
        let differences = guess.bytes().zip(self.token.bytes()).fold(0, |all, (a, b)| all | a ^ b);
        guess.len() == self.token.len() && differences == 0
    }
}

fn response(Reply { code, kind, body }: Reply) -> Response<std::io::Cursor<Vec<u8>>> {
    let kind = format!("{kind}; charset=utf-8");
    let headers = [
        ("Content-Type", kind.as_str()),
        ("Content-Security-Policy", POLICY),
        ("X-Content-Type-Options", "nosniff"),
        ("Referrer-Policy", "same-origin"),
        ("Cache-Control", "no-store"),
    ];
    let headers =
        headers.into_iter().filter_map(|(name, value)| Header::from_bytes(name, value).ok());
    headers.fold(Response::from_data(body).with_status_code(code), Response::with_header)
}
