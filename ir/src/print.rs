//! The printed form of the algebra: one operator a line, with its inputs indented below it.

use std::fmt::{Display, Formatter, Result};

use crate::{
    ActiveGraph, Aggregate, AggregateFunction, Arg, Arithmetic, Atom, Comparison, Comprehension,
    Direction, Expr, Names, Operator, PathExpr, Pattern, PropertyView, Query, Shape, SortKey,
    TableCall, TermRef, Value, Var, Variables, Write,
};

/// How to print variables and names, in place of the algebra's own way.
pub trait Spelling {
    /// A variable.
    fn variable(&self, var: Var) -> String;
    /// An IRI.
    fn name(&self, iri: &str) -> String;
    /// An object's value for a key, from the two as they are printed.
    fn property(&self, object: &str, key: &str) -> String;
}

/// Something to print, with the tables that give its variables and IRIs their names.
pub struct Named<'a, T: ?Sized> {
    item: &'a T,
    variables: &'a Variables,
    names: &'a Names,
    spelling: Option<&'a dyn Spelling>,
}

impl<'a, T: ?Sized> Named<'a, T> {
    /// Pairs an item with the tables.
    pub fn new(item: &'a T, variables: &'a Variables, names: &'a Names) -> Self {
        Self { item, variables, names, spelling: None }
    }

    /// The same item in another spelling.
    pub fn spelled(self, spelling: &'a dyn Spelling) -> Self {
        Self { spelling: Some(spelling), ..self }
    }

    /// Another item with the same tables.
    pub fn with<U: ?Sized>(&self, item: &'a U) -> Named<'a, U> {
        Named { item, variables: self.variables, names: self.names, spelling: self.spelling }
    }

    fn name(&self, iri: &str) -> String {
        self.spelling.map_or_else(|| self.names.shortest(iri), |spelling| spelling.name(iri))
    }

    fn separated<U>(&self, items: &'a [U], separator: &str) -> String
    where
        Named<'a, U>: Display,
    {
        items.iter().map(|item| self.with(item).to_string()).collect::<Vec<_>>().join(separator)
    }
}

impl Query {
    /// The printed form, with IRIs shortened by `names`.
    pub fn print(&self, names: &Names) -> String {
        Named::new(self, &self.variables, names).to_string()
    }
}

impl Display for Named<'_, Query> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let pattern = self.with(&self.item.pattern);
        let columns: Vec<Var> = self.item.columns.iter().map(|column| column.var).collect();
        match self.item.shape {
            Shape::Rows => write!(f, "Return {}\n{pattern:2}", pattern.with(&columns[..])),
            Shape::Triples => write!(f, "Construct {}\n{pattern:2}", pattern.with(&columns[..])),
            Shape::Boolean => write!(f, "Ask\n{pattern:2}"),
            Shape::Nothing => write!(f, "{pattern}"),
        }
    }
}

impl Display for Query {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(&self.print(&Names::default()))
    }
}

macro_rules! print_lists {
    ($($item:ty),*) => {$(
        impl Display for Named<'_, [$item]> {
            fn fmt(&self, f: &mut Formatter<'_>) -> Result {
                f.write_str(&self.separated::<$item>(self.item, ", "))
            }
        }
    )*};
}

print_lists!(Var, Value, Expr, SortKey, Aggregate);

impl Named<'_, Var> {
    /// `variable := value`, or only the value if the variable is called by that.
    pub fn assigned(&self, value: impl Display) -> String {
        match (self.to_string(), value.to_string()) {
            (var, value) if var == value => value,
            (var, value) => format!("{var} := {value}"),
        }
    }
}

impl Display for Named<'_, Var> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let var = *self.item;
        if let Some(spelling) = self.spelling {
            return f.write_str(&spelling.variable(var));
        }
        match self.variables.name(var) {
            Some(name) if self.variables.shadows(var) => write!(f, "?{name}#{}", var.index()),
            Some(name) => write!(f, "?{name}"),
            None => write!(f, "?#{}", var.index()),
        }
    }
}

