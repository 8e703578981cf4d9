//! The catalogue as the front ends and the optimiser see it: declarations, without their kernels.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::ops::Deref;
use std::sync::Arc;

use crate::{
    AggregateFunction, Diagnostic, ErrorCode, Expr, Rules, Signature, Span, Spatial, meant,
};

/// What a function gives.
#[derive(Clone, Copy, Debug)]
pub enum FunctionKind {
    /// A value for each row.
    Scalar,
    /// The same, but it only stands for another expression of its arguments.
    Macro(fn(Vec<Expr>) -> Expr),
    /// A value for each group of rows.
    Aggregate,
    /// The aggregate [`AggregateFunction::Count`], which the planner pushes through joins.
    Count,
    /// Any number of rows. Users call such a function a procedure.
    Table,
}

/// How a function's result leads back to the node or the edge that is its argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Identifier {
    /// It is the object's [`Node::id`](crate::Node::id).
    Name,
    /// It is the object's number.
    Number,
    /// It is the name of the edge's type.
    Type,
}

/// A function's signature, and what the optimiser asks about it.
#[derive(Clone, Debug)]
pub struct Declaration {
    /// Its names, what it takes and what it gives.
    pub signature: Signature,
    /// Whether it is a scalar, an aggregate or a table function.
    pub kind: FunctionKind,
    /// Its heading in the manual. A program's own functions have none.
    pub topic: &'static str,
    /// Whose meaning of its name it is, and so what becomes of arguments that do not fit.
    pub rules: Rules,
    /// Whether some arguments make it fail the query.
    pub may_fail: bool,
    /// Whether its result depends on the graph as well as on its arguments.
    pub reads_graph: bool,
    /// Whether it may be computed while planning, if its arguments are constants.
    pub is_foldable: bool,
    /// Whether an index can find the argument from the result.
    pub identifier: Option<Identifier>,
    /// Whether it gives the number of a path's edges, for which the path need not be built.
    pub measures_path: bool,
    /// For a test of a text against one constant: what each text that passes it starts with, if that is known.
    pub prefix: Option<fn(&str) -> Option<&str>>,
    /// For a function of points: how an index finds those that meet a condition on it.
    pub spatial: Option<Spatial>,
    /// For an aggregate: whether a row that is repeated changes nothing.
    pub ignores_repeats: bool,
    /// For an aggregate: whether it can be computed for parts of a group, and those results combined.
    pub is_divisible: bool,
    /// For an aggregate that gives the value which sorts first or last: how that compares with the others.
    pub extreme: Option<Ordering>,
    /// For a table function: how many rows one call is likely to give.
    pub rows: f64,
    /// For a table function that may run on any thread: how many plain rows take as long as one call.
    pub parallel_work: Option<f64>,
}

impl Declaration {
    /// One that follows Cypher's rules, and promises no more than its signature does.
    pub fn new(signature: Signature, kind: FunctionKind) -> Self {
        Self {
            signature,
            kind,
            topic: "",
            rules: Rules::PropertyGraph,
            may_fail: true,
            reads_graph: false,
            is_foldable: true,
            identifier: None,
            measures_path: false,
            prefix: None,
            spatial: None,
            ignores_repeats: false,
            is_divisible: false,
            extreme: None,
            rows: 10.0,
            parallel_work: None,
        }
    }

    /// Its first name.
    pub fn name(&self) -> &str {
        self.signature.name()
    }

    /// Whether it is the library's.
    pub fn is_built_in(&self) -> bool {
        !self.topic.is_empty()
    }

    /// Whether it is a table function.
    pub fn is_table(&self) -> bool {
        matches!(self.kind, FunctionKind::Table)
    }
}

/// The function that a call refers to.
#[derive(Clone, Debug)]
pub struct Callee {
    declaration: Arc<Declaration>,
    /// Whether arguments that do not fit give null, as they do in the calling language, although the
    /// function's own rules would fail the query.
    pub is_lenient: bool,
}

