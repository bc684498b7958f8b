//! Adding many records to a file in one transaction.
//!
//! An update unit keeps its records so that it can read them back. A load never reads them, so it
//! writes each block as it fills, and keeps only the changes to the indexes.
//! What it leaves is what STORE RECORD would have left.

mod replacing;

use std::collections::BTreeMap;
use std::sync::Arc;

use super::block::BlockBuilder;
use super::breach::{self, Breach};
use super::database::{Snapshot, Writer};
use super::index::IndexChanges;
use super::lock_files::FileLock;
use super::record::RecordBuilder;
use super::{
    Attribute, FieldCode, FileDefinition, FileName, GroupDefinition, Organization, RecordNumber,
    Store, index,
};
use m204_values::ebcdic::CodePage;
use m204_values::message::{Code, Fault};
use m204_values::text::MAX_LENGTH;

/// A load under way. Dropping it undoes all that it did.
pub struct BulkLoad<'a> {
    writer: Writer<'a>,
    definition: FileDefinition,
    code_page: CodePage,
    /// The record that is being put together, and its number.
    record: RecordBuilder,
    number: RecordNumber,
    /// By field code: the last record that had the field, and how often it did.
    counts: Vec<(RecordNumber, usize)>,
    block: BlockBuilder,
    index: IndexChanges,
    /// What the region had before the load, if the file had records.
    earlier: Option<Snapshot>,
    _lock: Option<Arc<FileLock>>,
}

/// Why a value was not added.
#[derive(Debug)]
pub struct RejectedValue {
    pub fault: Fault,
    /// If the field is UNIQUE, the record that has the value.
    pub holder: Option<RecordNumber>,
}

impl From<Fault> for RejectedValue {
    fn from(fault: Fault) -> Self {
        Self { fault, holder: None }
    }
}

impl<'a> BulkLoad<'a> {
    /// Takes the region's update lock. With `may_create`, a missing file begins with no fields.
    pub fn begin(store: &'a Store, name: FileName, may_create: bool) -> Result<Self, Fault> {
        let database = store.database()?;
        let lock = database.lock()?;
        let snapshot = database.snapshot()?;
        let definition = match snapshot.entry(name, "")? {
            Some(definition) => definition,
            None if snapshot.entry::<GroupDefinition>(name, "")?.is_some() => {
                let text = format!("{name} is a group; records are loaded into one of its files");
                return Err(Fault::new(Code::File, text));
            }
            None if may_create => {
                let mut definition =
                    FileDefinition::new(name, Organization::default(), BTreeMap::new());
                definition.initialize(false, None)?;
                definition
            }
            None => {
                let text = format!("file {name} does not exist in this region");
                return Err(
                    Fault::new(Code::Undefined, text).suggesting(name.as_ref(), snapshot.names()?)
                );
            }
        };
        definition.require_initialized()?;
        // The last block is filled up, so that many small loads leave no trail of small blocks.
        let (mut block, mut number) = (BlockBuilder::default(), 0);
        if let Some(last) = snapshot.block(name, RecordNumber::MAX)? {
            number = last.end();
            // A block that would not come out the same is left as it is.
            if !last.records().all(|(number, record)| block.push(number, record)) {
                block = BlockBuilder::default();
            }
        }
        let earlier = (number > 0).then_some(snapshot);
        Ok(Self { block, earlier, ..Self::at(number, store, database.writer()?, definition, lock) })
    }

    fn at(
        number: RecordNumber,
        store: &Store,
        writer: Writer<'a>,
        definition: FileDefinition,
        lock: Option<Arc<FileLock>>,
    ) -> Self {
        Self {
            writer,
            definition,
            code_page: store.code_page(),
            record: RecordBuilder::default(),
            number,
            counts: Vec::new(),
            block: BlockBuilder::default(),
            index: IndexChanges::default(),
            earlier: None,
            _lock: lock,
        }
    }

    pub fn definition(&self) -> &FileDefinition {
        &self.definition
    }

    /// The number of the record that is being put together.
    pub fn record_number(&self) -> RecordNumber {
        self.number
    }

