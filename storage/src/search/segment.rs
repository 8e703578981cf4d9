//! A segment: which object each of its documents stands for, and which documents are deleted.
//!
//! Its first block has the object of each document. The second has the documents in the order of their objects.
//! The others belong to the kind of index.

use std::sync::{Arc, Mutex, OnceLock};

use super::blocks::{Block, Blocks};
use super::{Content, SecondaryIndex, failure};
use crate::error::Result;
use crate::files::{BlockFile, Folder};
use crate::generation::manifest::SegmentEntry;
use crate::ids::Id;
use crate::parallel::locked;

/// The number of a document in its segment.
pub(super) type Doc = u32;

#[derive(Clone)]
pub(super) struct Segment {
    blocks: Blocks,
    /// A bit for each document, and how many are set.
    deleted: Option<Blocks>,
    pub group: usize,
    /// Whether it is too large to be merged with others.
    pub is_full: bool,
    /// What has been opened, and the lock for opening it.
    content: Arc<(OnceLock<Box<Content>>, Mutex<()>)>,
}

/// A segment's documents.
#[derive(Clone)]
pub(super) struct Documents {
    objects: Block,
    order: Block,
    deleted: Block,
    /// How many are not deleted.
    pub live: usize,
}

impl Segment {
    /// The segment of some objects and what a builder has made of them.
    pub fn new(
        folder: Option<&Folder>,
        kind: &dyn SecondaryIndex,
        (group, is_full): (usize, bool),
        objects: &[Id],
        content: Vec<Block>,
    ) -> Result<Self> {
        let mut order = Vec::from_iter(0..objects.len() as Doc);
        order.sort_by_key(|doc| objects[*doc as usize]);
        let own = [
            Vec::from_iter(objects.iter().flat_map(|object| object.bits().to_le_bytes())),
            Vec::from_iter(order.into_iter().flat_map(Doc::to_le_bytes)),
        ];
        let blocks = own.into_iter().map(Block::new).chain(content).collect();
        let blocks = Blocks::new(folder, kind.label(), blocks, objects.len())?;
        Ok(Self { blocks, deleted: None, group, is_full, content: Arc::default() })
    }

    pub fn open(folder: &Folder, entry: &SegmentEntry) -> Result<Self> {
        Ok(Self {
            blocks: Blocks::open(folder, &entry.file)?,
            deleted: entry.deleted.as_ref().map(|name| Blocks::open(folder, name)).transpose()?,
            group: entry.group,
            is_full: entry.is_full,
            content: Arc::default(),
        })
    }

    pub fn entry(&self) -> Option<SegmentEntry> {
        let name = |blocks: &Blocks| Some(blocks.file()?.name().to_owned());
        let (deleted, group, is_full) =
            (self.deleted.as_ref().and_then(name), self.group, self.is_full);
        Some(SegmentEntry { file: name(&self.blocks)?, deleted, group, is_full })
    }

    pub fn files(&self) -> impl Iterator<Item = &Arc<BlockFile>> {
        self.deleted.iter().chain([&self.blocks]).filter_map(Blocks::file)
    }

    pub fn is_in_memory(&self) -> bool {
        self.blocks.file().is_none()
    }

    pub fn len(&self) -> usize {
        self.blocks.items()
    }

    pub fn live(&self) -> usize {
        self.len().saturating_sub(self.deleted.as_ref().map_or(0, Blocks::items))
    }

    pub fn documents(&self) -> Result<Documents> {
        let len = self.len();
        let deleted = self.deleted.as_ref().map(|bits| bits.sized(0, len.div_ceil(8)));
        Ok(Documents {
            objects: self.blocks.sized(0, len.saturating_mul(size_of::<Id>()))?,
            order: self.blocks.sized(1, len * size_of::<Doc>())?,
            deleted: deleted.transpose()?.unwrap_or_else(Block::empty),
            live: self.live(),
        })
    }