impl Deref for Callee {
    type Target = Declaration;

    fn deref(&self) -> &Declaration {
        &self.declaration
    }
}

impl PartialEq for Callee {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Callee {
    /// A number that no other declaration has while this one lives.
    pub fn key(&self) -> usize {
        Arc::as_ptr(&self.declaration).addr()
    }

    /// The call of a scalar function.
    pub fn call(self, args: impl Into<Vec<Expr>>) -> Expr {
        match self.kind {
            FunctionKind::Macro(expand) => expand(args.into()),
            _ => Expr::Call(self, args.into()),
        }
    }

    /// What it computes, if it is an aggregate.
    pub fn aggregate(&self) -> Option<AggregateFunction> {
        match self.kind {
            FunctionKind::Aggregate => Some(AggregateFunction::Declared(self.clone())),
            FunctionKind::Count => Some(AggregateFunction::Count),
            _ => None,
        }
    }

    /// Refuses a call with the wrong number of arguments.
    pub fn check_arity(&self, given: usize, span: &Span) -> Result<(), Diagnostic> {
        let expected = match self.signature.arity() {
            (least, most) if (least..=most).contains(&given) => return Ok(()),
            (1, 1) => "one argument".to_owned(),
            (1, usize::MAX) => "at least one argument".to_owned(),
            (least, most) if least == most => format!("{most} arguments"),
            (least, most) => format!("from {least} to {most} arguments"),
        };
        Err(Diagnostic::semantic(format!("{}() takes {expected}", self.name()), span.clone())
            .with_code(ErrorCode::syntax("InvalidNumberOfArguments"))
            .with_help(self.signature.to_string()))
    }

    /// The position of a procedure's output.
    pub fn output(&self, name: &str, span: &Span) -> Result<usize, Diagnostic> {
        let known = Vec::from_iter(self.signature.outputs().iter().map(|output| &*output.0));
        known.iter().position(|known| *known == name).ok_or_else(|| {
            Diagnostic::semantic(format!("{} has no output {name}", self.name()), span.clone())
                .with_code(ErrorCode::syntax("UndefinedVariable"))
                .with_help(format!("it has: {}", known.join(", ")))
                .with_suggestion(meant(name, &known))
        })
    }
}

/// Neo4j's functions that Triskel lacks, and the namespaces of its libraries.
const LACKING: &[&str] = &["linenumber", "file", "apoc", "gds", "vector"];

/// Declarations by name. A name that starts with no letter is for the front ends alone.
#[derive(Clone, Debug, Default)]
pub struct Declarations {
    /// By name in lower case, and then by whose rules they follow.
    functions: BTreeMap<String, [Option<Callee>; 3]>,
    procedures: BTreeMap<String, Callee>,
}

impl Declarations {
    /// Adds a declaration in the place of any that has its name and its rules. If that was a
    /// program's own, it is returned too.
    pub fn add(&mut self, declaration: Declaration) -> (Callee, Option<Callee>) {
        let callee = Callee { declaration: Arc::new(declaration), is_lenient: false };
        let mut replaced = None;
        // A program may take a built-in procedure's name, but not its place behind SHOW or LOAD CSV.
        if callee.is_table() && callee.is_built_in() {
            self.procedures.insert(format!("#{}", callee.name()), callee.clone());
        }
        for name in callee.signature.names() {
            replaced = match callee.is_table() {
                true => self.procedures.insert(name.to_owned(), callee.clone()),
                false => self.functions.entry(name.to_lowercase()).or_default()
                    [callee.rules as usize]
                    .replace(callee.clone()),
            };
        }
        (callee, replaced.filter(|replaced| !replaced.is_built_in()))
    }

