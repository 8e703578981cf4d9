//! Full-text queries, and the snippets that they make of a text. The first byte chooses the analyzer.

#![no_main]

use triskel_storage::search::{Analyzer, Snippet, TextQuery};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [choice, rest @ ..] = data else { return };
    let (Ok(both), names) = (str::from_utf8(rest), Analyzer::all()) else { return };
    let (query, text) = both.split_once('\n').unwrap_or((both, both));
    let analyzer = Analyzer::named(names[usize::from(*choice) % names.len()].0).unwrap();
    let Ok(query) = TextQuery::parse(query, analyzer, &mut |_| Ok(Some(0))) else { return };
    let spans = query.test(text, Some("fr"), None).spans;
    let snippet = |length| Snippet { marks: ["", ""], length, is_html: false }.of(text, &spans);
    assert_eq!(snippet(usize::MAX), text);
    assert!(text.contains(snippet(usize::from(*choice)).trim_matches('…')));
});