impl Display for Named<'_, Value> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self.item {
            Value::Null => f.write_str("null"),
            Value::Boolean(value) => write!(f, "{value}"),
            Value::Integer(value) => write!(f, "{value}"),
            Value::Float(value) => write!(f, "{value:?}"),
            Value::String(text) => write!(f, "{text:?}"),
            Value::Literal(literal) => match literal.as_term() {
                TermRef::Typed { lexical, datatype } => {
                    write!(f, "{lexical:?}^^{}", self.name(datatype))
                }
                _ => write!(f, "{:?}@{}", literal.lexical(), literal.tag().unwrap_or_default()),
            },
            Value::Iri(iri) => f.write_str(&self.name(iri)),
            Value::Anonymous(number) => write!(f, "_a{number}"),
            Value::Edge(number) => write!(f, "_e{number}"),
            Value::Triple(parts) => {
                write!(f, "<<( {} )>>", self.separated::<Value>(&parts[..], " "))
            }
            Value::List(items) => write!(f, "[{}]", self.with(&items[..])),
            Value::Multi(multi) => write!(f, "[{}]", self.with(&multi.list[..])),
            Value::Map(entries) => {
                let entry = |(key, value)| format!("{key}: {}", self.with::<Value>(value));
                write!(f, "{{{}}}", entries.iter().map(entry).collect::<Vec<_>>().join(", "))
            }
            Value::Path(path) => {
                write!(f, "({})", self.with(&path.start))?;
                path.steps.iter().try_for_each(|step| {
                    let (open, close) = if step.forward { ("-", "->") } else { ("<-", "-") };
                    let (edge_type, end) = (self.with(&step.edge_type), self.with(&step.end));
                    write!(f, "{open}[:{edge_type}]{close}({end})")
                })
            }
            Value::Node(node) => f.write_str(&node.id),
            Value::Relationship(relationship) => f.write_str(&relationship.id),
        }
    }
}

impl Display for Named<'_, Arg> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self.item {
            Arg::Var(var) => self.with(var).fmt(f),
            Arg::Const(value) => self.with(value).fmt(f),
        }
    }
}

impl Display for Named<'_, PathExpr> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self.item {
            PathExpr::Type(iri) => f.write_str(&self.name(iri)),
            PathExpr::AnyExcept(iris) => {
                let names: Vec<String> = iris.iter().map(|iri| self.name(iri)).collect();
                write!(f, "!({})", names.join("|"))
            }
            PathExpr::ToBlank => f.write_str("to-blank"),
            PathExpr::Inverse(inner) => write!(f, "^{}", self.with(&**inner)),
            PathExpr::Sequence(parts) => write!(f, "({})", self.separated::<PathExpr>(parts, "/")),
            PathExpr::Alternative(parts) => {
                write!(f, "({})", self.separated::<PathExpr>(parts, "|"))
            }
            PathExpr::Repeat { inner, min, max } => {
                self.with(&**inner).fmt(f)?;
                match (min, max) {
                    (0, None) => f.write_str("*"),
                    (1, None) => f.write_str("+"),
                    (0, Some(1)) => f.write_str("?"),
                    (_, None) => write!(f, "{{{min},}}"),
                    (_, Some(max)) => write!(f, "{{{min},{max}}}"),
                }
            }
        }
    }
}

impl Display for Named<'_, Atom> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let name = match self.item {
            Atom::Object(_) => "object",
            Atom::Edge { .. } => "edge",
            Atom::Label { .. } => "label",
            Atom::Property { .. } => "property",
            Atom::Triple { .. } => "triple",
            Atom::TripleTerm { .. } => "triple-term",
            Atom::Node(_) => "node",
            Atom::Relationship { direction: Direction::Forward, .. } => "relationship",
            Atom::Relationship { direction: Direction::Either, .. } => "undirected-relationship",
            Atom::NodeLabel { .. } => "node-label",
            Atom::Path(path) => {
                let (source, target) = (self.with(&path.source), self.with(&path.target));
                write!(f, "path({source}, {}, {target})", self.with(&path.expr))?;
                write!(f, " {:?} over {:?}", path.mode, path.view)?;
                if let Some(witness) = &path.witness {
                    write!(f, " as {}", self.with(witness))?;
                }
                if let Some((edge, condition)) = &path.each_edge {
                    write!(f, " where each {}: {}", self.with(edge), self.with(condition))?;
                }
                if let Some(condition) = &path.condition {
                    write!(f, " where {}", self.with(condition))?;
                }
                return Ok(());
            }
        };
        let args: Vec<_> = self.item.args().into_iter().map(|a| self.with(a).to_string()).collect();
        write!(f, "{name}({})", args.join(", "))
    }
}

fn infix(function: Operator) -> Option<&'static str> {
    Some(match function {
        Operator::Compare(Comparison::Equal, _) => " = ",
        Operator::Compare(Comparison::NotEqual, _) => " != ",
        Operator::Compare(Comparison::Less, _) => " < ",
        Operator::Compare(Comparison::LessOrEqual, _) => " <= ",
        Operator::Compare(Comparison::Greater, _) => " > ",
        Operator::Compare(Comparison::GreaterOrEqual, _) => " >= ",
        Operator::Arithmetic(Arithmetic::Add, _) => " + ",
        Operator::Arithmetic(Arithmetic::Subtract, _) => " - ",
        Operator::Arithmetic(Arithmetic::Multiply, _) => " * ",
        Operator::Arithmetic(Arithmetic::Divide, _) => " / ",
        Operator::Arithmetic(Arithmetic::Remainder, _) => " % ",
        Operator::Arithmetic(Arithmetic::Power, _) => " ^ ",
        _ => return None,
    })
}

