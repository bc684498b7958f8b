//! The verification of one file.
//!
//! An index is a set of (key, record) pairs, and the records say what that set must be. One pass
//! over each side sums the hashes of the pairs, field by field, in memory that does not grow with
//! the file. Only a field whose sums differ is gone through again, with a look-up for each pair.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::hash::BuildHasher;

use foldhash::quality::RandomState;

use super::{FileCounts, Finding, damage};
use crate::database::Snapshot;
use crate::index::{self, DELETED, Key, NULL_KEY};
use crate::leaf::Leaf;
use crate::postings::segment_of;
use crate::procedure::Procedure;
use crate::record::{RecordBuilder, RecordView};
use crate::{FieldCode, FileDefinition, RecordNumber};
use m204_values::ebcdic::CodePage;
use m204_values::message::Fault;

pub(super) struct FileCheck<'c> {
    snapshot: &'c Snapshot,
    definition: &'c FileDefinition,
    code_page: CodePage,
    tell: &'c mut dyn FnMut(Finding),
    hasher: RandomState,
    /// For each field, the sum of hashes from the records less the sum from the index.
    /// Deleted records count as a field.
    balances: BTreeMap<FieldCode, u64>,
    /// Whether all the records could be read.
    has_all_records: bool,
    counts: FileCounts,
}

impl<'c> FileCheck<'c> {
    pub fn new(
        snapshot: &'c Snapshot,
        definition: &'c FileDefinition,
        code_page: CodePage,
        tell: &'c mut dyn FnMut(Finding),
    ) -> Self {
        let (hasher, balances, counts) = Default::default();
        Self {
            snapshot,
            definition,
            code_page,
            tell,
            hasher,
            balances,
            has_all_records: true,
            counts,
        }
    }

    pub fn run(mut self) -> Result<FileCounts, Fault> {
        self.read_procedures()?;
        self.read_records()?;
        self.read_indexes()?;
        self.balances.retain(|_, balance| *balance != 0);
        if !self.balances.is_empty() {
            self.find_missing_entries()?;
            self.find_false_entries()?;
        }
        Ok(self.counts)
    }

    fn read_procedures(&mut self) -> Result<(), Fault> {
        let file = self.definition.name;
        for name in self.snapshot.procedure_names(file)? {
            match self.snapshot.entry::<Procedure>(file, &name) {
                Ok(Some(_)) => self.counts.procedures += 1,
                _ => self.complain(format_args!("procedure {name} is damaged")),
            }
        }
        Ok(())
    }

    fn read_records(&mut self) -> Result<(), Fault> {
        let (mut next, mut has_damage, mut builder) = (0, false, RecordBuilder::default());
        self.snapshot.blocks(self.definition.name, |block| {
            let Some(block) = block else {
                has_damage = true;
                return Ok(());
            };
            let (first, last) = (block.first(), block.first().wrapping_sub(1));
            match std::mem::take(&mut has_damage) {
                true if next < first => {
                    self.lose(format_args!("records {next} to {last} are damaged"))
                }
                true => self.lose(format_args!("a block before record {first} is damaged")),
                false if next < first => {
                    self.lose(format_args!("records {next} to {last} are missing"))
                }
                false if next > first => self.lose(format_args!("record {first} is stored twice")),
                false => {}
            }
            next = block.end();
            block
                .records()
                .try_for_each(|(number, record)| self.read_record(number, record, &mut builder))
        })?;
        if has_damage {
            self.lose(format_args!("the records from {next} on are damaged"));
        }
        Ok(())
    }

    fn read_record(
        &mut self,
        number: RecordNumber,
        record: Option<RecordView<'_>>,
        builder: &mut RecordBuilder,
    ) -> Result<(), Fault> {
        if let Some(record) = record {
            self.counts.records += 1;
            for (code, value) in record.pairs() {
                builder.push(code, value);
                if self.definition.field_with_code(code).is_none() {
                    self.complain(format_args!(
                        "record {number} has the unknown field code {}",
                        code.0
                    ));
                }
            }
            // The directory and the digits of numbers must be those that the values give.
            if builder.finish()? != record {
                self.complain(format_args!("record {number} does not agree with its own values"));
            }
        }
        for (field, key) in self.keys_of(record) {
            let balance = self.balances.entry(field).or_default();
            *balance = balance.wrapping_add(self.hasher.hash_one((&key[..], number)));
        }
        Ok(())
    }

