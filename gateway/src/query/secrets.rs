//! Keeping passwords out of whatever shows a query: errors, lists, logs and histories.
//!
//! A text with a password may be mistyped in any way, so this does not rely on its parse. All is left out
//! from where a password may start:
//!
//! ```text
//! CREATE USER ada SET PASSWORD 'it's secret' CHANGE NOT REQUIRED
//! CREATE USER ada SET PASSWORD '******'
//! ```

use std::borrow::Cow;

use triskel_ir::{Diagnostic, Skimmed, Token, skim};

const MASK: &str = "'******'";
/// What may stand in a command on users, besides names and passwords.
const KEYWORDS: [&str; 20] = [
    "IF",
    "NOT",
    "EXISTS",
    "SET",
    "REMOVE",
    "PLAINTEXT",
    "ENCRYPTED",
    "PASSWORD",
    "CHANGE",
    "REQUIRED",
    "STATUS",
    "ACTIVE",
    "SUSPENDED",
    "HOME",
    "DATABASE",
    "FROM",
    "TO",
    "AUTH",
    ";",
    ".",
];

/// Where a text's passwords may be.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Context {
    Query,
    /// A command on users.
    Command,
    /// The shell's `:param`.
    Parameter,
}

/// The offset from which a text may hold a password.
fn start_of_secret(text: &str) -> Option<usize> {
    let none = Token { kind: Skimmed::Symbol, text: "", start: 0 };
    let (mut context, mut before) = (Context::Query, [none; 3]);
    for token in skim(text).filter(|token| token.kind != Skimmed::Comment) {
        let [earliest, earlier, last] = before;
        let is_string = token.text.starts_with(['\'', '"']);
        // In a query, `password` and `user` may be variables.
        let is_operator = token.is_any(&[".", "=", "+", "["]) || token.text.starts_with(':');
        let sets = |word: Token<Skimmed>| word.is_any(&["SET", "PLAINTEXT", "ENCRYPTED"]);
        if token.is_any(&[":param", ":params"]) {
            context = Context::Parameter;
        } else if (last.is("USER") && earlier.is_any(&["CREATE", "REPLACE", "ALTER", "CURRENT"]) && !is_operator)
            || (last.is("PASSWORD") && (is_string || (sets(earlier) && !is_operator)))
            || (sets(earliest) && earlier.is("PASSWORD") && is_string)
            // Neo4j 4 has procedures for users.
            || (earliest.is("dbms") && last.is("security"))
        {
            context = Context::Command;
        }
        let is_name = last.is_any(&["USER", "DATABASE", "."]) && !is_string;
        match context {
            Context::Command
                if !(token.is_any(&KEYWORDS) || is_name || is_parameter(token, last)) =>
            {
                return Some(token.start);
            }
            Context::Parameter if is_named_like_one(token) => return Some(token.start),
            _ if token.is(";") => context = Context::Query,
            _ => {}
        }
        before = [earlier, last, token];
    }
    None
}

fn is_named_like_one(token: Token<Skimmed>) -> bool {
    ["pass", "pw", "secret"].iter().any(|part| token.text.to_ascii_lowercase().contains(part))
}

/// `$name`, or a part of `` $`name` ``.
fn is_parameter(token: Token<Skimmed>, last: Token<Skimmed>) -> bool {
    token.text.starts_with('$') || (last.is("$") && token.text.starts_with('`'))
}

/// A query's text as it may be shown or kept: cut off where the password of a command on users starts.
pub fn without_password(text: &str) -> Cow<'_, str> {
    start_of_secret(text).map_or(text.into(), |start| [&text[..start], MASK].concat().into())
}

/// A fault with its place in the text, and with no part of a password.
pub(crate) fn render(fault: &Diagnostic, text: &str) -> String {
    let Some(start) = start_of_secret(text) else { return fault.render(text) };
    let mut fault = fault.clone();
    if let Some(span) = fault.span.as_mut().filter(|span| span.end > start) {
        *span = span.start.min(start)..start + MASK.len();
        fault.message = "there is a fault in this part, which may hold a password".to_owned();
        fault.help = fault.help.filter(|help| help.starts_with("expected")).or_else(|| {
            Some("write SET PASSWORD '…' with \\' for a quote, or use a parameter".to_owned())
        });
    }
    fault.render(&without_password(text))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_text_ends_where_a_password_may_start() {
        for text in [
            "CREATE USER ada SET PASSWORD ¦'x' CHANGE NOT REQUIRED",
            "create or replace user `a b` if not exists set plaintext password ¦\"x\"",
            "CREATE USER a.b SET PASSWORD /* c */ ¦'it's open",
            "CREATE USER ada SET PASSWORD ¦hunter2",
            "CREATE USER ada SET PASSWORD ¦= 'x'",
            "CREATE USER ada SET ¦PASWORD 'x'",
            "CREATE USER ada ¦WITH PASSWORD 'x'",
            "CREATE USER ¦'ada' IDENTIFIED BY 'x'",
            "CRETE USR ada SET PASSWORD ¦`x`",
            "ALTER CURRENT USER SET PASSWORD FROM $old TO ¦'x'",
            "RETURN 1; USE system ALTER USER $name SET PASSWORD ¦'x'; RETURN 2",
            "CREATE USER $a SET PASSWORD $`b c` CHANGE NOT REQUIRED SET HOME DATABASE d; RETURN 'x'",
            "// c\rCREATE /* c */ USER a SET/**/PASSWORD ¦'x'",
            "CREATE ROLE r WITH LOGIN PASSWORD ¦'x'",
            "CRETE USER c SET PASSWORD = ¦'x'",
            "CALL dbms.security.createUser¦('a', 'x')",
            ":param ¦pw => 'x'\nRETURN 1",
            ":params {name: 'a', ¦newPassword:'x'}",
            "MATCH (u:User) WITH u.pw AS password RETURN password, u.password = 'x'",
            "MATCH (password) SET password.k = 'x'",
            "MATCH (n) SET n.password = 'x' CREATE user = (:A {k: 'x'})",
            "RETURN 'SET PASSWORD x', 'y'",
        ] {
            let shown = text.split_once('¦').map_or(text.into(), |it| [it.0, super::MASK].concat());
            assert_eq!(super::without_password(&text.replace('¦', "")), shown);
        }
    }
}
