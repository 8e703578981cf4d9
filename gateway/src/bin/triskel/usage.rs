//! Tips for flags that people guess from other servers, where a like spelling would mislead.

use clap::error::{ContextKind, ContextValue, Error, ErrorKind};

/// What other servers call `--bind`, or a part of it.
const ADDRESS_FLAGS: [&str; 5] = ["--port", "-p", "--host", "--listen", "--address"];

/// Points to `--bind` if `serve` was given another name for it.
pub fn with_tip(mut error: Error) -> Error {
    let is_serving = std::env::args_os().nth(1).is_some_and(|command| command == "serve");
    let is_address = matches!(
        error.get(ContextKind::InvalidArg),
        Some(ContextValue::String(flag)) if ADDRESS_FLAGS.contains(&flag.as_str())
    );
    if error.kind() == ErrorKind::UnknownArgument && is_serving && is_address {
        let tip = "--bind takes the host and the port, as in --bind 127.0.0.1:8080";
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
        // Both would name the flag that is spelt most alike.
        error.remove(ContextKind::SuggestedArg);
        error.remove(ContextKind::Usage);
    }
    error
}
