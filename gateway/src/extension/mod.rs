//! A program's own functions, aggregates and procedures. They enter the catalogue as the library's do.

mod graph;
mod values;

use std::sync::Arc;

pub use graph::Graph;
use triskel_engine::kernel::{Arguments, Charge, Context, Datum, State, present, rows};
use triskel_engine::{Definition, Error as Engine};
use triskel_ir::Rules;
use triskel_ir::ValueType::{Boolean, Float, Integer};

use crate::{Database, Error, Result, Signature, Value, Vector};

/// Why a program's function failed: its own message, made with `into`, or what a [`Graph`] gave it.
/// The second kind reaches the query's caller unchanged, so a time-out stays a time-out.
#[derive(Debug, thiserror::Error)]
#[error("{}", .0.as_ref().map_or_else(String::clone, Engine::to_string))]
pub struct CallError(Result<Engine, String>);

impl CallError {
    fn of(self, noun: &str, signature: &Signature) -> Engine {
        self.0.unwrap_or_else(|why| {
            values::failure(format!("the {noun} {} failed: {why}", signature.name()))
        })
    }
}

impl From<String> for CallError {
    fn from(message: String) -> Self {
        Self(Err(message))
    }
}

impl From<Error> for CallError {
    fn from(error: Error) -> Self {
        error.to_string().into()
    }
}

impl From<&str> for CallError {
    fn from(message: &str) -> Self {
        message.to_owned().into()
    }
}

/// A procedure that maps values to rows. One that needs the graph, or that has many rows, is
/// registered with [`Database::register_table_function`].
pub trait Procedure: Send + Sync {
    /// Its name, its inputs and its outputs. This is asked once, when it is registered.
    fn signature(&self) -> Signature;

    /// The rows for one call, each with a value for each output, or a message for the user. There
    /// is an argument for each input that the call gives, of that input's type or null.
    fn call(&self, args: &[Value]) -> Result<Vec<Vec<Value>>, String>;
}

/// What an aggregate keeps for one group. Each group starts with a clone of the registered value.
pub trait Aggregate: Clone + Send + Sync + 'static {
    /// Takes in one row's arguments. A row whose first argument is null is skipped.
    fn add(&mut self, args: &[Value]) -> Result<(), CallError>;

    /// The result, once all of the group's rows are in.
    fn finish(self) -> Result<Value, CallError>;
}