    pub fn define_field(
        &mut self,
        name: &str,
        attributes: &[Attribute],
    ) -> Result<FieldCode, Fault> {
        self.definition.define_field(name, attributes)?;
        self.definition.field(name).map(|field| field.code).ok_or_else(unknown_field)
    }

    /// Adds an occurrence at the end of the record. One that is refused changes nothing.
    pub fn add(&mut self, code: FieldCode, value: &[u8]) -> Result<(), RejectedValue> {
        let field = self.definition.field_with_code(code).ok_or_else(unknown_field)?;
        let (attributes, number) = (&field.attributes, self.number);
        if value.len() > MAX_LENGTH {
            let (name, length) = (&field.name, value.len());
            let text =
                format!("{name} has {length} characters, and a value has at most {MAX_LENGTH}");
            return Err(Fault::new(Code::Limit, text).into());
        }
        // No statement can give a record a null key: STORE RECORD leaves it out.
        if attributes.is_file_key && value.is_empty() {
            return Ok(());
        }
        let value = attributes.stored_form(value);
        let is_looked_up = attributes.unique || (attributes.invisible && attributes.is_indexed());
        let last_holder = is_looked_up.then(|| self.index.last_under(field, &value)).flatten();
        // An INVISIBLE field is no more than its index, which has a record under a value once.
        let is_in_record = || {
            let is_same = |(own, old)| own == code && index::are_alike(attributes, old, &value);
            if is_looked_up {
                last_holder == Some(number)
            } else {
                self.record.pairs().any(is_same)
            }
        };
        if attributes.invisible && is_in_record() {
            return Ok(());
        }
        let holder = match (last_holder, &self.earlier) {
            _ if !attributes.unique => None,
            (None, Some(earlier)) => earlier.first_indexed(
                (self.definition.name, code),
                &index::value_key(attributes, &value),
                0,
            )?,
            (holder, _) => holder.filter(|&holder| holder != number),
        };

        let at = usize::from(code.0);
        if self.counts.len() <= at {
            self.counts.resize(at + 1, (number, 0));
        }
        let count = match self.counts[at] {
            (last, count) if last == number => count + 1,
            _ => 1,
        };
        if let Some(breach) = Breach::of(attributes, &value, count).or(holder.map(Breach::Unique)) {
            let (name, value) = (&field.name, self.code_page.decode(&value));
            let text = format!("a record cannot have {name} = {value}: {breach}");
            let holder = holder.filter(|_| matches!(breach, Breach::Unique(_)));
            return Err(RejectedValue { fault: Fault::new(breach.code(), text), holder });
        }

        self.counts[at] = (number, count);
        self.record.push(code, &value);
        self.index.note(field, &value, number, true);
        Ok(())
    }

    /// Ends the record. After a refusal the load can go on to find more, but must not be committed.
    pub fn store(&mut self) -> Result<(), Fault> {
        let number = self.number;
        let admitted = breach::admit_record(&self.definition, number, &self.record);
        self.number = number.saturating_add(1);
        admitted.inspect_err(|_| self.record.clear())?;
        self.append(number, false)
    }

    /// Writes the record that has been put together, or a deleted one, as record `number`.
    #[inline]
    fn append(&mut self, number: RecordNumber, is_deleted: bool) -> Result<(), Fault> {
        let name = self.definition.name;
        let record = if is_deleted { None } else { Some(self.record.finish()?) };
        self.writer.append_record(name, &mut self.block, number, record)
    }

    /// Makes the records, their index entries and any new fields durable together.
    pub fn commit(mut self) -> Result<(), Fault> {
        let name = self.definition.name;
        self.writer.put_entry(name, "", Some(&self.definition))?;
        self.writer.put_block(name, &mut self.block)?;
        self.index.write(name, &mut self.writer)?;
        self.writer.commit()
    }
}

fn unknown_field() -> Fault {
    Fault::new(Code::Internal, "a load names a field that its file lacks")
}

#[cfg(test)]
mod tests;