impl Display for Named<'_, Expr> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let operands = self.item.operands();
        match self.item {
            Expr::Const(value) => self.with(value).fmt(f),
            Expr::Shared(value) => self.with(&**value).fmt(f),
            Expr::Var(var) => self.with(var).fmt(f),
            Expr::And(_) => write!(f, "({})", self.separated::<Expr>(operands, " and ")),
            Expr::Or(_) => write!(f, "({})", self.separated::<Expr>(operands, " or ")),
            Expr::Not(_) => write!(f, "not {}", self.with(operands)),
            Expr::If(_) => write!(f, "If({})", self.with(operands)),
            Expr::Coalesce(_) => write!(f, "Coalesce({})", self.with(operands)),
            Expr::Call(callee, _) => write!(f, "{}({})", callee.name(), self.with(operands)),
            Expr::Comprehension { kind: Comprehension::Reduce(total), item, .. } => write!(
                f,
                "Reduce({}, {} in {})",
                self.with(total),
                self.with(item),
                self.with(operands)
            ),
            Expr::Comprehension { kind, item, .. } => {
                write!(f, "{kind:?}({} in {})", self.with(item), self.with(operands))
            }
            Expr::Op(Operator::HasType(of_type), _) => {
                write!(f, "is{of_type:?}({})", self.with(operands))
            }
            Expr::Op(function, _) => match infix(*function) {
                Some(sign) => write!(f, "({})", self.separated::<Expr>(operands, sign)),
                None => {
                    let name = format!("{function:?}");
                    let name = name.split('(').next().unwrap_or_default();
                    write!(f, "{name}({})", self.with(operands))
                }
            },
            Expr::Property { key, .. } if let Some(spelling) = self.spelling => {
                f.write_str(&spelling.property(&self.with(operands).to_string(), &self.name(key)))
            }
            Expr::Property { key, view, .. } => {
                let dot = if *view == PropertyView::Stored { "." } else { ".." };
                write!(f, "{}{dot}{}", self.with(operands), self.name(key))
            }
            Expr::Exists(pattern) => write!(f, "exists {}", self.with(&**pattern).inline()),
            Expr::Scalar(pattern, var) => {
                write!(f, "{} of {}", self.with(var), self.with(&**pattern).inline())
            }
        }
    }
}

impl Display for Named<'_, SortKey> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let direction = if self.item.descending { " descending" } else { "" };
        write!(f, "{}{direction}", self.with(&self.item.value))
    }
}

impl Named<'_, Aggregate> {
    /// The function and its arguments.
    pub fn call(&self) -> String {
        let Aggregate { function, args, distinct, .. } = self.item;
        let distinct = if *distinct { "distinct " } else { "" };
        let name = match function {
            AggregateFunction::Declared(callee) => callee.name(),
            AggregateFunction::CountRows => "CountRows",
            AggregateFunction::Count => "Count",
        };
        format!("{name}({distinct}{})", self.with(&args[..]))
    }
}

impl Display for Named<'_, TableCall> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let (TableCall { callee, args, .. }, vars) = (self.item, Vec::from_iter(self.item.vars()));
        write!(f, "Call {}({})", callee.name(), self.with(&args[..]))?;
        if vars.is_empty() { Ok(()) } else { write!(f, " as {}", self.with(&vars[..])) }
    }
}

impl Display for Named<'_, Aggregate> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(&self.with(&self.item.var).assigned(self.call()))
    }
}

impl Display for Named<'_, Write> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let (name, detail) = match self.item {
            Write::Rdf(write) => write.heading(),
            Write::Let { .. } => ("let", None),
            Write::Schema(change) => return write!(f, "{change:?}"),
            Write::Merge(merge) => {
                let [present, absent] = [&merge.present, &merge.absent]
                    .map(|writes| self.separated::<Write>(writes, "; "));
                return write!(
                    f,
                    "merge {} then {{ {present} }} else {{ {absent} }}",
                    self.with(&merge.pattern).inline()
                );
            }
            Write::Run { pattern, results, optional } => {
                let name = if *optional { "run-optional" } else { "run" };
                return write!(
                    f,
                    "{name}({}) {}",
                    self.with(&results[..]),
                    self.with(&**pattern).inline()
                );
            }
            Write::CreateNode { .. } => ("create-node", None),
            Write::CreateEdge { .. } => ("create-edge", None),
            Write::SetLabel { label, present: true, .. } => ("add-label", Some(label)),
            Write::SetLabel { label, present: false, .. } => ("remove-label", Some(label)),
            Write::SetProperty { key, .. } => ("set", Some(key)),
            Write::SetProperties { replace: true, .. } => ("replace-properties", None),
            Write::SetProperties { replace: false, .. } => ("add-properties", None),
            Write::Delete { detach: true, .. } => ("detach-delete", None),
            Write::Delete { detach: false, .. } => ("delete", None),
        };
        let mut args: Vec<_> =
            self.item.expressions().into_iter().map(|e| self.with(e).to_string()).collect();
        detail.into_iter().for_each(|iri| args.insert(args.len().min(1), self.name(iri)));
        if let [var] = self.item.vars() {
            write!(f, "{} := ", self.with(var))?;
        }
        write!(f, "{name}({})", args.join(", "))
    }
}