    fn read_indexes(&mut self) -> Result<(), Fault> {
        let mut last = (FieldCode(0), Key::new(), 0);
        self.snapshot.leaves(self.definition.name, |name, leaf| {
            let (Some((field, (last_key, segment))), Some(leaf)) = (name.clone(), leaf) else {
                let what = name
                    .map_or("a damaged key".into(), |(field, (key, _))| self.describe(field, &key));
                self.complain(format_args!("the index entries up to {what} are damaged"));
                return Ok(());
            };
            let is_unique =
                self.definition.field_with_code(field).is_some_and(|field| field.attributes.unique);
            let (mut sum, mut is_in_order, mut is_first) = (0_u64, true, true);
            for_each_pair(leaf, |key, number| {
                sum = sum.wrapping_add(self.hasher.hash_one((key, number)));
                self.counts.index_entries += u64::from(field != DELETED);
                // The records of one key and one segment lie in one leaf.
                let start = if std::mem::take(&mut is_first) { number & !0xFFFF } else { number };
                is_in_order &= (last.0, &last.1[..], last.2) < (field, key, start);
                if (last.0, &last.1[..]) != (field, key) {
                    last = (field, key.into(), number);
                } else if is_unique && !index::is_range_key(key) {
                    let (first, what) = (last.2, self.describe(field, key));
                    self.complain(format_args!(
                        "the index has records {first} and {number} under {what}, which is UNIQUE"
                    ));
                }
                last.2 = number;
            });
            if !is_in_order || (&last.1, segment_of(last.2).into()) != (&last_key, segment) {
                let what = self.describe(field, &last_key);
                self.complain(format_args!("the index entries up to {what} are out of order"));
            }
            let balance = self.balances.entry(field).or_default();
            *balance = balance.wrapping_sub(sum);
            Ok(())
        })
    }

    fn find_missing_entries(&mut self) -> Result<(), Fault> {
        let file = self.definition.name;
        self.snapshot.blocks(file, |block| {
            for (number, record) in block.into_iter().flat_map(|block| block.records()) {
                for (field, key) in self.keys_of(record) {
                    // A leaf that cannot be read has been reported.
                    if self.balances.contains_key(&field)
                        && self
                            .snapshot
                            .first_indexed((file, field), &key, number)
                            .is_ok_and(|found| found != Some(number))
                    {
                        let what = self.describe(field, &key);
                        self.complain(format_args!("the index lacks record {number} under {what}"));
                    }
                }
            }
            Ok(())
        })
    }

    fn find_false_entries(&mut self) -> Result<(), Fault> {
        let file = self.definition.name;
        self.snapshot.leaves(file, |name, leaf| {
            let suspect =
                name.map(|(field, _)| field).filter(|field| self.balances.contains_key(field));
            let Some((field, leaf)) = suspect.zip(leaf) else { return Ok(()) };
            for_each_pair(leaf, |key, number| {
                let block = self.snapshot.block(file, number).ok().flatten();
                let why = match block.filter(|block| number < block.end()) {
                    // Records that cannot be read have been reported, and their entries may be right.
                    None if !self.has_all_records => return,
                    None => "there is no such record",
                    Some(block) => match block.record(number) {
                        record if self.keys_of(record).contains(&(field, key.into())) => return,
                        None => "the record is deleted",
                        _ if field == DELETED => "the record exists",
                        _ => "the record lacks that value",
                    },
                };
                let what = self.describe(field, key);
                self.complain(format_args!(
                    "the index has record {number} under {what}, but {why}"
                ));
            });
            Ok(())
        })
    }

    /// Each key under which an index must have a record, once.
    fn keys_of(&self, record: Option<RecordView<'_>>) -> Vec<(FieldCode, Key)> {
        let Some(record) = record else { return vec![(DELETED, NULL_KEY.into())] };
        let (mut keys, mut key) = (Vec::new(), Key::new());
        for (code, value) in record.pairs() {
            if let Some(field) = self.definition.field_with_code(code) {
                index::for_each_key(&field.attributes, value, &mut key, |key| {
                    keys.push((code, key.into()))
                });
            }
        }
        keys.sort_unstable();
        keys.dedup();
        keys
    }

    fn describe(&self, field: FieldCode, key: &[u8]) -> String {
        match self.definition.field_with_code(field) {
            Some(field) => {
                format!("{} = {}", field.name, self.code_page.decode(&index::value_of(key)))
            }
            None if field == DELETED => "the deleted records".into(),
            None => "a field that is not defined".into(),
        }
    }

    fn lose(&mut self, what: impl Display) {
        self.has_all_records = false;
        self.complain(what);
    }

    fn complain(&mut self, what: impl Display) {
        (self.tell)(damage(format!("file {}: {what}", self.definition.name)));
    }
}

fn for_each_pair(leaf: Leaf<'_>, mut visit: impl FnMut(&[u8], RecordNumber)) {
    let mut key = Key::new();
    for at in 0..leaf.count() {
        leaf.copy_key(at, &mut key);
        leaf.postings(at..at + 1).for_each(|number| visit(&key, number));
    }
}
