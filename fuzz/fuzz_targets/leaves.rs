//! Tree nodes and term blocks with any bytes, and the right checksums.
//!
//! An input chooses a block of a sound database and writes over it from an offset on, so it reaches
//! damage that is slight as soon as damage that is total. `docs/storage-format.md` has the layout.

#![no_main]

use triskel_fuzz::database::SAMPLE;

const FOOTER_BYTES: usize = 24;

fn word(bytes: &[u8]) -> usize {
    u64::from_le_bytes(*bytes.first_chunk().expect("eight bytes")) as usize
}

/// A file's blocks without their checksums, and its number of items.
fn unpack(file: &[u8]) -> (Vec<Vec<u8>>, usize) {
    let (rest, footer) = file.split_at(file.len() - FOOTER_BYTES);
    let ends = rest[rest.len() - 8 * word(footer)..].chunks(8).map(word);
    let starts = [0].into_iter().chain(ends.clone());
    (
        starts.zip(ends).map(|(start, end)| file[start..end - 4].to_vec()).collect(),
        word(&footer[8..]),
    )
}

fn pack(blocks: &[Vec<u8>], items: usize) -> Vec<u8> {
    let (mut file, mut ends) = (Vec::new(), Vec::new());
    for (number, block) in (0..).zip(blocks) {
        let mut hasher = crc32fast::Hasher::new_with_initial(number);
        hasher.update(block);
        file.extend([&block[..], &hasher.finalize().to_le_bytes()].concat());
        ends.extend((file.len() as u64).to_le_bytes());
    }
    let counts = [blocks.len(), items].map(|count| (count as u64).to_le_bytes());
    let footer = [counts.as_flattened(), b"TRSK"].concat();
    [&file[..], &ends, &footer, &crc32fast::hash(&footer).to_le_bytes()].concat()
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [file, block, offset, mode, effort, ref bytes @ ..] = *data else { return };
    let is_data = |name: &str| name.ends_with(".tree") || name.ends_with(".terms");
    let files = Vec::from_iter(SAMPLE.files.iter().filter(|file| is_data(&file.0)));
    let file = files[usize::from(file) % files.len()];
    let (mut blocks, mut items) = unpack(&file.1);
    let number = usize::from(block) % blocks.len();
    let block = &mut blocks[number];
    let start = (usize::from(offset) + 256 * usize::from(mode >> 4)) % block.len();
    let end = if mode & 1 == 1 { block.len() } else { block.len().min(start + bytes.len()) };
    if mode & 0x0E == 0x0E && bytes.len() >= 8 {
        items = word(bytes);
    } else {
        block.splice(start..end, bytes.iter().copied());
    }
    SAMPLE.exercise(file, &pack(&blocks, items), effort);
});
