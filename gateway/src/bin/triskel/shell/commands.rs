//! The shell's own commands.

use std::io::Write;
use std::ops::ControlFlow;

use super::session::Session;
use crate::failure::{Failure, say, suggestion};
use crate::flags::choices::{Choices, FORMATS, LANGUAGES};
use crate::flags::units;
use crate::terminal;

/// Each command, what follows it, and what it does.
pub const ALL: [(&str, &str, &str); 13] = [
    (":lang", "auto|dgql|sparql|cypher", "set the language; auto tells it from each query"),
    (":format", "auto|table|csv|json|…", "set the format of the results"),
    (":param", "NAME=JSON", "set the value of $NAME"),
    (":timeout", "SECONDS", "stop each query after so long; 0 is no limit"),
    (":explain", "QUERY;", "show the algebra and the plan, and do not run it"),
    (":profile", "QUERY;", "run it, and show the plan with actual rows and times"),
    (":schema", "", "list the labels, types, keys and prefixes"),
    (":use", "NAME", "go on with another database of the server"),
    (":begin", "", "start a transaction"),
    (":commit", "", "keep its writes"),
    (":rollback", "", "drop them"),
    (":help", "", "show this"),
    (":quit", "", "leave; so does Ctrl-D"),
];

const KEYS: &str = "
A query runs once a line ends with `;`, or at an empty line. Tab completes, the arrows and Ctrl-R
find earlier queries, and Ctrl-C stops a query or drops what was typed.
";

/// The value of a setting that leaves the choice to each query.
const AUTO: &str = "auto";

pub fn run(session: &mut Session, line: &str) -> Result<ControlFlow<()>, Failure> {
    let (word, argument) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    let name = format!(":{}", word.trim_start_matches(':').to_lowercase());
    let usage = |why: String| Failure::Failed(format!("{name}: {why}"));
    match (name.as_str(), argument.trim()) {
        (":quit" | ":exit" | ":q", "") => return Ok(ControlFlow::Break(())),
        (":help" | ":?", "") => {
            let row = |(name, argument, what)| format!("{name:<10}{argument:<25}{what}\n");
            print(&(ALL.map(row).concat() + KEYS))?;
        }
        (":lang", value) => session.settings.language = choice(LANGUAGES, value).map_err(usage)?,
        (":format", value) => session.settings.format = choice(FORMATS, value).map_err(usage)?,
        (":param", pair) => {
            let (name, json) = units::pair(pair).map_err(usage)?;
            // cypher-shell writes `name => value`.
            let (name, json) = (name.trim().trim_start_matches('$'), json.trim_start_matches('>'));
            triskel::QueryOptions::default().set_json_parameter(name, json)?;
            session.settings.parameters.insert(name.to_owned(), json.to_owned());
        }
        (":timeout", seconds) => {
            session.settings.timeout = units::timeout(units::seconds(seconds).map_err(usage)?);
        }
        (":schema", "") => {
            session.database.refresh()?;
            print(&session.database.lookup()(session.settings.timeout)?.to_string())?;
        }
        (":use", "") => return Err(usage("name a database".to_owned())),
        (":use", database) => session.switch(database.trim_matches('`'))?,
        (":begin", "") => session.begin()?,
        (":commit", "") => session.end(true).map(|()| say("committed"))?,
        (":rollback", "") => session.end(false).map(|()| say("rolled back"))?,
        _ if ALL.iter().any(|command| command.0 == name) => {
            return Err(usage("nothing may follow this command".to_owned()));
        }
        _ => {
            let advice = match suggestion(&name, ALL.map(|command| command.0)) {
                none if none.is_empty() => "; :help lists the commands".to_owned(),
                advice => advice,
            };
            return Err(Failure::Failed(format!("unknown command {word}{advice}")));
        }
    }
    Ok(ControlFlow::Continue(()))
}

/// The values that a setting can have.
pub fn words<T: Copy + PartialEq + Send + Sync>(choices: Choices<T>) -> Vec<&'static str> {
    [AUTO].into_iter().chain(choices.words().map(|(_, word)| word)).collect()
}

fn choice<T: Copy + PartialEq + Send + Sync>(
    choices: Choices<T>,
    word: &str,
) -> Result<Option<T>, String> {
    let (found, known) = (choices.find(word), words(choices));
    match found.is_some() || word.eq_ignore_ascii_case(AUTO) {
        true => Ok(found),
        false => Err(format!("expected one of {}{}", known.join(", "), suggestion(word, known))),
    }
}

fn print(text: &str) -> Result<(), Failure> {
    let written = terminal::output().write_all(text.as_bytes());
    written.or_else(|error| Failure::io("cannot write", &error).unless_closed_pipe())
}
