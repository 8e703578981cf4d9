//! The procedures that list the indexes and constraints.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use triskel_engine::kernel::{self, Context, Stream};
use triskel_engine::{Definition, Error, Result};
use triskel_ir::{Entity, ErrorCode, Names, Rule, RuleKind, Search, Value};

use crate::schema::texts;
use crate::{listed, listing, signature};

/// The seconds that Neo4j waits for an index by default.
const USUAL_WAIT: i64 = 300;

pub(crate) fn procedures() -> Vec<Definition> {
    let all = vec![
        listing(
            "db.indexes() -> (id: INTEGER, name: STRING, state: STRING, populationPercent: FLOAT, \
             type: STRING, entityType: STRING, labelsOrTypes: LIST, properties: LIST, \
             owningConstraint: STRING, options: MAP, createStatement: STRING, indexProvider: STRING, \
             failureMessage: STRING)",
            "The rows of SHOW INDEXES.",
            |cx| rules(true, cx),
        ),
        listing(
            "db.constraints() -> (id: INTEGER, name: STRING, type: STRING, entityType: STRING, \
             labelsOrTypes: LIST, properties: LIST, ownedIndex: STRING, options: MAP, \
             createStatement: STRING)",
            "The rows of SHOW CONSTRAINTS.",
            |cx| rules(false, cx),
        ),
        Definition::table(
            signature(
                "db.awaitIndex(indexName: STRING, timeOutSeconds?: INTEGER) -> ()",
                "Waits while another transaction builds an index.",
            ),
            |args, cx| wait(args.first(), args.get(1), cx),
        ),
        Definition::table(
            signature(
                "db.awaitIndexes(timeOutSeconds?: INTEGER) -> ()",
                "The same for all indexes.",
            ),
            |args, cx| wait(None, args.first(), cx),
        ),
        listing(
            "db.index.fulltext.awaitEventuallyConsistentIndexRefresh() -> ()",
            "Returns at once, since every index has each commit.",
            |_| Ok(Vec::new()),
        ),
    ];
    all.into_iter().map(|one| one.with(|declared| declared.reads_graph = true)).collect()
}

fn wait(name: Option<&Value>, seconds: Option<&Value>, cx: &Context) -> Result<Option<Stream>> {
    let (start, seconds) = (Instant::now(), seconds.and_then(Value::as_i64).unwrap_or(USUAL_WAIT));
    let is_meant = |own: &str| name.is_none_or(|name| name.as_str() == Some(own));
    if let Some(name) = name.and_then(Value::as_str)
        && !cx.snapshot.has_begun_to_build(name)
        && !kernel::rules(&cx.snapshot)?.iter().any(|rule| rule.0 == name)
    {
        let message = format!("there is no index called {name}; SHOW INDEXES lists them");
        return Err(Error::Classified(ErrorCode::new("ProcedureError", "IndexNotFound"), message));
    }
    while let Some((name, ..)) = cx.snapshot.populating().into_iter().find(|one| is_meant(&one.0)) {
        if start.elapsed().as_secs_f64() >= seconds as f64 {
            let message = format!("the index {name} is still being built after {seconds} s");
            return Err(Error::Classified(
                ErrorCode::new("ProcedureError", "ProcedureTimedOut"),
                message,
            ));
        }
        cx.deadline.check()?;
        std::thread::sleep(Duration::from_millis(50));
    }
    Ok(Some(listed(Vec::new())))
}

/// The kind of a rule's index.
fn index_kind(rule: &Rule) -> &str {
    match &rule.kind {
        RuleKind::Index(kind) => kind,
        RuleKind::Search(search) => search.kind(),
        _ => "RANGE",
    }
}

fn config(rule: &Rule) -> BTreeMap<String, Value> {
    let RuleKind::Search(search) = &rule.kind else { return BTreeMap::new() };
    search.config()
}