type NextRow = dyn FnMut(&mut Graph<'_>) -> Result<Option<Vec<Value>>, CallError> + Send;

/// The rows of one call of a procedure. They are asked for a batch at a time, so a LIMIT stops them.
pub struct Rows(Box<NextRow>);

impl Rows {
    /// The rows of an iterator, each with a value for each output.
    pub fn new(rows: impl IntoIterator<Item = Vec<Value>, IntoIter: Send + 'static>) -> Self {
        let mut rows = rows.into_iter();
        Self::from_fn(move |_| Ok(rows.next()))
    }

    /// The rows that a function gives, until it gives `None`.
    pub fn from_fn(
        next: impl FnMut(&mut Graph<'_>) -> Result<Option<Vec<Value>>, CallError> + Send + 'static,
    ) -> Self {
        Self(Box::new(next))
    }
}

#[derive(Clone)]
struct Group<A>(Arc<Signature>, A);

impl<A: Aggregate> State for Group<A> {
    fn add(&mut self, row: Arguments<'_>, _: &mut Charge, cx: &mut Context) -> Result<(), Engine> {
        if row.get(0).is_null() && row.count() > 0 {
            return Ok(());
        }
        let args = (0..row.count())
            .map(|at| cx.terms.value(row.get(at)))
            .collect::<Result<Vec<_>, _>>()?;
        let args = values::arguments(&self.0, args, cx)?;
        (0..row.times).try_for_each(|_| {
            cx.deadline.tick()?;
            self.1.add(&args).map_err(|error| error.of("function", &self.0))
        })
    }

    fn finish(self, cx: &mut Context) -> Result<Datum<'static>, Engine> {
        let result = self.1.finish().map_err(|error| error.of("function", &self.0))?;
        values::result(&self.0, None, result, cx).map(Datum::Value)
    }
}

/// A vector whose values are held to the signature one by one.
fn untyped(all: Vec<impl Into<Value>>) -> Vector {
    Vector::Values(all.into_iter().map(Into::into).collect())
}

impl Database {
    /// Adds a function that all three languages can call. It gets an argument of each input's type. If
    /// one is null, the result is null and it is not called.
    ///
    /// Like all that is registered, it takes the place of a program's earlier one of that name, and lasts
    /// until the database is closed. The name of a built-in function of Cypher's is refused.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let db = triskel::Database::open(folder.path())?;
    /// use triskel::{Signature, ValueType};
    ///
    /// let twice = Signature::new("my.twice").input("text", ValueType::String);
    /// db.register_function(twice, |args| Ok(args[0].as_str().unwrap_or("").repeat(2).into()))?;
    /// let mut rows = db.sparql("SELECT (call:my.twice('ha') AS ?laugh) {}")?;
    /// assert_eq!(rows.next().unwrap()?[0], "haha".into());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn register_function(
        &self,
        signature: Signature,
        function: impl Fn(&[Value]) -> Result<Value, CallError> + Send + Sync + 'static,
    ) -> Result<()> {
        self.add_function(Definition::scalar(signature.clone(), move |args, cx| {
            let args = values::arguments(&signature, args.iter().cloned(), cx)?;
            let result = function(&args).map_err(|error| error.of("function", &signature))?;
            cx.deadline.check()?;
            values::result(&signature, None, result, cx).map(Some)
        }))
    }

    /// The same for a function that computes many rows at once. It gets a [`Vector`] of each input's
    /// type, and the number of rows, and gives a result for each row.
    pub fn register_batch_function(
        &self,
        signature: Signature,
        function: impl Fn(&[Vector], usize) -> Result<Vector, CallError> + Send + Sync + 'static,
    ) -> Result<()> {
        let each =
            |vector: Vector, change: &mut dyn FnMut(Value) -> Result<Value, Engine>| match vector {
                Vector::Values(all) => {
                    all.into_iter().map(change).collect::<Result<_, _>>().map(Vector::Values)
                }
                typed => Ok(typed),
            };
        self.add_function(Definition::batch(signature.clone(), move |args, count, cx| {
            let args = args.into_iter().map(|arg| each(arg, &mut |value| present(value, cx)));
            let results = function(&args.collect::<Result<Vec<_>, _>>()?, count);
            let results = match (
                results.map_err(|error| error.of("function", &signature))?,
                signature.result(),
            ) {
                (Vector::Booleans(all), of) if !of.includes(Boolean) => untyped(all),
                (Vector::Integers(all), of) if !of.includes(Integer) => untyped(all),
                (Vector::Floats(all), of) if !of.includes(Float) => untyped(all),
                (fitting, _) => fitting,
            };
            cx.deadline.check()?;
            each(results, &mut |value| values::result(&signature, None, value, cx))
        }))
    }

    /// The same for an aggregate, given the state of a group that has no rows yet.
    pub fn register_aggregate(&self, signature: Signature, empty: impl Aggregate) -> Result<()> {
        let empty = Group(Arc::new(signature.clone()), empty);
        self.add_function(Definition::aggregate(signature, move |_, _| empty.clone()))
    }

    fn add_function(&self, definition: Definition) -> Result<()> {
        let (mut catalogue, name) = (self.catalogue_mut(), definition.declaration.name());
        let is_word = |part: &str| {
            part.starts_with(char::is_alphabetic)
                && part.chars().all(|c| c.is_alphanumeric() || c == '_')
        };
        let fault = match catalogue.declarations().find(name, Rules::PropertyGraph) {
            Some(known) if known.is_built_in() && known.rules == Rules::PropertyGraph => {
                "is that of a built-in function"
            }
            _ if !name.split('.').all(is_word) => "must be words with dots between them",
            _ if definition.declaration.signature.writes() => {
                "is for a function, and only a procedure can write"
            }
            _ => {
                catalogue.add(definition);
                return Ok(());
            }
        };
        Err(Error::option(format!("the name `{name}` {fault}")))
    }

    /// Adds a procedure that all three languages can call, in the place of any that has its name. It
    /// gets an argument for each input that the call gives, of that input's type or null, and the
    /// [`Graph`]. It is called once for each row that reaches it.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let db = triskel::Database::open(folder.path())?;
    /// use triskel::{Language, Rows, Signature, ValueType};
    ///
    /// let census = Signature::new("my.census").output("nodes", ValueType::Integer);
    /// db.register_table_function(census, |_, graph| {
    ///     let count = "MATCH (n) RETURN count(n)";
    ///     Ok(Rows::new(graph.query(Language::Cypher, count, Default::default())?))
    /// });
    /// db.cypher("CREATE (:Person), (:Person)")?;
    /// assert_eq!(db.sparql("SELECT * { (?n) call:my.census () }")?.next().unwrap()?[0], 2.into());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn register_table_function(
        &self,
        signature: Signature,
        open: impl Fn(&[Value], &mut Graph<'_>) -> Result<Rows, CallError> + Send + Sync + 'static,
    ) {
        let signature = Arc::new(signature.volatile());
        self.catalogue_mut().add(Definition::table((*signature).clone(), move |args, cx| {
            let (signature, args) = (signature.clone(), values::arguments(&signature, args, cx)?);
            let Rows(mut next) = Graph::lend(cx, &signature, |graph| open(&args, graph))?;
            Ok(Some(rows(move |cx| {
                let row = Graph::lend(cx, &signature, &mut next)?;
                row.map(|row| values::row(&signature, row, cx)).transpose()
            })))
        }));
    }

    /// The same for a procedure that only maps values to rows.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let db = triskel::Database::open(folder.path())?;
    /// use triskel::{Procedure, Signature, Value, ValueType};
    ///
    /// struct Words;
    ///
    /// impl Procedure for Words {
    ///     fn signature(&self) -> Signature {
    ///         let signature = Signature::new("text.words").input("text", ValueType::String);
    ///         signature.output("word", ValueType::String)
    ///     }
    ///
    ///     fn call(&self, args: &[Value]) -> Result<Vec<Vec<Value>>, String> {
    ///         let [Value::String(text)] = args else { return Ok(Vec::new()) };
    ///         Ok(text.split_whitespace().map(|word| vec![word.into()]).collect())
    ///     }
    /// }
    ///
    /// db.register_procedure(Words);
    /// assert_eq!(db.cypher("CALL text.words('one two three')")?.count(), 3);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn register_procedure(&self, procedure: impl Procedure + 'static) {
        self.register_table_function(procedure.signature(), move |args, _| {
            Ok(Rows::new(procedure.call(args)?))
        });
    }
}
