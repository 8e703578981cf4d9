//! A disk in memory that fails on request, and that knows what a crash would leave of it.

use std::collections::BTreeMap;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard};

use fastrand::Rng;

use crate::files::{Access, Disk, DiskFile, Folder, Lock, Mapping};

/// The unit that a device writes whole. It is small here, so that small writes tear too.
const SECTOR: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// A write is cut short, and writes keep failing for a while.
    FullDisk,
    /// One operation fails, with or without having had its effect. A sync that fails forgets what
    /// it was to write, as Linux does.
    IoError,
    /// The process dies: every later operation fails.
    Crash,
}

#[derive(Default)]
struct Inode {
    cached: Vec<u8>,
    durable: Vec<u8>,
    /// The sectors that a sync would write.
    dirty: Vec<usize>,
}

type Names = BTreeMap<String, usize>;

struct Machine {
    inodes: Vec<Inode>,
    names: Names,
    durable_names: Names,
    /// The changes to names since the folder was synced. Each is atomic.
    renames: Vec<Vec<(String, Option<usize>)>>,
    operations: usize,
    fault: Option<(usize, Fault)>,
    random: Rng,
}

#[derive(Clone)]
pub struct FaultyDisk(Arc<Mutex<Machine>>);

struct FaultyFile(FaultyDisk, usize);

fn rename(names: &mut Names, change: &[(String, Option<usize>)]) {
    for (name, inode) in change {
        match inode {
            Some(inode) => names.insert(name.clone(), *inode),
            None => names.remove(name),
        };
    }
}

impl Inode {
    fn write(&mut self, bytes: &[u8], offset: usize) {
        let (from, end) = (offset.min(self.cached.len()), offset + bytes.len());
        self.cached.resize(self.cached.len().max(end), 0);
        self.cached[offset..end].copy_from_slice(bytes);
        self.dirty.extend(from / SECTOR..end.div_ceil(SECTOR));
    }

    fn write_back(&mut self, length: usize, mut chosen: impl FnMut() -> bool) {
        self.durable.resize(length, 0);
        for sector in std::mem::take(&mut self.dirty).into_iter().filter(|_| chosen()) {
            let limit = length.min(self.cached.len());
            let range = (sector * SECTOR).min(limit)..((sector + 1) * SECTOR).min(limit);
            self.durable[range.clone()].copy_from_slice(&self.cached[range]);
        }
    }
}

impl Machine {
    /// Counts an operation. `effect` is told whether to take place in full.
    fn attempt<T>(
        &mut self,
        needs_space: bool,
        effect: impl FnOnce(&mut Self, bool) -> T,
    ) -> io::Result<T> {
        self.operations += 1;
        let since =
            self.fault.and_then(|(at, fault)| Some((self.operations.checked_sub(at)?, fault)));
        let error = match since {
            Some((1.., Fault::Crash)) => return Err(io::Error::other("the process is dead")),
            Some((0..6, Fault::FullDisk)) if needs_space => io::ErrorKind::StorageFull.into(),
            Some((0, Fault::IoError | Fault::Crash)) => io::Error::other("injected"),
            _ => return Ok(effect(self, true)),
        };
        let in_full = self.random.bool();
        effect(self, in_full);
        Err(error)
    }

    fn change_names(&mut self, change: Vec<(String, Option<usize>)>) -> io::Result<()> {
        self.attempt(change[0].1.is_some(), |machine, in_full| {
            if in_full {
                rename(&mut machine.names, &change);
                machine.renames.push(change);
            }
        })
    }

    fn inode(&self, name: &str) -> io::Result<usize> {
        self.names.get(name).copied().ok_or(io::ErrorKind::NotFound.into())
    }
}

impl FaultyDisk {
    pub fn new(seed: u64) -> Self {
        Self(Arc::new(Mutex::new(Machine {
            inodes: Vec::new(),
            names: Names::new(),
            durable_names: Names::new(),
            renames: Vec::new(),
            operations: 0,
            fault: None,
            random: Rng::with_seed(seed),
        })))
    }

