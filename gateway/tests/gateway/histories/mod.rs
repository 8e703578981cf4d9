//! Concurrent clients append to lists and read ranges of them, and a checker in the manner of Jepsen's
//! Elle looks for what no serial order explains.
//!
//! A list is a node with a `key` and a `log` of numbers, which its first append creates. An even key's
//! list has properties, and Cypher and DGQL append to it. An odd key's is triples, for SPARQL. All three
//! read both. The keys in use move up, so lists keep appearing in ranges that are being read.

mod checker;

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use fastrand::Rng;
use triskel::Language::{Cypher, Dgql, Sparql};
use triskel::{Database, ErrorKind, Language, QueryOptions, Transaction, Value};

use self::checker::{Anomaly, Operation, Record};
use crate::Folder;

/// How many keys are in use at a time, and after how many appends those move up by one.
const KEYS: i64 = 12;
const APPENDS_PER_KEY: i64 = 10;
/// Each thread interleaves so many clients, so that transactions overlap however threads are scheduled.
const CLIENTS_PER_THREAD: usize = 3;

fn rows(transaction: &mut Transaction, language: Language, text: &str) -> Vec<Vec<Value>> {
    let answer = transaction.query(language, text, &QueryOptions::default());
    let answer = answer.unwrap_or_else(|error| panic!("{text}: {error}"));
    answer.map(|row| row.unwrap().into_values()).collect()
}

fn append(transaction: &mut Transaction, key: i64, value: i64, prefers_dgql: bool) {
    let (language, text) = if key % 2 == 1 {
        let update = format!(
            "DELETE {{ ?n :log ?old }} INSERT {{ ?list a :List ; :key {key} ; :log ?new }} WHERE {{
                OPTIONAL {{ ?n :key {key} ; :log ?old }}
                BIND(COALESCE(?n, :list{value}) AS ?list) BIND(CONCAT(COALESCE(?old, ''), ' {value}') AS ?new)
            }}"
        );
        (Sparql, update)
    } else if !prefers_dgql {
        (
            Cypher,
            format!("MERGE (n:List {{key: {key}}}) SET n.log = coalesce(n.log, '') + ' {value}'"),
        )
    } else {
        let list = format!("(?n :List {{key: {key}}})");
        let found = rows(transaction, Dgql, &format!("MATCH {list} RETURN ?n.log"));
        match found.first().and_then(|row| row[0].as_str()) {
            Some(log) => (Dgql, format!("MATCH {list} SET ?n.log = \"{log} {value}\"")),
            None => (Dgql, format!("INSERT (?n :List {{key: {key}, log: \" {value}\"}})")),
        }
    };
    rows(transaction, language, &text);
}

/// A read of each key from `first` to `last`, also of those that have no list.
fn read(
    transaction: &mut Transaction,
    language: Language,
    first: i64,
    last: i64,
) -> Vec<Operation> {
    let within = |key: &str, and: &str| match first == last {
        true => format!("{key} = {first}"),
        false => format!("{key} >= {first} {and} {key} <= {last}"),
    };
    let queries = match language {
        Cypher => {
            vec![format!("MATCH (n:List) WHERE {} RETURN n.key, n.log", within("n.key", "AND"))]
        }
        Sparql => {
            vec![format!("SELECT ?k ?l {{ ?n :key ?k ; :log ?l FILTER({}) }}", within("?k", "&&"))]
        }
        _ => vec![
            format!("MATCH (?n :List) WHERE {} RETURN ?n.key, ?n.log", within("?n.key", "AND")),
            format!(
                "MATCH (?n)-[key]->(?k), (?n)-[log]->(?l) WHERE {} RETURN ?k, ?l",
                within("?k", "AND")
            ),
        ],
    };
    let found = Vec::from_iter(queries.iter().flat_map(|text| rows(transaction, language, text)));
    let numbers = |log: &Value| {
        log.as_str().unwrap().split_whitespace().map(|n| n.parse().unwrap()).collect()
    };
    let read = |key: i64| {
        let logs = found.iter().filter(|row| row[0] == key.into());
        let logs = logs.flat_map(|row| row[1].clone().into_elements());
        Operation::Read { key, lists: logs.map(|log| numbers(&log)).collect() }
    };
    (first..=last).map(read).collect()
}

struct Workload<'a> {
    db: &'a Database,
    validates: bool,
    appends: AtomicI64,
}

