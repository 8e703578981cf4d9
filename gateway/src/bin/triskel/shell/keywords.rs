//! The words that the shell completes and colours, which are those of the console.

use std::sync::LazyLock;

use serde_json::Value as Json;
use triskel::Language;
use triskel_ir::skim;

pub struct Words {
    pub keywords: Vec<String>,
    /// What looks like a call, and is part of the grammar.
    pub forms: Vec<String>,
}

static FILE: LazyLock<Json> = LazyLock::new(|| {
    let file = include_str!("../../../../console/src/editor/words.json");
    serde_json::from_str(file).unwrap_or_default()
});

static ALL: LazyLock<[Words; 3]> = LazyLock::new(|| {
    ["dgql", "sparql", "cypher"].map(|language| {
        let [keywords, forms] = ["keywords", "forms"].map(|kind| {
            let lines =
                FILE[language][kind].as_array().into_iter().flatten().flat_map(Json::as_str);
            lines
                .flat_map(|line| line.split_whitespace())
                .map(|word| word.replace(',', ""))
                .collect()
        });
        Words { keywords, forms }
    })
});

pub fn of(language: Language) -> &'static Words {
    match language {
        Language::Dgql => &ALL[0],
        Language::Sparql => &ALL[1],
        _ => &ALL[2],
    }
}

/// Whether a keyword can come after a text. WHEN can only after a CASE.
pub fn may_follow(keyword: &str, text: &str) -> bool {
    let is_in_text = |word: &str| skim(text).any(|token| token.text.eq_ignore_ascii_case(word));
    let needed = FILE["onlyAfter"][keyword].as_array();
    needed.is_none_or(|words| words.iter().filter_map(Json::as_str).any(is_in_text))
}

/// The keywords of any language, for a text that does not show its own yet.
pub fn of_any() -> impl Iterator<Item = &'static String> {
    ALL.iter().flat_map(|words| &words.keywords)
}
