//! Running an explicit transaction again after a conflict, without its client.
//!
//! Drivers wrap even a single `SET c.n = c.n + 1` in a transaction, and sleep for a second before they
//! retry it. A client that has had no rows knows only the counters of its statements. If those come out
//! the same on the present state, it would have sent the same statements there, and the commit can stand.

use triskel_ir::size_of_value;

use crate::lock::LockWait;
use crate::{Answer, Changes, Database, Language, QueryOptions, Result, Transaction};

/// The most bytes of statements and parameters that a transaction keeps.
const MOST_KEPT: usize = 256 << 10;

/// A transaction's statements, with what each has changed.
#[derive(Default)]
pub struct Replay {
    statements: Vec<(Language, String, QueryOptions, Changes)>,
    bytes: usize,
}

impl Replay {
    /// The same with one more statement, unless that has shown rows or a plan, or is too large.
    pub fn with(mut self, text: &str, options: &QueryOptions, answer: &Answer) -> Option<Self> {
        if !answer.is_write() || !answer.is_update() || answer.plan_request().is_some() {
            return None;
        }
        let parameters =
            options.parameters.iter().map(|(name, value)| name.len() + size_of_value(value));
        self.bytes += size_of::<QueryOptions>() + text.len() + parameters.sum::<usize>();
        self.bytes += options.lists.values().map(|list| size_of_value(list)).sum::<usize>();
        (self.bytes <= MOST_KEPT).then(|| {
            self.statements.push((
                answer.language,
                text.to_owned(),
                options.clone(),
                answer.changes(),
            ));
            self
        })
    }

    /// An exclusive transaction with the same statements, if they all change as much as they did.
    pub fn run(
        self,
        database: &Database,
        memory: usize,
        wait: &LockWait,
    ) -> Result<Option<Transaction>> {
        let mut transaction = Transaction::exclusive(database, memory, wait.clone())?;
        for (language, text, mut options, changes) in self.statements {
            options.cancel = wait.cancel.clone();
            let answer = transaction.query(language, &text, &options);
            if !answer.is_ok_and(|answer| answer.changes() == changes) {
                return Ok(None);
            }
        }
        Ok(Some(transaction))
    }
}
