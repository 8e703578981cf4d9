//! From format version 1 to the present one, with a fault at each write, sync and rename in turn.

use super::faulty_disk::{Fault, FaultyDisk};
use crate::files::Access;
use crate::generation::manifest::{FORMAT_VERSION, Manifest};
use crate::{Index, Row, Store};

const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../gateway/tests/fixtures/format-1");
const FOREIGN: &str = "000900-changes.log";

fn released(seed: u64) -> FaultyDisk {
    let disk = FaultyDisk::new(seed);
    let files = std::fs::read_dir(FIXTURE).unwrap().map(Result::unwrap);
    let files = files.map(|f| (f.file_name().into_string().unwrap(), std::fs::read(f.path())));
    for (name, bytes) in files.chain([(FOREIGN.to_owned(), Ok(b"mine".to_vec()))]) {
        let file = disk.folder().open(&name, Access::Create).unwrap();
        file.write_at(&bytes.unwrap(), 0).and_then(|()| file.sync()).unwrap();
    }
    disk.folder().sync().unwrap();
    disk
}

fn rows(store: &Store) -> Vec<Vec<Row>> {
    let read = |index| {
        let mut cursor = store.snapshot().cursor(index);
        cursor.select(&[]).unwrap();
        std::iter::from_fn(|| cursor.next_row().unwrap()).collect()
    };
    Index::ALL.map(read).into()
}

#[test]
fn a_migration_survives_any_fault_and_a_reader_makes_none() {
    let disk = released(0);
    let (files, start) = (disk.files(), disk.operations());
    let expected = rows(&Store::open_read_only_in(&disk.folder()).unwrap());
    assert_eq!((disk.files(), disk.operations()), (files, start));

    let migrate = |disk: &FaultyDisk| Store::open_in(&disk.folder())?.compact();
    migrate(&disk).unwrap();
    let count = disk.files().len();
    for operation in start + 1..=disk.operations() {
        for fault in [Fault::Crash, Fault::IoError] {
            let disk = released(operation as u64);
            disk.fail_at(operation, fault);
            let _ = migrate(&disk);
            disk.revive();
            disk.lose_power();
            migrate(&disk).unwrap();
            let store = Store::open_read_only_in(&disk.folder()).unwrap();
            assert_eq!(rows(&store), expected, "{fault:?} at {operation}");
            store.snapshot().check().unwrap();
            assert_eq!(Manifest::read(&disk.folder()).unwrap().version, FORMAT_VERSION);
            assert_eq!(disk.files().len(), count, "{fault:?} at {operation} leaves files");
            assert_eq!(disk.folder().read(FOREIGN).unwrap(), b"mine");
        }
    }
}
