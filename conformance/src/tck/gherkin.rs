//! Reading the part of Gherkin that the TCK uses: backgrounds, scenarios, outlines, texts and tables.

/// One line of a scenario, with the text or the table under it.
#[derive(Clone, Default)]
pub(super) struct Step {
    /// Without its first word, such as `Given`.
    pub line: String,
    pub text: String,
    pub table: Vec<Vec<String>>,
}

/// A scenario, or one example of an outline.
#[derive(Clone, Default)]
pub(super) struct Scenario {
    /// Its number in brackets, and for an example `#` and the example's number.
    pub number: String,
    pub steps: Vec<Step>,
}

fn cells(line: &str) -> Vec<String> {
    let (mut cells, mut cell, mut chars) = (Vec::new(), String::new(), line.chars().skip(1));
    while let Some(c) = chars.next() {
        match (c, if c == '\\' { chars.next() } else { None }) {
            ('|', _) => cells.push(std::mem::take(&mut cell).trim().to_owned()),
            (_, Some(escaped @ ('|' | '\\'))) => cell.push(escaped),
            (_, Some('n')) => cell.push('\n'),
            (c, other) => cell.extend([c].into_iter().chain(other)),
        }
    }
    cells
}

/// The scenario once for each example of its last step, or as it is if it has none.
fn expand(mut outline: Scenario) -> Vec<Scenario> {
    let Some(Step { table, .. }) = outline.steps.pop_if(|step| step.line == "Examples:") else {
        return vec![outline];
    };
    let example = |(index, row): (usize, &Vec<String>)| {
        let mut scenario =
            Scenario { number: format!("{} #{index}", outline.number), ..outline.clone() };
        for Step { line, text, table: own } in &mut scenario.steps {
            for part in [line, text].into_iter().chain(own.iter_mut().flatten()) {
                for (name, value) in table[0].iter().zip(row) {
                    *part = part.replace(&format!("<{name}>"), value);
                }
            }
        }
        scenario
    };
    table.iter().enumerate().skip(1).map(example).collect()
}

/// The scenarios of a feature file.
pub(super) fn scenarios(feature: &str) -> Result<Vec<Scenario>, String> {
    // The first one holds the background.
    let (mut written, mut lines) = (vec![Scenario::default()], feature.lines());
    while let Some(whole) = lines.next() {
        let line = whole.trim();
        let (word, rest) = line.split_once(' ').unwrap_or((line, ""));
        if word.starts_with("Scenario") {
            let title = line.split_once(':').unwrap_or_default().1.trim();
            let number = title.split(' ').next().unwrap_or_default().to_owned();
            written.push(Scenario { number, steps: written[0].steps.clone() });
            continue;
        }
        let last = written.len() - 1;
        let steps = &mut written[last].steps;
        match (word, steps.last_mut()) {
            ("" | "Feature:" | "Background:", _) => {}
            _ if line.starts_with(['#', '@']) => {}
            ("\"\"\"", Some(step)) => {
                let indent = whole.len() - whole.trim_start().len();
                let text = lines.by_ref().take_while(|line| line.trim() != word);
                let unindented = |line| str::strip_prefix(line, &whole[..indent]).unwrap_or(line);
                step.text = text.map(unindented).collect::<Vec<_>>().join("\n");
            }
            (_, Some(step)) if line.starts_with('|') => step.table.push(cells(line)),
            ("Given" | "When" | "Then" | "And", _) => {
                steps.push(Step { line: rest.trim().to_owned(), ..Step::default() })
            }
            ("Examples:", _) => steps.push(Step { line: word.to_owned(), ..Step::default() }),
            _ => return Err(format!("cannot read the line {line:?}")),
        }
    }
    Ok(written.into_iter().skip(1).flat_map(expand).collect())
}
