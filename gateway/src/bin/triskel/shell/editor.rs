//! The line editor: its prompt, its colours, its history, and when Enter runs a text.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::path::PathBuf;
use std::time::Duration;
use std::{env, io};

use anstyle::{AnsiColor, Style};
use rustyline::completion::Completer;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::Hinter;
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{ColorMode, CompletionType, Config, Context, Helper, Result};
use triskel::wire::Vocabulary;
use triskel::{Language, without_password};
use triskel_ir::{Skimmed, skim};

use super::session::{Lookup, Session};
use super::{completion, entries, keywords};
use crate::failure::warn;
use crate::flags::choices::LANGUAGES;
use crate::flags::language;
use crate::terminal;

const HISTORY_ENTRIES: usize = 1000;
/// How long Tab waits for each list of names.
const VOCABULARY_TIMEOUT: Duration = Duration::from_secs(1);

pub struct Editor {
    inner: rustyline::Editor<Assistant, FileHistory>,
    history: Option<PathBuf>,
}

/// What the editor knows of the session while a text is typed.
struct Assistant {
    language: Option<Language>,
    lookup: Lookup,
    vocabulary: OnceCell<Vocabulary>,
}

fn history_file() -> Option<PathBuf> {
    match env::var_os("TRISKEL_HISTORY") {
        Some(named) => (!named.is_empty()).then(|| named.into()),
        None => Some(env::home_dir()?.join(".triskel_history")),
    }
}

impl Editor {
    pub fn new() -> Result<Self> {
        let has_colour = terminal::has_colour(&io::stdout());
        let config = Config::builder()
            .max_history_size(HISTORY_ENTRIES)?
            .completion_type(CompletionType::List)
            .completion_show_all_if_ambiguous(true)
            .color_mode(if has_colour { ColorMode::Enabled } else { ColorMode::Disabled });
        let mut editor = Self {
            inner: rustyline::Editor::with_config(config.build())?,
            history: history_file(),
        };
        if let Some(file) = editor.history.as_ref().filter(|file| file.exists()) {
            let loaded = editor.inner.load_history(file);
            editor.check_history(loaded);
        }
        Ok(editor)
    }

    /// The next text, which joins the history at once so that a crash does not lose it.
    pub fn read(&mut self, session: &Session) -> Result<String> {
        let (language, lookup) = (session.settings.language, session.database.lookup());
        self.inner.set_helper(Some(Assistant { language, lookup, vocabulary: OnceCell::new() }));
        let name = LANGUAGES.words().find(|it| Some(it.0) == language).map_or("triskel", |it| it.1);
        let prompt = format!("{name}{}> ", if session.is_in_transaction() { "*" } else { "" });
        let bold = Style::new().bold();
        let text = self.inner.readline(&(&prompt, format!("{bold}{prompt}{bold:#}")))?;
        let kept = without_password(text.trim_end());
        if let (true, Some(file)) = (self.inner.add_history_entry(kept)?, &self.history) {
            let saved = self.inner.append_history(file);
            self.check_history(saved);
        }
        Ok(text)
    }

    /// Goes on without a history file that cannot be used.
    fn check_history(&mut self, outcome: Result<()>) {
        if let Err(error) = outcome
            && let Some(file) = self.history.take()
        {
            warn(&[format!("cannot keep the history in {}: {error}", file.display())]);
        }
    }
}

impl Helper for Assistant {}

impl Hinter for Assistant {
    type Hint = String;
}

impl Validator for Assistant {
    fn validate(&self, context: &mut ValidationContext<'_>) -> Result<ValidationResult> {
        Ok(match entries::is_ready(context.input()) {
            true => ValidationResult::Valid(None),
            false => ValidationResult::Incomplete,
        })
    }
}

impl Completer for Assistant {
    type Candidate = String;

    fn complete(&self, text: &str, cursor: usize, _: &Context<'_>) -> Result<(usize, Vec<String>)> {
        // A query will say what is wrong with the database.
        let read = || (self.lookup)(Some(VOCABULARY_TIMEOUT)).unwrap_or_default();
        let vocabulary = || self.vocabulary.get_or_init(read);
        Ok(completion::candidates(text.split_at(cursor), self.language, vocabulary))
    }
}

impl Highlighter for Assistant {
    fn highlight<'l>(&self, text: &'l str, _: usize) -> Cow<'l, str> {
        let words = keywords::of(language::of(text, self.language));
        let is_keyword = |word: &str, after: &str| {
            after.starts_with('(')
                || words.keywords.iter().any(|known| known.eq_ignore_ascii_case(word))
        };
        let (mut shown, mut from) = (String::new(), 0);
        for token in skim(text) {
            let (before, after) = (&text[..token.start], &text[token.span().end..]);
            let style = match token.kind {
                Skimmed::Quoted | Skimmed::Unclosed => AnsiColor::Green.on_default(),
                Skimmed::Comment => Style::new().dimmed(),
                Skimmed::Word if token.text.starts_with(['?', '$']) => AnsiColor::Cyan.on_default(),
                Skimmed::Word if !before.ends_with('.') && is_keyword(token.text, after) => {
                    AnsiColor::Magenta.on_default()
                }
                _ => continue,
            };
            shown += &format!("{}{style}{}{style:#}", &before[from..], token.text);
            from = token.span().end;
        }
        (shown + &text[from..]).into()
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        kind != CmdKind::MoveCursor
    }
}