    fn machine(&self) -> MutexGuard<'_, Machine> {
        self.0.lock().unwrap()
    }

    pub fn empty_store(&self) -> crate::Store {
        let import =
            crate::Import::create_in(crate::files::NewFolder::within(self.folder()).unwrap(), 0);
        import.commit(&Default::default(), &|_| ()).unwrap();
        crate::Store::open_in(&self.folder()).unwrap()
    }

    pub fn folder(&self) -> Folder {
        Folder::on("db".as_ref(), Arc::new(self.clone()))
    }

    /// How many writes, syncs and changes of names there have been.
    pub fn operations(&self) -> usize {
        self.machine().operations
    }

    /// Makes the operation with this number fail.
    pub fn fail_at(&self, operation: usize, fault: Fault) {
        self.machine().fault = Some((operation, fault));
    }

    pub fn has_crashed(&self) -> bool {
        let machine = self.machine();
        machine.fault.is_some_and(|(at, fault)| fault == Fault::Crash && machine.operations >= at)
    }

    /// Lets a new process start after a crash.
    pub fn revive(&self) {
        self.machine().fault = None;
    }

    /// Keeps none of what was not synced, all of it, or any mixture of its sectors and names.
    pub fn lose_power(&self) {
        let machine = &mut *self.machine();
        let chance = machine.random.choice([0.0, 0.5, 0.9, 1.0]).unwrap();
        let mut survives = || machine.random.f64() < chance;
        for inode in &mut machine.inodes {
            inode.write_back(
                if survives() { inode.cached.len() } else { inode.durable.len() },
                &mut survives,
            );
            inode.cached = inode.durable.clone();
        }
        for change in machine.renames.drain(..).filter(|_| survives()) {
            rename(&mut machine.durable_names, &change);
        }
        machine.names = machine.durable_names.clone();
    }

    /// The name and the content of every file.
    pub fn files(&self) -> Vec<(String, Vec<u8>)> {
        let machine = self.machine();
        machine
            .names
            .iter()
            .map(|(name, inode)| (name.clone(), machine.inodes[*inode].cached.clone()))
            .collect()
    }

    /// Changes a file behind the store's back.
    pub fn tamper(&self, name: &str, change: impl FnOnce(&mut Vec<u8>)) {
        let mut machine = self.machine();
        let inode = machine.inode(name).unwrap();
        change(&mut machine.inodes[inode].cached);
    }
}

impl Disk for FaultyDisk {
    fn open(&self, name: &str, access: Access) -> io::Result<Box<dyn DiskFile>> {
        let mut machine = self.machine();
        if access == Access::Create {
            assert!(machine.inode(name).is_err(), "{name} is created twice");
            let inode = machine.inodes.len();
            machine.inodes.push(Inode::default());
            machine.change_names(vec![(name.to_owned(), Some(inode))])?;
        }
        Ok(Box::new(FaultyFile(self.clone(), machine.inode(name)?)))
    }

    fn map(&self, name: &str) -> io::Result<Mapping> {
        let machine = self.machine();
        Ok(Box::new(machine.inodes[machine.inode(name)?].cached.clone()))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        let mut machine = self.machine();
        let inode = machine.inode(from)?;
        machine.change_names(vec![(to.to_owned(), Some(inode)), (from.to_owned(), None)])
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        self.machine().change_names(vec![(name.to_owned(), None)])
    }

    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.machine().names.keys().cloned().collect())
    }

    fn sync(&self) -> io::Result<()> {
        self.machine().attempt(false, |machine, in_full| {
            if in_full {
                machine.durable_names = machine.names.clone();
                machine.renames.clear();
            }
        })
    }

    fn lock(&self) -> io::Result<Option<Lock>> {
        Ok(Some(Box::new(())))
    }
}

impl DiskFile for FaultyFile {
    fn length(&self) -> io::Result<u64> {
        Ok(self.0.machine().inodes[self.1].cached.len() as u64)
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        io::Read::read(
            &mut self.0.machine().inodes[self.1].cached.get(offset as usize..).unwrap_or_default(),
            buffer,
        )
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        self.0.machine().attempt(true, |machine, in_full| {
            // A log is written in whole pages, with what is new just before the zeros.
            let used = bytes.iter().rposition(|byte| *byte != 0).map_or(0, |last| last + 1);
            let near = [0..=used.min(400), used.saturating_sub(400)..=used, used..=bytes.len()];
            let cut = |random: &mut Rng| random.choice(near).map_or(0, |range| random.usize(range));
            let length = if in_full { bytes.len() } else { cut(&mut machine.random) };
            machine.inodes[self.1].write(&bytes[..length], offset as usize);
        })
    }

    fn truncate(&self, length: u64) -> io::Result<()> {
        self.0.machine().attempt(false, |machine, in_full| {
            if in_full {
                machine.inodes[self.1].cached.resize(length as usize, 0);
            }
        })
    }

    fn sync(&self) -> io::Result<()> {
        self.0.machine().attempt(false, |machine, in_full| {
            let (inode, dies) =
                (&mut machine.inodes[self.1], matches!(machine.fault, Some((_, Fault::Crash))));
            match in_full {
                true => inode.write_back(inode.cached.len(), || true),
                false if dies => {}
                false => inode.dirty.clear(),
            }
        })
    }
}
