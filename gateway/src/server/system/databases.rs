//! The databases of a server: the default one, and those in the folder of `--databases`.
//!
//! One of the latter is opened when it is first asked for. A client's name is only ever compared with those that
//! the folder lists, so it cannot lead anywhere else.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::accounts::is_among;
use crate::naming::{self, SYSTEM};
use crate::server::locked;
use crate::{Database, Error, ErrorKind, Result};

pub struct Databases {
    pub default: Database,
    /// The names of the default one, of which the first is the one that is shown.
    pub default_names: Vec<String>,
    /// What the statements on `system` run on.
    pub empty: Database,
    pub folder: Option<PathBuf>,
    /// The others, by their names in lower case.
    slots: Mutex<BTreeMap<String, Arc<Slot>>>,
}

pub struct Slot {
    /// The name of its folder.
    pub folder: String,
    /// Held while it is being opened, so that its state never is for long.
    opening: Mutex<()>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    database: Option<Database>,
    /// Whether it is being dropped, or has been.
    is_withdrawn: bool,
    /// Why it could not be opened.
    failure: Option<String>,
}

pub fn not_found(name: &str) -> Error {
    let message = format!("there is no database called {name:?}; SHOW DATABASES lists them");
    Error::new(ErrorKind::DatabaseNotFound, message)
}

/// The folders in one that hold a database, by their names.
fn list(folder: &Path) -> Vec<(String, PathBuf)> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let named = entries.map(|entry| (entry.file_name().to_string_lossy().into(), entry.path()));
    let mut all = Vec::from_iter(named.filter(|(_, path)| Database::exists(path)));
    all.sort();
    all
}

fn is_same(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}

impl Databases {
    pub fn new(default: Database, names: &[String], folder: Option<&Path>) -> Result<Self> {
        let (mut default_names, mut taken) = (names.to_vec(), names.to_vec());
        for (name, path) in folder.map(list).unwrap_or_default() {
            if let Err(error) = naming::check(std::slice::from_ref(&name)) {
                tracing::warn!("{} is not served, since {error}", path.display());
            } else if is_same(&path, &default.path) {
                default_names.extend((!is_among(&name, names)).then_some(name));
            } else if is_among(&name, &taken) {
                return Err(Error::option(format!(
                    "{} has the name of another database; rename it, or give the default one \
                     another --name",
                    path.display()
                )));
            } else {
                taken.push(name);
            }
        }
        let (empty, folder) = (default.empty_beside(), folder.map(Path::to_owned));
        Ok(Self { default, default_names, empty, folder, slots: Mutex::default() })
    }

    /// All names of the database that has one, whether or not it exists. The first is the one that is shown.
    pub fn names_of(&self, name: &str) -> Vec<String> {
        match is_among(name, &self.default_names) {
            true => self.default_names.clone(),
            false => vec![name.to_ascii_lowercase()],
        }
    }

    pub fn is_default(&self, name: &str) -> bool {
        is_among(name, &self.default_names)
    }

    /// Those in the folder as it is now. One that is open stays, whatever has become of its files.
    pub fn others(&self) -> BTreeMap<String, Arc<Slot>> {
        let (mut slots, mut found) = (locked(&self.slots), BTreeMap::new());
        for (folder, _) in self.folder.as_deref().map(list).unwrap_or_default() {
            if naming::check(std::slice::from_ref(&folder)).is_ok() && !self.is_default(&folder) {
                found.entry(folder.to_ascii_lowercase()).or_insert(folder);
            }
        }
        let is_held = |state: &State| state.database.is_some() || state.is_withdrawn;
        slots.retain(|name, it| found.get(name) == Some(&it.folder) || is_held(&locked(&it.state)));
        for (name, folder) in found {
            let (opening, state) = Default::default();
            slots.entry(name).or_insert_with(|| Slot { folder, opening, state }.into());
        }
        slots.clone()
    }

    fn slot(&self, name: &str) -> Result<Arc<Slot>> {
        let key = name.to_ascii_lowercase();
        let known = locked(&self.slots).get(&key).cloned();
        known.or_else(|| self.others().remove(&key)).ok_or_else(|| match self.folder {
            Some(_) => not_found(name),
            None => {
                naming::resolve(name, &self.default_names).err().unwrap_or_else(|| not_found(name))
            }
        })
    }

    /// Fails unless there is a database with a name.
    pub fn check(&self, name: &str) -> Result<()> {
        let is_own = self.is_default(name) || name.eq_ignore_ascii_case(SYSTEM);
        if is_own { Ok(()) } else { self.slot(name).map(drop) }
    }

    /// The database that holds the graph with a name.
    pub fn open(&self, name: &str) -> Result<Database> {
        if self.is_default(name) {
            return Ok(self.default.clone());
        }
        let slot = self.slot(name)?;
        let _opening = locked(&slot.opening);
        let state = locked(&slot.state);
        match (&state.database, self.folder.as_ref().map(|all| all.join(&slot.folder))) {
            _ if state.is_withdrawn => Err(not_found(name)),
            (Some(database), _) => Ok(database.clone()),
            (None, Some(path)) if Database::exists(&path) => {
                drop(state);
                let (opened, mut state) = (self.default.open_beside(&path), locked(&slot.state));
                state.failure = opened.as_ref().err().map(Error::to_string);
                let database = state.database.insert(opened?);
                database.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
                Ok(database.clone())
            }
            _ => Err(not_found(name)),
        }
    }

    /// Those that are open, with their names.
    pub fn opened(&self) -> Vec<(String, Database)> {
        let slots = locked(&self.slots).clone().into_iter();
        let others = slots.filter_map(|(name, slot)| {
            let state = locked(&slot.state);
            Some((name, state.database.as_ref().filter(|_| !state.is_withdrawn)?.clone()))
        });
        [(self.default_names[0].clone(), self.default.clone())].into_iter().chain(others).collect()
    }

    /// Keeps clients away from a database until [`Self::release`], and closes it. `evict` is called for as long
    /// as it is in use. It fails for one that another process has open.
    pub fn withdraw(&self, name: &str, mut evict: impl FnMut() -> Result<()>) -> Result<()> {
        // A damaged one can still be dropped.
        if let Some(error) = self.open(name).err().filter(|it| it.kind() == ErrorKind::Locked) {
            return Err(error);
        }
        let slot = self.slot(name)?;
        let opening = locked(&slot.opening);
        locked(&slot.state).is_withdrawn = true;
        drop(opening);
        while locked(&slot.state).database.as_ref().is_some_and(Database::is_shared) {
            evict()?;
        }
        let closed = locked(&slot.state).database.take();
        drop(closed);
        Ok(())
    }

    /// Lets a name stand for whatever is in the folder again. One that could not be closed stays as it was.
    pub fn release(&self, name: &str) {
        let slot = locked(&self.slots).get(name).cloned();
        match slot.as_ref().map(|slot| locked(&slot.state)) {
            Some(mut state) if state.database.is_some() => state.is_withdrawn = false,
            Some(state) if state.is_withdrawn => {
                drop(state);
                locked(&self.slots).remove(name);
            }
            _ => {}
        }
    }

    /// Forgets those that a writing server has dropped or replaced, for one that only reads.
    pub fn forget_others(&self) {
        let closed = std::mem::take(&mut *locked(&self.slots));
        drop(closed);
    }
}

impl Slot {
    /// Why it could not be opened, if that has been tried and has failed.
    pub fn failure(&self) -> Option<String> {
        locked(&self.state).failure.clone()
    }
}
