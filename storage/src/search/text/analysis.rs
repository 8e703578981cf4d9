//! Cutting a text into words, and those down to their stems.
//!
//! A word is indexed as it is written, in lower case, and also by its stem if its text has a language. So
//! `galaxies` finds "galaxy"@en, and a prefix such as `runnin*` still finds "running"@en.
//!
//! In scripts that have no spaces, such as Chinese, Japanese and Thai, each character is a word.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Range;

use tantivy::tokenizer::Language::{self, *};
use tantivy::tokenizer::{AsciiFoldingFilter, RawTokenizer, Stemmer, StopWordFilter, TextAnalyzer};
use unicode_normalization::UnicodeNormalization;
use unicode_segmentation::UnicodeSegmentation;

/// The languages that have a stemmer, each with its analyzer's name and its tags. The order is part of the file format.
const LANGUAGES: [(Language, &str, &[&str]); 18] = [
    (Arabic, "arabic", &["ar"]),
    (Danish, "danish", &["da"]),
    (Dutch, "dutch", &["nl"]),
    (English, "english", &["en"]),
    (Finnish, "finnish", &["fi"]),
    (French, "french", &["fr"]),
    (German, "german", &["de"]),
    (Greek, "greek", &["el"]),
    (Hungarian, "hungarian", &["hu"]),
    (Italian, "italian", &["it"]),
    (Norwegian, "norwegian", &["no", "nb", "nn"]),
    (Portuguese, "portuguese", &["pt"]),
    (Romanian, "romanian", &["ro"]),
    (Russian, "russian", &["ru"]),
    (Spanish, "spanish", &["es"]),
    (Swedish, "swedish", &["sv"]),
    (Tamil, "tamil", &["ta"]),
    (Turkish, "turkish", &["tr"]),
];

/// The other analyzers: a name, how it cuts, whether it drops English stop words, and whether it drops accents.
const PLAIN: [(&str, Cut, bool, bool, &str); 10] = [
    ("standard-no-stop-words", Cut::Words, false, false, "Unicode's words, in lower case."),
    (
        "standard",
        Cut::Words,
        true,
        false,
        "Unicode's words in lower case, without English stop words.",
    ),
    ("standard-folding", Cut::Words, true, true, "As standard, and without accents."),
    ("cjk", Cut::Words, true, false, "As standard, which finds Chinese, Japanese and Korean text."),
    ("thai", Cut::Words, false, false, "As standard-no-stop-words, which finds Thai text."),
    ("simple", Cut::Letters, false, false, "Runs of letters, in lower case."),
    ("stop", Cut::Letters, true, false, "As simple, without English stop words."),
    ("whitespace", Cut::Spaces, false, false, "What stands between spaces, as it is written."),
    ("unicode_whitespace", Cut::Spaces, false, false, "The same as whitespace."),
    ("keyword", Cut::Never, false, false, "The whole text, as it is written."),
];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Cut {
    Words,
    Letters,
    Spaces,
    Never,
}

/// A language with a stemmer, by its position in [`LANGUAGES`].
pub(super) type Stemming = u8;

/// What cuts texts into words.
#[derive(Clone, Copy)]
pub struct Analyzer {
    cut: Cut,
    stop_words: Option<Language>,
    folds: bool,
    /// That of a text without a tag.
    language: Option<Stemming>,
}

/// A word of a text.
pub(super) struct Word {
    pub text: String,
    /// How many words come before it, those that were dropped included.
    pub position: usize,
    pub bytes: Range<usize>,
    /// Whether it is a character of a script without spaces.
    pub is_glyph: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Filter {
    Stem(Language),
    Stop(Language),
    Fold,
}

/// What one of tantivy's filters leaves of a word.
fn filtered(filter: Filter, word: &str) -> Option<String> {
    thread_local!(static FILTERS: RefCell<HashMap<Filter, TextAnalyzer>> = RefCell::default());
    FILTERS.with_borrow_mut(|filters| {
        let whole = || TextAnalyzer::builder(RawTokenizer::default());
        let analyzer = filters.entry(filter).or_insert_with(|| match filter {
            Filter::Stem(language) => whole().filter(Stemmer::new(language)).build(),
            Filter::Stop(language) => match StopWordFilter::new(language) {
                Some(stop_words) => whole().filter(stop_words).build(),
                None => whole().build(),
            },
            Filter::Fold => whole().filter(AsciiFoldingFilter).build(),
        });
        let mut tokens = analyzer.token_stream(word);
        tokens.advance().then(|| std::mem::take(&mut tokens.token_mut().text))
    })
}

/// A word's stem, after a letter that keeps it apart from those of other languages.
pub(super) fn stem(stemming: Stemming, word: &str) -> String {
    let language = LANGUAGES[usize::from(stemming)].0;
    let word = match (language, word.split_once('\'')) {
        (French | Italian, Some((article, rest))) if article.len() <= 6 => rest,
        _ => word,
    };
    let mut stem = filtered(Filter::Stem(language), word).unwrap_or_default();
    stem.insert(0, char::from(b'A' + stemming));
    stem
}

/// The languages in a set that has a bit for each.
pub(super) fn stemmings(set: u32) -> impl Iterator<Item = Stemming> + Clone {
    (0..LANGUAGES.len() as Stemming).filter(move |at| set >> at & 1 == 1)
}

fn is_glyph(character: char) -> bool {
    matches!(u32::from(character),
        0x0E00..=0x0EFF | 0x1000..=0x109F | 0x1780..=0x17FF // Thai, Lao, Myanmar and Khmer
        | 0x3005..=0x3007 | 0x3040..=0x30FF | 0x31F0..=0x31FF | 0xFF66..=0xFF9F // kana
        | 0x3400..=0x9FFF | 0xF900..=0xFAFF | 0x2_0000..=0x3_FFFF // ideographs
        | 0x1100..=0x11FF | 0xAC00..=0xD7AF) // Hangul, whose particles join their words
}

impl Default for Analyzer {
    fn default() -> Self {
        Self { cut: Cut::Words, stop_words: None, folds: false, language: None }
    }
}

impl Analyzer {
    /// The name and the description of each.
    pub fn all() -> Vec<(&'static str, String)> {
        let plain = PLAIN.iter().map(|analyzer| (analyzer.0, analyzer.4.to_owned()));
        let stemming = LANGUAGES.iter().map(|(language, name, _)| {
            let stops = StopWordFilter::new(*language).map_or("", |_| ", without stop words");
            (*name, format!("{language:?} words and their stems{stops}."))
        });
        plain.chain(stemming).collect()
    }

