//! Damage to each byte of each file.

use fastrand::Rng;

use super::faulty_disk::{Fault, FaultyDisk};
use super::model::Model;
use crate::files::{BlockFile, BlockWriter, FileKind, NewFolder, Pin};
use crate::{Error, Import, Index, Result, Store};

/// A closed database with every kind of file, and what it held before and after its last commit.
fn database() -> (FaultyDisk, [Model; 2]) {
    let (disk, mut random) = (FaultyDisk::new(0), Rng::with_seed(5));
    let import = Import::create_in(NewFolder::within(disk.folder()).unwrap(), 0);
    Model::default().import(&mut random, import, 0).unwrap();
    let store = Store::open_in(&disk.folder()).unwrap();
    let mut model = Model::of(&store.snapshot()).unwrap();
    (0..12).for_each(|_| model.commit(&mut random, &store).unwrap());
    store.compact().unwrap();
    model.commit(&mut random, &store).unwrap();
    let before = model.clone();
    while model == before {
        model.commit(&mut random, &store).unwrap();
    }
    (disk, [before, model])
}

fn assert_blames(result: Result<()>, name: &str, at: usize) {
    let blames = matches!(&result, Err(Error::Corrupt { path, .. }) if path.ends_with(name));
    assert!(blames, "byte {at} of {name}: {result:?}");
}

#[test]
fn a_flipped_byte_is_reported_with_its_file_and_never_read() {
    let (disk, [_, model]) = database();
    assert!(disk.files().len() > 18);
    for (name, bytes) in disk.files() {
        for at in 0..bytes.len() {
            let flip = |bytes: &mut Vec<u8>| bytes[at] ^= 1 << (at % 8);
            disk.tamper(&name, flip);
            for buffer in [None, Some(2000)] {
                let folder = disk.folder().with_buffer(buffer);
                let open = || Store::open_read_only_in(&folder).map(|store| store.snapshot());
                match open().and_then(|snapshot| Model::of(&snapshot)) {
                    Ok(found) => assert_eq!(found, model, "byte {at} of {name}"),
                    Err(error) => assert_blames(Err(error), &name, at),
                }
                assert_blames(open().and_then(|snapshot| snapshot.check()), &name, at);
            }
            disk.tamper(&name, flip);
        }
    }
}

#[test]
fn a_file_that_is_cut_short_is_reported() {
    let (disk, _) = database();
    for (name, bytes) in disk.files() {
        for length in [0, bytes.len() / 2, bytes.len() - 1] {
            disk.tamper(&name, |bytes| bytes.truncate(length));
            assert_blames(Store::open_in(&disk.folder()).map(drop), &name, length);
            disk.tamper(&name, |cut| cut.clone_from(&bytes));
        }
    }
}

#[test]
fn a_torn_end_of_the_log_is_reported_and_kept_aside_and_written_over() {
    let (disk, [_, mut model]) = database();
    let file = |ending: &str| disk.files().into_iter().find(|file| file.0.ends_with(ending));
    let (log, closed) = file(".log").unwrap();
    let (store, mut lost) = (Store::open_in(&disk.folder()).unwrap(), model.clone());
    assert!(store.warnings().is_empty());
    let mut random = Rng::with_seed(1);
    while lost == model {
        lost.commit(&mut random, &store).unwrap();
    }
    disk.fail_at(0, Fault::Crash);
    drop(store);
    disk.revive();
    let written = file(".log").unwrap().1;
    disk.tamper(&log, |bytes| bytes.truncate(closed.len() + 17));
    disk.tamper(&log, |bytes| bytes[closed.len() + 16] = 0xFF);

    let reader = Store::open_read_only_in(&disk.folder()).unwrap();
    assert!(reader.warnings()[0].contains(&format!("the last 17 bytes of db/{log}")));
    assert!(file(".dropped").is_none());
    let store = Store::open_in(&disk.folder()).unwrap();
    let kept = file(".dropped").unwrap();
    assert!(store.warnings()[0].ends_with(&kept.0));
    assert_eq!(kept.1, [&written[closed.len()..][..16], &[0xFF]].concat());
    assert_eq!(Model::of(&store.snapshot()).unwrap(), model);
    model.commit(&mut random, &store).unwrap();
    store.compact().unwrap();
    drop(store);
    let store = Store::open_in(&disk.folder()).unwrap();
    assert_eq!(Model::of(&store.snapshot()).unwrap(), model);
    assert_eq!((store.warnings(), file(".dropped")), (&[][..], Some(kept)));
}

#[test]
fn check_finds_an_index_that_is_sound_alone_and_disagrees() {
    let (disk, _) = database();
    let files = disk.files();
    let file = |label: &str| files.iter().find(|file| file.0.contains(label)).unwrap();
    let victim = &file("target-type-source").0;
    disk.tamper(victim, |bytes| bytes.clone_from(&file("source-target-type").1));
    assert_blames(Store::open_in(&disk.folder()).unwrap().snapshot().check(), victim, 0);
}

/// Gives a data file other blocks and another number of items, with the right checksums.
fn forge(
    disk: &FaultyDisk,
    label: &str,
    change: impl FnOnce(&mut Vec<Vec<u8>>, &mut u64),
) -> String {
    let name =
        disk.files().into_iter().map(|file| file.0).find(|name| name.contains(label)).unwrap();
    let file = BlockFile::open(&disk.folder(), &name).unwrap();
    let (mut pin, mut items) = (Pin::new(file.clone()), file.items());
    let mut read = |number| pin.load(number).map(|_| pin.bytes().to_vec()).unwrap();
    let mut blocks = Vec::from_iter((0..file.blocks()).map(&mut read));
    change(&mut blocks, &mut items);
    let other = FaultyDisk::new(0);
    let mut writer = BlockWriter::create(&other.folder(), "forged", FileKind::Tree).unwrap();
    blocks.iter().for_each(|block| writer.push(block).unwrap());
    writer.finish(items).unwrap().publish();
    disk.tamper(&name, |bytes| *bytes = other.files().into_iter().next().unwrap().1);
    name
}

#[test]
fn a_file_of_terms_cannot_claim_more_than_its_blocks_hold() {
    let (disk, _) = database();
    let name = forge(&disk, ".terms", |_, items| *items = u64::MAX);
    assert_blames(Store::open_in(&disk.folder()).map(drop), &name, 0);
}

#[test]
fn seeking_through_a_leaf_with_impossible_ids_ends() {
    let (disk, _) = database();
    // The first column's base, stride, data, width and mode: every row has the greatest id.
    let name = forge(&disk, "type-source-target", |blocks, _| {
        blocks[0][4..20].copy_from_slice(&[[0xFF; 8], [0; 8]].concat());
    });
    let store = Store::open_in(&disk.folder()).unwrap();
    store.snapshot().leading_ids(Index::TypeSourceTarget).ok();
    assert_blames(store.snapshot().check(), &name, 0);
}