impl Workload<'_> {
    fn begin(&self, client: usize) -> (Transaction, Record) {
        let mut transaction = self.db.begin_concurrent().unwrap();
        if !self.validates {
            transaction.skip_validation();
        }
        (transaction, Record { client, operations: Vec::new(), is_committed: false })
    }

    fn step(&self, transaction: &mut Transaction, random: &mut Rng) -> Vec<Operation> {
        let key = self.appends.load(Relaxed) / APPENDS_PER_KEY + random.i64(0..KEYS);
        if random.bool() {
            let language = [Cypher, Sparql, Dgql][random.usize(..3)];
            return read(transaction, language, key, key + random.i64(0..4));
        }
        let value = self.appends.fetch_add(1, Relaxed);
        append(transaction, key, value, random.bool());
        vec![Operation::Append { key, value }]
    }

    /// Runs the clients of one thread for so many transactions.
    fn run(&self, thread: usize, count: usize) -> Vec<Record> {
        let (mut random, mut history) = (Rng::with_seed(thread as u64), Vec::new());
        let mut open: [_; CLIENTS_PER_THREAD] = Default::default();
        while history.len() < count {
            let at = random.usize(..CLIENTS_PER_THREAD);
            let begin = || self.begin(thread * CLIENTS_PER_THREAD + at);
            let (mut transaction, mut record) = Option::take(&mut open[at]).unwrap_or_else(begin);
            record.operations.extend(self.step(&mut transaction, &mut random));
            match random.u8(..20) {
                0 => transaction.roll_back(),
                1..9 => match transaction.commit() {
                    Ok(()) => record.is_committed = true,
                    Err(error) => assert_eq!(error.kind(), ErrorKind::Conflict, "{error}"),
                },
                _ => {
                    open[at] = Some((transaction, record));
                    continue;
                }
            }
            history.push(record);
        }
        history
    }

    /// The history of some threads. Its last transaction reads every list.
    fn history(db: &Database, validates: bool, threads: usize, count: usize) -> Vec<Record> {
        let workload = &Workload { db, validates, appends: 0.into() };
        let mut history: Vec<_> = std::thread::scope(|scope| {
            let all = Vec::from_iter(
                (0..threads).map(|thread| scope.spawn(move || workload.run(thread, count))),
            );
            all.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
        });
        let last = workload.appends.load(Relaxed) / APPENDS_PER_KEY + KEYS + 4;
        let operations = read(&mut db.begin().unwrap(), Sparql, 0, last);
        history.push(Record { client: usize::MAX, operations, is_committed: true });
        history
    }
}

/// `TRISKEL_HISTORY` sets the number of transactions of each thread.
#[test]
fn concurrent_transactions_are_serialisable_while_compaction_runs() {
    let count = std::env::var("TRISKEL_HISTORY").map_or(300, |count| count.parse().unwrap());
    let folder = Folder::new();
    let db = Database::open(folder.path("db")).unwrap();
    let history = std::thread::scope(|scope| {
        let clients = scope.spawn(|| Workload::history(&db, true, 3, count));
        for round in (0..).take_while(|_| !clients.is_finished()) {
            std::thread::sleep(std::time::Duration::from_millis(30));
            if round % 4 == 3 { db.compact_fully() } else { db.compact() }.unwrap();
        }
        clients.join().unwrap()
    });
    let anomalies = checker::check(&history);
    assert!(anomalies.is_empty(), "{:#?}", &anomalies[..anomalies.len().min(10)]);
    let appends = |record: &&Record| {
        record.operations.iter().any(|it| matches!(it, Operation::Append { .. }))
    };
    let writers = Vec::from_iter(history.iter().filter(appends));
    let committed = writers.iter().filter(|record| record.is_committed).count();
    println!("{committed} of {} transactions that appended were committed", writers.len());
    assert!(committed * 10 > writers.len(), "only {committed} were committed");
    db.check().unwrap();
}

#[test]
fn without_validation_the_checker_finds_cycles_lost_updates_and_phantoms() {
    let folder = Folder::new();
    let db = Database::open(folder.path("db")).unwrap();
    let anomalies = checker::check(&Workload::history(&db, false, 1, 600));
    let kinds = BTreeSet::from_iter(anomalies.iter().map(|(kind, _)| *kind));
    for kind in [Anomaly::Cycle, Anomaly::LostUpdate, Anomaly::Phantom] {
        assert!(kinds.contains(&kind), "{kinds:?}");
    }
}