    /// Makes its deleted documents those of some others, which are its own or the first of them.
    pub fn delete_as(&mut self, documents: &Documents, folder: Option<&Folder>) -> Result<()> {
        let mut bits = documents.deleted.to_vec();
        bits.resize(self.len().div_ceil(8), 0);
        let count = documents.len() - documents.live;
        let bits = || Blocks::new(folder, "deleted", vec![Block::new(bits)], count);
        self.deleted = (count > 0).then(bits).transpose()?;
        Ok(())
    }

    /// Its content, if that has been opened and is of a type.
    #[inline]
    pub fn opened<T: 'static>(&self) -> Option<&T> {
        self.content.0.get()?.downcast_ref()
    }

    pub fn content(&self, kind: &dyn SecondaryIndex) -> Result<&Content> {
        let (content, opening) = &*self.content;
        if content.get().is_none() {
            let _opening = locked(opening);
            if content.get().is_none() {
                let blocks = (2..self.blocks.len()).map(|number| self.blocks.get(number));
                let opened = kind.open(self.group, self.len(), blocks.collect::<Result<_>>()?)?;
                content.get_or_init(|| opened);
            }
        }
        content.get().map(|content| &**content).ok_or_else(|| failure("a segment is not open"))
    }
}

impl Documents {
    pub fn len(&self) -> usize {
        self.objects.len() / size_of::<Id>()
    }

    /// The object of a document, or null if there is no such document.
    pub fn object(&self, doc: Doc) -> Id {
        let bytes = self.objects.as_chunks().0.get(doc as usize);
        bytes.map_or(Id::NULL, |bytes| Id::from_bits(u64::from_le_bytes(*bytes)))
    }

    #[inline]
    pub fn is_live(&self, doc: Doc) -> bool {
        self.deleted.get(doc as usize / 8).is_none_or(|bits| bits >> (doc % 8) & 1 == 0)
    }

    /// The documents that are not deleted, in order.
    pub fn live(&self) -> impl Iterator<Item = Doc> {
        let len = self.len() as Doc;
        let of_word = move |first: Doc| {
            let bytes = self.deleted.get(first as usize / 8..).unwrap_or_default();
            let bytes = std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0));
            let mut bits =
                !u64::from_le_bytes(bytes) & u64::MAX >> (first + 64).saturating_sub(len);
            (0..bits.count_ones()).map(move |_| {
                let doc = first + bits.trailing_zeros();
                bits &= bits - 1;
                doc
            })
        };
        (0..len).step_by(64).flat_map(of_word)
    }

    pub fn live_objects(&self) -> impl Iterator<Item = Id> {
        self.live().map(|doc| self.object(doc))
    }

    /// The live documents of some objects, which ascend.
    pub fn of(&self, objects: &[Id]) -> Vec<Doc> {
        let (mut order, mut docs) = (self.order.as_chunks().0, Vec::new());
        let object_at = |doc: &[u8; 4]| self.object(Doc::from_le_bytes(*doc));
        for object in objects {
            let mut reach = 1;
            while order.get(reach).is_some_and(|doc| object_at(doc) < *object) {
                reach *= 2;
            }
            let near = &order[..order.len().min(reach + 1)];
            order = &order[near.partition_point(|doc| object_at(doc) < *object)..];
            let own = order.iter().take_while(|doc| object_at(doc) == *object);
            docs.extend(own.map(|doc| Doc::from_le_bytes(*doc)).filter(|doc| self.is_live(*doc)));
        }
        docs
    }

    fn flipping(&self, mut bits: Vec<u8>, docs: &[Doc], live: usize) -> Self {
        docs.iter().for_each(|doc| bits[*doc as usize / 8] ^= 1 << (doc % 8));
        Self { deleted: Block::new(bits), live, ..self.clone() }
    }

    /// The same with some live ones deleted.
    pub fn without(&self, docs: &[Doc]) -> Self {
        let mut bits = self.deleted.to_vec();
        bits.resize(self.len().div_ceil(8), 0);
        self.flipping(bits, docs, self.live.saturating_sub(docs.len()))
    }

    /// The same with all deleted but some.
    pub fn only(&self, docs: &[Doc]) -> Self {
        self.flipping(vec![u8::MAX; self.len().div_ceil(8)], docs, docs.len())
    }
}