/// The statement that creates a rule.
fn statement(name: &str, rule: &Rule, names: &Names) -> String {
    let quoted = |name: &str| format!("`{}`", name.replace('`', "``"));
    let is_node = rule.entity == Entity::Node;
    let labels = Vec::from_iter(rule.names.iter().map(|iri| quoted(&names.shortest(iri))));
    let labels = format!("{}{}", if labels.is_empty() { "" } else { ":" }, labels.join("|"));
    let (variable, subject) =
        if is_node { ("n", format!("(n{labels})")) } else { ("r", format!("()-[r{labels}]-()")) };
    let keys = rule.keys.iter().map(|iri| format!("{variable}.{}", quoted(&names.shortest(iri))));
    let keys = Vec::from_iter(keys).join(", ");
    let rest = match &rule.kind {
        RuleKind::Unique => format!("REQUIRE ({keys}) IS UNIQUE"),
        RuleKind::Required => format!("REQUIRE ({keys}) IS NOT NULL"),
        RuleKind::Key => format!("REQUIRE ({keys}) IS KEY"),
        RuleKind::Search(Search::FullText(_)) => format!("ON EACH [{keys}]"),
        _ if keys.is_empty() => {
            format!("ON EACH {}", if is_node { "labels(n)" } else { "type(r)" })
        }
        _ => format!("ON ({keys})"),
    };
    let options = config(rule).into_iter().map(|(option, value)| match value {
        Value::String(text) => format!("`{option}`: '{text}'"),
        Value::Integer(number) => format!("`{option}`: {number}"),
        other => format!("`{option}`: {}", other == true.into()),
    });
    let options = match Vec::from_iter(options).join(", ") {
        none if none.is_empty() => none,
        config => format!(" OPTIONS {{indexConfig: {{{config}}}}}"),
    };
    let kind =
        if rule.is_constraint() { "CONSTRAINT" } else { &format!("{} INDEX", index_kind(rule)) };
    format!("CREATE {kind} {} FOR {subject} {rest}{options}", quoted(name))
}

/// A uniqueness constraint shows among the indexes too, under its own name. So does an index that another
/// transaction is building.
fn rules(are_indexes: bool, cx: &mut Context) -> Result<Vec<Vec<Value>>> {
    let (names, mut rows) = (cx.snapshot.names(), Vec::new());
    let online = kernel::rules(&cx.snapshot)?.into_iter().map(|(name, rule)| (name, rule, None));
    let populating =
        cx.snapshot.populating().into_iter().map(|(n, rule, done)| (n, rule, Some(done)));
    for (number, (name, rule, done)) in (1..).zip(online.chain(populating)) {
        let shortened = |iris: &[String]| match iris {
            [] => Value::Null,
            _ => texts(iris.iter().map(|iri| names.shortest(iri))),
        };
        let entity = if rule.entity == Entity::Node { "NODE" } else { "RELATIONSHIP" };
        let has_partner = matches!(rule.kind, RuleKind::Unique | RuleKind::Key);
        let partner = if has_partner { name.as_str().into() } else { Value::Null };
        let mut row = vec![Value::Integer(number), name.as_str().into()];
        match (are_indexes, &rule.kind) {
            (true, RuleKind::Required) | (false, RuleKind::Index(_) | RuleKind::Search(_)) => {
                continue;
            }
            (true, _) => row.extend([
                done.map_or("ONLINE", |_| "POPULATING").into(),
                (100.0 * done.unwrap_or(1.0)).into(),
                index_kind(&rule).into(),
            ]),
            (false, RuleKind::Unique) if rule.entity == Entity::Node => {
                row.push("UNIQUENESS".into())
            }
            (false, RuleKind::Unique) => row.push("RELATIONSHIP_UNIQUENESS".into()),
            (false, RuleKind::Required) => row.push(format!("{entity}_PROPERTY_EXISTENCE").into()),
            (false, RuleKind::Key) => row.push(format!("{entity}_KEY").into()),
        }
        let provider = Value::String(match (&rule.kind, index_kind(&rule)) {
            (RuleKind::Search(search), _) => search.provider().to_owned(),
            (_, "LOOKUP") => "token-lookup-1.0".to_owned(),
            (_, "TEXT") => "text-2.0".to_owned(),
            (_, kind) => format!("{}-1.0", kind.to_lowercase()),
        });
        let options =
            [("indexConfig", Value::Map(config(&rule))), ("indexProvider", provider.clone())];
        let options = Value::Map(options.map(|(name, value)| (name.to_owned(), value)).into());
        row.extend([entity.into(), shortened(&rule.names), shortened(&rule.keys), partner]);
        row.extend([options, statement(&name, &rule, names).into()]);
        row.extend([provider, "".into()].into_iter().filter(|_| are_indexes));
        rows.push(row);
    }
    Ok(rows)
}
