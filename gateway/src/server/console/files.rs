//! The console's page and static files, which are part of the binary and hold no data.

use std::sync::LazyLock;

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use sha2::{Digest, Sha256};

use crate::server::http::accept;
use crate::server::http::exchange::Exchange;
use crate::server::http::request::{Fields, Head, JSON};
use crate::server::random_name;
use crate::server::refusal::Refusal;

/// Why the build has not bundled the console, or nothing if it has.
const LACK: &str = env!("TRISKEL_CONSOLE_LACK");
const SCRIPT: &str = "text/javascript; charset=utf-8";

macro_rules! source {
    ($($path:literal),+) => {
        concat!($(include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/console/", $path))),+)
    };
}

/// Each file's path, media type and content.
static FILES: [(&str, &str, &str); 5] = [
    ("/console/static/console.js", SCRIPT, include_str!(concat!(env!("OUT_DIR"), "/console.js"))),
    (
        "/console/static/licences.txt",
        "text/plain; charset=utf-8",
        include_str!(concat!(env!("OUT_DIR"), "/licences.txt")),
    ),
    ("/console/static/plain.js", SCRIPT, source!("plain.js")),
    ("/console/static/icon.svg", "image/svg+xml", source!("icon.svg")),
    (
        "/console/static/console.css",
        "text/css; charset=utf-8",
        source!(
            "style/base.css",
            "style/frame.css",
            "style/editor.css",
            "style/results.css",
            "style/account.css",
            "style/import.css"
        ),
    ),
];

/// An entity tag that changes whenever any file does.
static VERSION: LazyLock<String> = LazyLock::new(|| {
    let digest = FILES.iter().fold(Sha256::new(), |digest, file| digest.chain_update(file.2));
    format!("W/\"{:.32x}\"", digest.finalize())
});

pub fn has(path: &str) -> bool {
    FILES.iter().any(|file| file.0 == path)
}

pub fn handle(Exchange { request, responder, .. }: &mut Exchange) -> Result<(), Refusal> {
    let file = FILES.iter().find(|file| file.0 == request.head.uri.path());
    let (_, content_type, content) = file.ok_or_else(Refusal::no_route)?;
    responder.start(StatusCode::OK, content_type);
    responder.add_header(header::CACHE_CONTROL, "no-cache");
    responder.add_header(header::ETAG, &VERSION);
    if request.head.header(header::IF_NONE_MATCH) == *VERSION {
        return responder.finish_empty(StatusCode::NOT_MODIFIED);
    }
    responder.finish(content.as_bytes().to_vec())
}

/// Whether a client likes a page better than JSON, as a browser does.
pub fn wants_page(head: &Head) -> bool {
    accept::choose(&head.headers, &[(JSON, false), ("text/html", true)]).unwrap_or(false)
}

/// The page, or the plain one if there is no bundle or the URL has the field `plain`.
pub fn page(head: &Head) -> Result<Response, Refusal> {
    // The editor writes its own style sheet, and the nonce lets in that one alone.
    let nonce = random_name()?;
    let page = if !LACK.is_empty() {
        let notice = format!(
            "This server was built without the full console, since {LACK}. For the editor, the \
             graph and the rest, build it with Node, npm and TRISKEL_CONSOLE=bundle."
        );
        source!("plain.html").replace("{notice}", &notice)
    } else if Fields::of_url(head).all("plain").next().is_some() {
        source!("plain.html").replace("{notice}", "This is the plain console.")
    } else {
        source!("index.html").replace("{nonce}", &nonce)
    };
    let policy = format!(
        "default-src 'none'; script-src 'self'; style-src 'self' 'nonce-{nonce}'; img-src 'self'; \
         connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
         require-trusted-types-for 'script'; trusted-types 'none'"
    );
    let headers = [
        (header::CONTENT_TYPE, "text/html; charset=utf-8"),
        (header::CONTENT_SECURITY_POLICY, &policy),
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    Ok((headers, page).into_response())
}
