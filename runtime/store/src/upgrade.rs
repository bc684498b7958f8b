//! Upgrading a region of format version 1.
//!
//! Its files are loaded into a new region, whose data file then takes the old one's name. Until that
//! moment the old one is only read, so a kill or an error loses nothing.
//!
//! What is damaged is carried over as damaged, so that the rest of the region stays in use and a
//! RESTORE can mend the file.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::OnceLock;

use m204_values::message::Fault;

use crate::database::{EntryKind, Outdated, Snapshot};
use crate::{BulkLoad, FieldCode, FileDefinition, RecordNumber, Store};

/// Is told how much of an upgrade is done and of how much, until it is dropped at the end.
pub type UpgradeProgress = Box<dyn FnMut(u64, u64)>;

static WATCHER: OnceLock<fn(&Path) -> UpgradeProgress> = OnceLock::new();

/// Has `watcher` called with the folder of each region that this process begins to upgrade.
pub fn watch_upgrades(watcher: fn(&Path) -> UpgradeProgress) {
    WATCHER.get_or_init(|| watcher);
}

pub(crate) fn upgrade(old: Outdated) -> Result<(), Fault> {
    let (code_page, mut progress) =
        (old.code_page, WATCHER.get().map(|watcher| watcher(&old.directory)));
    old.replace(|old, directory| {
        let (new, mut converted) = (Store::open(directory, Some(code_page))?, BTreeSet::new());
        let files = old.names()?.into_iter().filter_map(|name| {
            old.entry::<FileDefinition>(name, "")
                .ok()?
                .filter(|own| own.name == name && own.is_well_formed())
        });
        let files: Vec<_> = files.collect();
        let total = files.iter().map(|file| old.block_count(file.name)).sum::<Result<_, _>>()?;
        for definition in files {
            let name = definition.name;
            convert_file(old, BulkLoad::replacing(&new, definition)?, |first| {
                converted.insert((name, first));
                progress.iter_mut().for_each(|show| show(converted.len() as u64, total));
            })?;
        }
        // Definitions, groups and procedures have kept their form.
        let mut writer = new.database()?.writer()?;
        old.for_each_entry(|key, value| match EntryKind::of(key) {
            EntryKind::Header | EntryKind::Leaf(_) => Ok(()),
            EntryKind::Block(file, Some(first)) if converted.contains(&(file, first)) => Ok(()),
            EntryKind::Block(..) => writer.put_damaged(key, value),
            _ => writer.put(key, value),
        })?;
        writer.commit()
    })
}

/// Loads a file's sound blocks, and tells `note` the first record of each. The indexes are built anew.
fn convert_file(
    old: &Snapshot,
    mut load: BulkLoad<'_>,
    mut note: impl FnMut(RecordNumber),
) -> Result<(), Fault> {
    let (definition, mut is_whole) = (load.definition().clone(), true);
    let is_defined = |pairs: &Pairs<'_>| {
        pairs.iter().all(|&(code, _)| definition.field_with_code(code).is_some())
    };
    old.sealed_blocks(definition.name, |block| {
        let block = block.and_then(|(first, bytes)| Some((first, records_of(bytes)?)));
        let is_sound = |(first, records): &(_, Vec<_>)| {
            *first >= load.record_number() && records.iter().flatten().all(is_defined)
        };
        let Some((first, records)) = block.filter(is_sound) else {
            is_whole = false;
            return Ok(());
        };
        is_whole &= load.skip_to(first) == 0;
        note(first);
        records.iter().try_for_each(|record| match record {
            Some(pairs) => load.put_record(pairs),
            None => load.put_deleted(),
        })
    })?;
    if !is_whole {
        load.abandon_indexes()?;
    }
    load.commit()
}

type Pairs<'b> = Vec<(FieldCode, &'b [u8])>;

/// The records of a block of version 1, with `None` for a deleted one. docs/formats.md has the layout.
fn records_of(block: &[u8]) -> Option<Vec<Option<Pairs<'_>>>> {
    let record =
        |index| match block.get(word(block, 8 + 4 * index)?..word(block, 12 + 4 * index)?)? {
            [] => Some(None),
            record => pairs_of(record).map(Some),
        };
    (0..word(block, 4)?).map(record).collect()
}

fn pairs_of(record: &[u8]) -> Option<Pairs<'_>> {
    let (groups, mut cells) = (word(record, 0)? & 0xFFFF, Vec::new());
    let mut run = 4 + 6 * groups;
    for group in 0..groups {
        let present = word(record, 4 + 6 * group)?;
        for bit in (0..usize::BITS - present.leading_zeros()).filter(|bit| present >> bit & 1 != 0)
        {
            let code = FieldCode(u16::try_from(32 * group + bit as usize).ok()?);
            for slot in (word(record, run)?..word(record, run + 4)?).step_by(4) {
                cells.push((word(record, slot)?, code));
            }
            run += 4;
        }
    }
    cells.sort_unstable();
    let text = |cell: usize| record.get(cell + 1..cell + 1 + usize::from(*record.get(cell)?));
    cells.into_iter().map(|(cell, code)| Some((code, text(cell)?))).collect()
}

fn word(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?) as usize)
}