    /// The analyzer of a name, or why there is none.
    pub fn named(name: &str) -> Result<Self, String> {
        if let Some(&(_, cut, stops, folds, _)) = PLAIN.iter().find(|plain| plain.0 == name) {
            return Ok(Self { cut, stop_words: stops.then_some(English), folds, language: None });
        }
        let Some(at) = LANGUAGES.iter().position(|language| language.1 == name) else {
            let names = Vec::from_iter(Self::all().into_iter().map(|one| one.0)).join(", ");
            return Err(format!("there is no analyzer called `{name}`; there are {names}"));
        };
        let (stop_words, language) = (Some(LANGUAGES[at].0), Some(at as Stemming));
        Ok(Self { stop_words, language, ..Self::default() })
    }

    /// Whether it stems in a language in which another does not.
    pub fn stems_unlike(&self, other: &Self) -> bool {
        self.language.is_some() && self.language != other.language
    }

    /// The language in which a text with a tag or without is stemmed.
    pub(super) fn stemming(&self, tag: Option<&str>) -> Option<Stemming> {
        let Some(tag) = tag else { return self.language };
        let primary = tag.split('-').next().filter(|_| self.cut == Cut::Words)?;
        let has_tag = |tags: &[&str]| tags.iter().any(|tag| tag.eq_ignore_ascii_case(primary));
        LANGUAGES.iter().position(|language| has_tag(language.2)).map(|at| at as Stemming)
    }

    /// A word as it is indexed.
    pub(super) fn normalized(&self, word: &str) -> String {
        if matches!(self.cut, Cut::Spaces | Cut::Never) {
            return word.to_owned();
        }
        if word.is_ascii() {
            return word.to_ascii_lowercase();
        }
        // A Turkish dotted I would leave its dot behind.
        let plain = word.nfkc().map(|character| match character {
            '’' => '\'',
            'İ' => 'i',
            other => other,
        });
        let word = plain.collect::<String>().to_lowercase();
        if self.folds { filtered(Filter::Fold, &word).unwrap_or(word) } else { word }
    }

    /// Where the words of a text are, and whether each is a character of a script without spaces.
    pub(super) fn spans(&self, text: &str) -> Vec<(Range<usize>, bool)> {
        let span = |part: &str| {
            let start = part.as_ptr().addr() - text.as_ptr().addr();
            start..start + part.len()
        };
        let parts: Vec<&str> = match self.cut {
            Cut::Words => text.unicode_words().collect(),
            Cut::Letters => text.split(|c: char| !c.is_alphabetic()).collect(),
            Cut::Spaces => text.split_whitespace().collect(),
            Cut::Never => vec![text],
        };
        let mut spans = Vec::with_capacity(parts.len());
        for part in parts.into_iter().filter(|part| !part.is_empty()) {
            if self.cut != Cut::Words || part.is_ascii() || !part.contains(is_glyph) {
                spans.push((span(part), false));
                continue;
            }
            // Hangul joins the Latin letters and digits before it.
            let start = spans.len();
            for grapheme in part.graphemes(true) {
                match (grapheme.starts_with(is_glyph), spans[start..].last_mut()) {
                    (false, Some((run, false))) => run.end += grapheme.len(),
                    (is_glyph, _) => spans.push((span(grapheme), is_glyph)),
                }
            }
        }
        spans
    }

    /// The words of a text.
    pub(super) fn words(&self, text: &str) -> Vec<Word> {
        let word = |(position, (bytes, is_glyph)): (usize, (Range<usize>, bool))| {
            let text = self.kept(self.normalized(&text[bytes.clone()]))?;
            Some(Word { text, position, bytes, is_glyph })
        };
        self.spans(text).into_iter().enumerate().filter_map(word).collect()
    }

    /// A word, unless it is a stop word.
    pub(super) fn kept(&self, word: String) -> Option<String> {
        match self.stop_words {
            Some(language) => filtered(Filter::Stop(language), &word),
            None => Some(word),
        }
    }
}
