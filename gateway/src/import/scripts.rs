//! An import of Cypher scripts, which is a transaction and no bulk load.

use std::path::Path;

use triskel_formats::import::{self as formats, Format, Source};
use triskel_storage::Store;

use super::{ImportOptions, ImportProgress, ImportSummary};
use crate::query::script::Script;
use crate::{Answer, Database, Error, ErrorKind, Language, QueryOptions, Result};

/// The name and the text of each script.
pub(crate) struct Scripts(Vec<(String, String)>);

impl Scripts {
    /// Reads the sources if they are scripts.
    pub fn read(sources: &mut [Source], options: &ImportOptions) -> Result<Option<Self>> {
        let format = match options.format.as_deref().map(str::parse) {
            Some(Ok(Format::Cypher)) => Some(Format::Cypher),
            Some(_) => return Ok(None),
            None => None,
        };
        let (reading, mut scripts) =
            (formats::Options { format, ..Default::default() }, Vec::new());
        for source in sources {
            let script = formats::script(source, &reading);
            super::stop_if(&options.cancel)?;
            match script.map_err(Error::import)? {
                Some(text) => scripts.push((source.to_string(), text)),
                None if scripts.is_empty() => return Ok(None),
                None => {
                    let message = format!("{source}: {}", formats::SCRIPTS_APART);
                    return Err(Error::new(ErrorKind::Unsupported, message));
                }
            }
        }
        if options.graph.is_some() && !scripts.is_empty() {
            return Err(Error::option(
                "Cypher writes to the default graph, so a script takes no --graph",
            ));
        }
        Ok((!scripts.is_empty()).then_some(Self(scripts)))
    }

    /// Runs them on a new database. If they fail, nothing is left of it.
    pub fn create(
        &self,
        path: &Path,
        options: &ImportOptions,
    ) -> Result<(Database, ImportSummary)> {
        let (had_folder, empty) =
            (path.exists(), ImportOptions { format: None, ..options.clone() });
        let (database, _) = Database::create(path, &[] as &[&Path], &empty)?;
        match self.run(&database, options) {
            Ok(mut summary) => {
                // The data is safe in the log either way.
                let failure = database.compact().err();
                summary.warnings.extend(failure.map(|error| format!("cannot compact: {error}")));
                Ok((database, summary))
            }
            Err(error) => {
                drop(database);
                remove(path, had_folder);
                Err(error)
            }
        }
    }

    /// Runs them on a database. A transaction cannot change its names.
    pub fn extend(&self, database: &Database, options: &ImportOptions) -> Result<ImportSummary> {
        let snapshot = database.store.snapshot();
        let names = snapshot.names();
        if options.namespace.as_ref().is_some_and(|namespace| namespace != names.namespace())
            || options.prefixes.iter().any(|(name, iri)| names.prefix(name) != Some(iri))
        {
            let message = "a script cannot change the namespace or the prefixes of a database; \
                           add prefixes with an import of no file";
            return Err(Error::option(message));
        }
        self.run(database, options)
    }

    fn run(&self, database: &Database, import: &ImportOptions) -> Result<ImportSummary> {
        let options = QueryOptions {
            memory: import.memory,
            cancel: import.cancel.clone(),
            allowed_urls: import.allowed_urls.clone(),
            import_dirs: import.import_dirs.clone(),
            ..import.statements.clone()
        };
        if let Some(tell) = &import.progress {
            tell(ImportProgress::Building("running statements"));
        }
        let (mut transaction, mut warnings) = (database.begin_with(&options)?, Vec::new());
        let mut read = |mut answer: Answer| answer.try_for_each(|row| row.map(drop));
        for (name, text) in &self.0 {
            let script = Script::new(Language::Cypher, text, &options)?;
            script
                .run(Vec::new(), &mut transaction, &mut read)
                .map_err(|error| error.within(name))?;
            warnings.extend(text.trim().is_empty().then(|| format!("{name} is empty")));
        }
        super::stop_if(&import.cancel)?;
        let summary = transaction.inner.snapshot().summary().map_err(Error::storage)?;
        transaction.commit().map(|()| ImportSummary::new(summary, warnings))
    }
}

/// Removes a database that was made for scripts that then failed.
fn remove(path: &Path, had_folder: bool) {
    // What cannot be removed is a database without data, which does no harm.
    let _ = Store::remove(path);
    if !had_folder {
        let _ = std::fs::remove_dir(path);
    }
}
