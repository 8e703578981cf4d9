//! A text of many statements, run as one transaction.

use std::ops::Range;

use super::statement::{Statement, add_changes};
use super::{batches, parsing};
use crate::{
    Answer, Changes, Database, Error, Language, QueryOptions, Result, Snapshot, Transaction,
};

/// How much of a script that only reads is kept as it was parsed. The rest is parsed again.
const MOST_KEPT: usize = 64 << 10;

/// A text and where its statements are.
pub(crate) struct Script<'a> {
    language: Language,
    text: &'a str,
    spans: Vec<Range<usize>>,
    options: &'a QueryOptions,
}

impl Database {
    /// Runs the statements of a Cypher script, each of which ends with `;`, and returns what they have
    /// changed. In the other languages the whole text is one statement.
    ///
    /// If any writes, all run in one transaction. `each` gets every answer before the commit, and its
    /// error rolls all back. So an error from this call means that nothing was written.
    ///
    /// `CALL { … } IN TRANSACTIONS` commits its batches only if it is the text's one statement.
    pub fn script<E: From<Error>>(
        &self,
        language: Language,
        text: &str,
        options: &QueryOptions,
        mut each: impl FnMut(Answer) -> Result<(), E>,
    ) -> Result<Changes, E> {
        let (script, snapshot) = (Script::new(language, text, options)?, self.snapshot());
        // Whether it writes must be known before any of it runs.
        let mut parsed = Vec::new();
        for number in 0..script.spans.len() {
            let mut statement = script.parse(number, &snapshot)?;
            if script.spans.len() == 1
                && statement.writes()
                && let Some(parts) = statement.batches.take()
            {
                drop(snapshot);
                let answer = batches::commit_each(statement, &parts, self, options)?;
                let changes = answer.changes();
                return each(answer).map(|()| changes);
            }
            let writes = statement.writes();
            if number == 0 || script.spans[number].end <= MOST_KEPT {
                parsed.push(statement);
            }
            if writes {
                let mut transaction = self.begin_with(options)?;
                let changes = script.run(parsed, &mut transaction, &mut each)?;
                transaction.commit()?;
                return Ok(changes);
            }
        }
        let mut parsed = parsed.into_iter();
        for number in 0..script.spans.len() {
            let statement = parsed.next().map_or_else(|| script.parse(number, &snapshot), Ok)?;
            each(statement.read(&snapshot).map_err(|error| script.locate(number, error))?)?;
        }
        Ok(Changes::default())
    }
}

impl Transaction {
    /// Runs a script as [`Database::script`] does, within this transaction. After an error, even one
    /// from `each`, the transaction is as it was before the script. But if the script has made a concurrent
    /// transaction exclusive, its commit may then fail with a conflict.
    pub fn script<E: From<Error>>(
        &mut self,
        language: Language,
        text: &str,
        options: &QueryOptions,
        mut each: impl FnMut(Answer) -> Result<(), E>,
    ) -> Result<Changes, E> {
        let (script, savepoint) = (Script::new(language, text, options)?, self.inner.savepoint());
        let mut parsed = Vec::new();
        if script.spans.len() == 1
            && parsed.push_mut(script.parse(0, &self.snapshot())?).commits_batches()
        {
            return Err(batches::refusal_in_transaction().into());
        }
        let ran = script.run(parsed, self, &mut each);
        ran.inspect_err(|_| self.inner.roll_back_to(savepoint))
    }
}

impl<'a> Script<'a> {
    pub fn new(language: Language, text: &'a str, options: &'a QueryOptions) -> Result<Self> {
        Ok(Self { language, text, spans: parsing::split(language, text, options)?, options })
    }

    fn parse(&self, number: usize, snapshot: &Snapshot) -> Result<Statement> {
        let part = self.spans[number].clone();
        Statement::parse_within(snapshot, self.language, self.text, part, self.options)
    }

    #[cfg(feature = "server")]
    pub fn texts(&self) -> impl ExactSizeIterator<Item = &str> {
        self.spans.iter().map(|span| &self.text[span.clone()])
    }

    /// Says which statement one is, if there are several.
    pub fn place(&self, number: usize) -> Option<String> {
        let line = self.text[..self.spans[number].start].matches('\n').count() + 1;
        (self.spans.len() > 1).then(|| format!("the statement on line {line}"))
    }

    fn locate(&self, number: usize, error: Error) -> Error {
        self.place(number).into_iter().fold(error, Error::within)
    }

    /// Runs all statements, of which the first may be `parsed`. The answers go to `each`.
    pub fn run<E: From<Error>>(
        &self,
        parsed: Vec<Statement>,
        transaction: &mut Transaction,
        each: &mut impl FnMut(Answer) -> Result<(), E>,
    ) -> Result<Changes, E> {
        let (mut parsed, mut total) = (parsed.into_iter(), Changes::default());
        for number in 0..self.spans.len() {
            let statement =
                parsed.next().map_or_else(|| self.parse(number, &transaction.snapshot()), Ok)?;
            let answer = transaction.run(statement).map_err(|error| self.locate(number, error))?;
            add_changes(&mut total, answer.changes());
            each(answer)?;
        }
        Ok(total)
    }
}
