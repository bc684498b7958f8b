//! Upgrading a region of format version 1.
//!
//! Its files are loaded into a new region, whose data file then takes the old one's name. Until that
//! moment the old one is only read, so a kill or an error loses nothing.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::OnceLock;

use m204_values::message::{Code, Fault};

use crate::database::{EntryKind, Outdated, Snapshot};
use crate::procedure::Procedure;
use crate::{BulkLoad, FieldCode, FileDefinition, FileName, GroupDefinition, Store};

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
    old.replace(|snapshot, directory| {
        let (mut files, mut groups, mut has_strays) = (BTreeSet::new(), Vec::new(), false);
        snapshot.subjects(|subject| match subject {
            EntryKind::Header => {}
            EntryKind::Definition(file) | EntryKind::Contents(file, _) => _ = files.insert(file),
            EntryKind::Group(name) => groups.push(name),
            EntryKind::Unknown => has_strays = true,
        })?;
        if has_strays {
            return Err(damaged("the key of an entry".into()));
        }
        let new = Store::open(directory, Some(code_page))?;
        for name in groups {
            new.put_group(name, snapshot.entry::<GroupDefinition>(name, "")?.as_ref())?;
        }
        let total = files.iter().map(|&file| snapshot.block_count(file)).sum::<Result<_, _>>()?;
        let mut done = 0;
        files.into_iter().try_for_each(|file| {
            copy_file(snapshot, file, &new, || {
                done += 1;
                progress.iter_mut().for_each(|progress| progress(done, total));
            })
        })
    })
}

/// Copies a file's definition, procedures and records. Its indexes are built anew.
fn copy_file(
    old: &Snapshot,
    file: FileName,
    new: &Store,
    mut count_block: impl FnMut(),
) -> Result<(), Fault> {
    let definition = old
        .entry::<FileDefinition>(file, "")?
        .filter(|own| own.name == file && own.is_well_formed());
    let mut load = BulkLoad::replacing(
        new,
        definition.ok_or_else(|| damaged(format!("the definition of {file}")))?,
    )?;
    for name in old.procedure_names(file)? {
        let procedure = old.entry::<Procedure>(file, &name)?;
        load.put_procedure(
            &name,
            &procedure.ok_or_else(|| damaged(format!("procedure {name} of file {file}")))?,
        )?;
    }
    old.sealed_blocks(file, |block| {
        let next = load.record_number();
        let records =
            block.filter(|&(first, _)| first == next).and_then(|(_, bytes)| records_of(bytes));
        for record in records
            .ok_or_else(|| damaged(format!("the block of file {file} with record {next}")))?
        {
            match record {
                Some(pairs) => load.put_record(&pairs)?,
                None => load.put_deleted()?,
            }
        }
        count_block();
        Ok(())
    })?;
    load.commit()
}

fn damaged(what: String) -> Fault {
    Fault::new(Code::Store, format!("{what} is damaged"))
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
