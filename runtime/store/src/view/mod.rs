//! Reading files: an overlay seen over its snapshot.

mod find;
mod sort;
mod step;
mod walk;

use std::sync::Arc;

use m204_values::collation::Collation;
use m204_values::memory;
use m204_values::message::Fault;
use roaring::RoaringBitmap;

pub use find::FindEffort;
pub use sort::{Order, SortKey};
pub(crate) use walk::{SharedWalk, Walk, Walks};

use crate::database::{Snapshot, require_snapshot};
use crate::index::{self, Index};
use crate::rows::RowList;
use crate::{
    Attributes, Cursor, FieldCode, FileDefinition, Overlay, Record, RecordNumber, RecordSet, Rows,
    Set, parallel,
};

/// What an update unit sees at one moment. A view changes nothing, and any number of threads can
/// search, scan and sort through copies of it at once.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub(crate) snapshot: Option<&'a Arc<Snapshot>>,
    pub(crate) overlay: &'a Overlay,
}

/// A set of records that can outlive its update unit, with their snapshot and uncommitted changes.
pub struct DetachedSet {
    pub(crate) snapshot: Arc<Snapshot>,
    pub(crate) overlay: Overlay,
    pub(crate) set: Set,
}

impl<'a> View<'a> {
    /// Copies what is needed to read `set`, which has the order of each sorted file unless it has
    /// one of its own. The copy numbers `files` from 0, in their order.
    pub fn detach(self, files: &[usize], set: &Set) -> Result<DetachedSet, Fault> {
        let (snapshot, overlay) =
            (self.snapshot()?.clone(), self.overlay.copy_for(files, &set.records())?);
        let mut set = self.in_file_order(files, set.clone())?;
        set.refile(|file| {
            files.iter().position(|&own| own == file).map(|file| (file, overlay.end_of(file)))
        });
        Ok(DetachedSet { snapshot, overlay, set })
    }

    pub fn all_records(self, files: &[usize]) -> Result<RecordSet, Fault> {
        files
            .iter()
            .map(|&file| Ok((file, self.existing(file)?)))
            .collect::<Result<_, _>>()
            .map(RecordSet)
    }

    /// The distinct values that an indexed field has in `files`.
    pub fn values(self, files: &[usize], order: Order) -> Result<Set, Fault> {
        Ok(Set::Values(Rows::of(Walk::new(self, files, None, order)?.read_all(self)?)))
    }

    /// Puts the records of each sorted file in the order of its key, unless the set has an order.
    pub fn in_file_order(self, files: &[usize], set: Set) -> Result<Set, Fault> {
        let is_sorted = |file| self.definition(file).organization.is_sorted();
        let (Set::Records(records), true) = (&set, files.iter().any(|&file| is_sorted(file)))
        else {
            return Ok(set);
        };
        let mut list = RowList::default();
        for &file in files {
            let key = self.definition(file).key().filter(|_| is_sorted(file));
            let key = SortKey {
                codes: vec![key.map(|key| key.code); file + 1],
                collation: key.map_or(Collation::Character, |key| key.attributes.collation()),
                descending: false,
                each: false,
            };
            let own = RecordSet([(file, records.of(file))].into());
            let mut walk = Walk::new(self, &[file], Some(own), Order::by(key, &[], &[]))?;
            list.append_keyed(walk.read_all(self)?);
        }
        Ok(Set::Rows(Rows::of(list)))
    }

    pub(crate) fn existing(self, file: usize) -> Result<RoaringBitmap, Fault> {
        let mut records = RoaringBitmap::new();
        records.insert_range(0..self.overlay.files[file].end);
        Ok(records - self.deleted(file)?)
    }

    fn deleted(self, file: usize) -> Result<RoaringBitmap, Fault> {
        let deleted =
            self.index(file, index::DELETED)?.records(&index::only(index::NULL_KEY.into()))?;
        Ok(deleted | &self.overlay.files[file].holes)
    }

    #[inline]
    pub(crate) fn index(self, file: usize, field: FieldCode) -> Result<Index<'a>, Fault> {
        let file = &self.overlay.files[file];
        let snapshot = if file.committed_end == 0 { None } else { Some(&**self.snapshot()?) };
        Ok(Index {
            snapshot,
            name: (file.definition.name, field),
            changes: &file.index,
            end: file.end,
        })
    }

    fn definition(self, file: usize) -> &'a FileDefinition {
        &self.overlay.files[file].definition
    }

    fn attributes(self, file: usize, field: FieldCode) -> Option<&'a Attributes> {
        Some(&self.definition(file).field_with_code(field)?.attributes)
    }

    pub(crate) fn snapshot(self) -> Result<&'a Arc<Snapshot>, Fault> {
        require_snapshot(self.snapshot)
    }

    /// Gives `visit` each of `records` that exists, in the order of their numbers.
    #[inline]
    fn for_each_record(
        self,
        file: usize,
        records: RoaringBitmap,
        mut visit: impl FnMut(RecordNumber, Record<'_>) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let mut cursor = Cursor::over(file, records);
        while cursor.advance(self)?
            && let Some((_, number)) = cursor.position()
        {
            memory::require_room()?;
            visit(number, cursor.record(&self.overlay.drafts))?;
        }
        Ok(())
    }
}

/// Cuts `records` into runs, one for each core that they can keep busy.
fn cut(mut records: RoaringBitmap) -> Vec<RoaringBitmap> {
    let (count, mut runs) = (records.len(), Vec::new());
    let parts = parallel::parts_for(count) as u64;
    for start in (1..parts)
        .rev()
        .filter_map(|part| records.select((count * part / parts) as u32))
        .collect::<Vec<_>>()
    {
        let mut last = records.clone();
        last.remove_range(..start);
        records.remove_range(start..);
        runs.push(last);
    }
    runs.push(records);
    runs.reverse();
    runs
}
