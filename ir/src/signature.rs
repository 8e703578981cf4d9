//! What a function or a procedure takes and gives.

use std::fmt;

use crate::ValueType;

/// The name, the inputs and the outputs of a function or a procedure.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Signature {
    name: String,
    aliases: Vec<String>,
    description: String,
    inputs: Vec<(String, ValueType)>,
    /// For each input, the types that it takes. `inputs` has `Any` for one that takes several.
    accepted: Vec<Vec<ValueType>>,
    required: usize,
    /// Whether the last input may be repeated.
    is_variadic: bool,
    outputs: Vec<(String, ValueType)>,
    result: Option<ValueType>,
    is_volatile: bool,
    writes: bool,
}

impl Signature {
    /// One without inputs or outputs. Its name may have dots, as in `my.tools.split`.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// The same with one more input.
    pub fn input(mut self, name: impl Into<String>, of_type: ValueType) -> Self {
        self.required = self.inputs.len() + 1;
        self.optional_input(name, of_type)
    }

    /// The same with one more input, which a call may leave out if no required one follows.
    pub fn optional_input(mut self, name: impl Into<String>, of_type: ValueType) -> Self {
        self.inputs.push((name.into(), of_type));
        self.accepted.push(vec![of_type]);
        self
    }

    /// The same with one more output of a procedure.
    pub fn output(mut self, name: impl Into<String>, of_type: ValueType) -> Self {
        self.outputs.push((name.into(), of_type));
        self
    }

    /// The same with the type of a function's result. The default is `Any`.
    pub fn returns(self, of_type: ValueType) -> Self {
        Self { result: Some(of_type), ..self }
    }

    /// The same with the text that `SHOW FUNCTIONS` and `SHOW PROCEDURES` give.
    pub fn describe(self, description: impl Into<String>) -> Self {
        Self { description: description.into(), ..self }
    }

    /// Marks a function that may give another result for the same arguments. It is then called once
    /// for each row. Any other function's results may be reused.
    pub fn volatile(self) -> Self {
        Self { is_volatile: true, ..self }
    }

    /// Marks a procedure that changes the graph. A query that calls it is a write.
    pub fn writing(self) -> Self {
        Self { writes: true, ..self }.volatile()
    }

    /// Reads a signature as the library writes it. `?` marks an optional input, `*` one that may be
    /// repeated or left out, and `+` one that may be repeated.
    ///
    /// ```text
    /// trim, btrim(text: STRING, characters?: STRING) -> STRING
    /// size(value: STRING | LIST) -> INTEGER
    /// db.labels() -> (label: STRING)
    /// ```
    #[doc(hidden)]
    pub fn parse(text: &str) -> Option<Self> {
        let (names, rest) = text.split_once('(')?;
        let (inputs, results) = rest.split_once(") -> ")?;
        let mut names = names.split(", ").map(str::to_owned);
        let mut signature =
            Self { name: names.next()?, aliases: names.collect(), ..Self::default() };
        for input in inputs.split_terminator(", ") {
            let (name, types) = input.split_once(": ")?;
            let types: Vec<_> = types.split(" | ").map(ValueType::named).collect::<Option<_>>()?;
            let only = if let [only] = types[..] { only } else { ValueType::Any };
            signature.inputs.push((name.trim_end_matches(['?', '*', '+']).to_owned(), only));
            signature.accepted.push(types);
            signature.required += usize::from(!name.ends_with(['?', '*']));
            signature.is_variadic = name.ends_with(['*', '+']);
        }
        let Some(outputs) = results.strip_prefix('(') else {
            return Some(signature.returns(ValueType::named(results)?));
        };
        outputs.strip_suffix(')')?.split_terminator(", ").try_fold(
            signature,
            |signature, output| {
                let (name, of_type) = output.split_once(": ")?;
                Some(signature.output(name, ValueType::named(of_type)?))
            },
        )
    }

    /// The name that a query calls it by.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// That name, and any others that it has.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        [&self.name].into_iter().chain(&self.aliases).map(String::as_str)
    }

    /// What it does.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// The name and the type of each input.
    pub fn inputs(&self) -> &[(String, ValueType)] {
        &self.inputs
    }

    /// The name and the type of each output.
    pub fn outputs(&self) -> &[(String, ValueType)] {
        &self.outputs
    }

    /// The type of a function's result.
    pub fn result(&self) -> ValueType {
        self.result.unwrap_or(ValueType::Any)
    }

    /// Whether it has been marked as [volatile](Signature::volatile).
    pub fn is_volatile(&self) -> bool {
        self.is_volatile
    }

    /// Whether it has been marked as [writing](Signature::writing).
    pub fn writes(&self) -> bool {
        self.writes
    }

    /// The types that the argument at a position may have.
    #[doc(hidden)]
    pub fn accepted(&self, position: usize) -> &[ValueType] {
        self.accepted.get(position).or(self.accepted.last()).map_or(&[], Vec::as_slice)
    }

    /// The fewest and the most arguments of a call.
    #[doc(hidden)]
    pub fn arity(&self) -> (usize, usize) {
        (self.required, if self.is_variadic { usize::MAX } else { self.inputs.len() })
    }
}

/// As in Neo4j's listings: `left(text :: STRING, length :: INTEGER) :: STRING`.
impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let input = |(at, (name, _)): (usize, &(String, _))| {
            let types = Vec::from_iter(self.accepted(at).iter().map(|of_type| of_type.name()));
            let is_repeated = self.is_variadic && at + 1 == self.inputs.len();
            let mark =
                if is_repeated { "..." } else { ["", "?"][usize::from(at >= self.required)] };
            format!("{name}{mark} :: {}", types.join(" | "))
        };
        let inputs = Vec::from_iter(self.inputs.iter().enumerate().map(input));
        write!(f, "{}({})", self.name, inputs.join(", "))?;
        let outputs = self.outputs.iter().map(|(name, ty)| format!("{name} :: {}", ty.name()));
        match self.result {
            Some(result) => write!(f, " :: {}", result.name()),
            None if self.outputs.is_empty() => Ok(()),
            None => write!(f, " :: ({})", Vec::from_iter(outputs).join(", ")),
        }
    }
}