    /// What a function's name means to a language: its own function, else Cypher's, else another's.
    /// Case does not count, and `sparql.round` is SPARQL's `round` everywhere.
    pub fn find(&self, name: &str, rules: Rules) -> Option<Callee> {
        let name = name.to_lowercase();
        let callee = match self.functions.get(&name) {
            Some(all) => [rules, Rules::PropertyGraph, Rules::Rdf, Rules::DomainGraph]
                .into_iter()
                .find_map(|rules| all[rules as usize].as_ref())?,
            None => {
                self.functions.get(name.strip_prefix("sparql.")?)?[Rules::Rdf as usize].as_ref()?
            }
        };
        Some(Callee { is_lenient: rules != Rules::PropertyGraph, ..callee.clone() })
    }

    /// A function of the library's that a front end builds on.
    pub fn built_in(&self, name: &str, rules: Rules) -> Callee {
        let callee = self.find(name, rules).or_else(|| self.procedures.get(name).cloned());
        callee.expect("the library declares what the front ends build on")
    }

    /// The function that a query calls by a name. `prefix` is what it writes before any name.
    pub fn function(
        &self,
        (prefix, name): (&str, &str),
        rules: Rules,
        span: &Span,
    ) -> Result<Callee, Diagnostic> {
        self.find(name, rules).ok_or_else(|| {
            let (lower, call) = (name.to_lowercase(), format!("{prefix}{name}()"));
            if LACKING.contains(&lower.split('.').next().unwrap_or_default()) {
                return Diagnostic::unsupported(
                    &format!("the function {call}"),
                    Some(span.clone()),
                );
            }
            let fault = Diagnostic::semantic(format!("unknown function {call}"), span.clone())
                .with_code(ErrorCode::syntax("UnknownFunction"));
            if self.procedures.contains_key(name) {
                return fault.with_help("that is a procedure, which gives rows");
            }
            // A name may also be short for another, as `toInt` is.
            let names = Vec::from_iter(self.function_names(rules));
            let is_longer =
                |known: &&&str| name.len() >= 5 && known.to_lowercase().starts_with(&lower);
            let longer = names.iter().filter(is_longer).min_by_key(|known| known.len());
            fault
                .with_suggestion(meant(name, &names).or(longer).map(|like| [prefix, like].concat()))
        })
    }

    /// The same for a procedure, whose name is case-sensitive.
    pub fn procedure(
        &self,
        (prefix, name): (&str, &str),
        span: &Span,
    ) -> Result<&Callee, Diagnostic> {
        self.procedures.get(name).ok_or_else(|| {
            Diagnostic::semantic(format!("there is no procedure {prefix}{name}"), span.clone())
                .with_code(ErrorCode::new("ProcedureError", "ProcedureNotFound"))
                .with_help("SHOW PROCEDURES lists them")
                .with_suggestion(
                    meant(name, self.procedures().map(|known| known.name()))
                        .map(|like| [prefix, like].concat()),
                )
        })
    }

    /// Each name of each function that a query can call, in alphabetical order.
    pub fn functions(&self) -> impl Iterator<Item = (&str, &Callee)> {
        let public = self.functions.iter().filter(|entry| entry.0.starts_with(char::is_alphabetic));
        public.flat_map(|(lower, all)| {
            all.iter().rev().flatten().filter_map(move |callee| {
                Some((callee.signature.names().find(|name| name.to_lowercase() == *lower)?, callee))
            })
        })
    }

    /// The names that mean something to a language, each as the function that it means spells it.
    pub fn function_names(&self, rules: Rules) -> impl Iterator<Item = &str> {
        let is_meant =
            move |(name, callee): &(&str, &Callee)| self.find(name, rules).as_ref() == Some(callee);
        self.functions().filter(is_meant).map(|entry| entry.0)
    }

    /// The procedures, in the order of their names.
    pub fn procedures(&self) -> impl Iterator<Item = &Callee> {
        self.procedures.iter().filter(|entry| !entry.0.starts_with('#')).map(|entry| entry.1)
    }
}