impl Named<'_, Pattern> {
    /// The pattern on one line, in braces.
    fn inline(&self) -> String {
        format!("{{ {} }}", self.to_string().lines().map(str::trim).collect::<Vec<_>>().join("; "))
    }
}

/// The formatter's width is the indentation.
impl Display for Named<'_, Pattern> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let indent = f.width().unwrap_or(0);
        let deeper = indent + 2;
        write!(f, "{:indent$}", "")?;
        match self.item {
            Pattern::Atoms(atoms) if atoms.is_empty() => write!(f, "Unit"),
            Pattern::Atoms(atoms) => {
                write!(f, "Match")?;
                atoms.iter().try_for_each(|atom| write!(f, "\n{:deeper$}{}", "", self.with(atom)))
            }
            Pattern::Values { vars, rows } => {
                write!(f, "Values ({})", self.with(&vars[..]))?;
                rows.iter().try_for_each(|row| write!(f, " ({})", self.with(&row[..])))
            }
            Pattern::Join(_) => write!(f, "Join"),
            Pattern::LeftJoin { condition: None, .. } => write!(f, "LeftJoin"),
            Pattern::LeftJoin { condition: Some(on), .. } => {
                write!(f, "LeftJoin on {}", self.with(on))
            }
            Pattern::Union(_) => write!(f, "Union"),
            Pattern::Minus { .. } => write!(f, "Minus"),
            Pattern::Apply { optional: false, .. } => write!(f, "Apply"),
            Pattern::Apply { optional: true, .. } => write!(f, "OptionalApply"),
            Pattern::Filter { condition, .. } => write!(f, "Filter {}", self.with(condition)),
            Pattern::Extend { var, value, .. } => {
                write!(f, "Extend {}", self.with(var).assigned(self.with(value)))
            }
            Pattern::Unwind { var, list, .. } => {
                write!(f, "Unwind {} in {}", self.with(var), self.with(list))
            }
            Pattern::Call { call, .. } => write!(f, "{}", self.with(call)),
            Pattern::Number { var, .. } => write!(f, "Number as {}", self.with(var)),
            Pattern::Group { keys, aggregates, .. } => {
                write!(f, "Group by ({}) {}", self.with(&keys[..]), self.with(&aggregates[..]))
            }
            Pattern::Sort { keys, .. } => write!(f, "Sort {}", self.with(&keys[..])),
            Pattern::Project { vars, .. } => write!(f, "Project {}", self.with(&vars[..])),
            Pattern::Distinct { by_value: false, .. } => write!(f, "Distinct"),
            Pattern::Distinct { by_value: true, .. } => write!(f, "Distinct by value"),
            Pattern::Graph { graph, .. } => {
                let list = |iris: &[String]| {
                    iris.iter().map(|iri| self.name(iri)).collect::<Vec<_>>().join(", ")
                };
                match graph {
                    ActiveGraph::Named { name, among: None } => {
                        write!(f, "Graph {}", self.with(name))
                    }
                    ActiveGraph::Named { name, among: Some(iris) } => {
                        write!(f, "Graph {} among ({})", self.with(name), list(iris))
                    }
                    ActiveGraph::Merge(iris) => write!(f, "Graph merged from ({})", list(iris)),
                    ActiveGraph::All => write!(f, "Graph merged from all"),
                    ActiveGraph::AllNamed => write!(f, "Graph merged from all named"),
                }
            }
            Pattern::Write { clauses, .. } => {
                write!(f, "Write")?;
                clauses.iter().try_for_each(|clause| {
                    write!(f, "\n{:deeper$}| {}", "", self.separated::<Write>(clause, "; "))
                })
            }
            Pattern::SliceBy { offset, limit, .. } => {
                write!(f, "Slice offset {}", self.with(&**offset))?;
                limit.iter().try_for_each(|limit| write!(f, " limit {}", self.with(&**limit)))
            }
            Pattern::Slice { offset, limit: None, .. } => write!(f, "Slice offset {offset}"),
            Pattern::Slice { offset, limit: Some(limit), .. } => {
                write!(f, "Slice offset {offset} limit {limit}")
            }
        }?;
        writeln!(f)?;
        self.item
            .inputs()
            .into_iter()
            .try_for_each(|input| write!(f, "{:deeper$}", self.with(input)))
    }
}
