//! The constraints that an update must meet, and what a request can learn of one that failed.

use m204_values::message::Fault;

use super::UpdateUnit;
use crate::breach::Breach;
use crate::{Field, FileName, RecordNumber, index};

/// An update that was refused for the sake of a UNIQUE or AT-MOST-ONE field.
#[derive(Clone)]
pub struct Conflict {
    pub statement: &'static str,
    pub file: FileName,
    pub record: RecordNumber,
    pub field: String,
    pub value: Vec<u8>,
    pub violation: Violation,
}

#[derive(Clone)]
pub enum Violation {
    Unique { holder: RecordNumber },
    AtMostOne { original: Vec<u8> },
}

/// How a value comes to a field of a record.
pub(super) struct Attempt<'a> {
    pub statement: &'static str,
    /// How many occurrences there would then be.
    pub count: usize,
    /// The first occurrence that the record has now.
    pub original: Option<&'a [u8]>,
}

impl UpdateUnit<'_> {
    /// The last update that a constraint refused, until it is forgotten.
    pub fn conflict(&self) -> Option<Conflict> {
        self.conflict.borrow().clone()
    }

    pub fn forget_conflict(&mut self) {
        self.conflict.take();
    }

    /// Whether record `number` may have `value` as an occurrence of `field`.
    pub(super) fn require_allowed(
        &self,
        file: usize,
        number: RecordNumber,
        field: &Field,
        value: &[u8],
        Attempt { statement, count, original }: Attempt<'_>,
    ) -> Result<(), Fault> {
        let breach = match Breach::of(&field.attributes, value, count) {
            None if field.attributes.unique => {
                let key = index::value_key(&field.attributes, value);
                let holder = self.view().index(file, field.code)?.holder(&key)?;
                holder.filter(|&holder| holder != number).map(Breach::Unique)
            }
            breach => breach,
        };
        let Some(breach) = breach else { return Ok(()) };
        let violation = match breach {
            Breach::Unique(holder) => Some(Violation::Unique { holder }),
            Breach::AtMostOne => {
                Some(Violation::AtMostOne { original: original.unwrap_or_default().to_vec() })
            }
            _ => None,
        };
        let (file, name) = (self.definition(file).name, &field.name);
        if let Some(violation) = violation {
            let (field, value) = (name.clone(), value.to_vec());
            let conflict = Conflict { statement, file, record: number, field, value, violation };
            self.conflict.replace(Some(conflict));
        }
        let value = self.code_page().decode(value);
        Err(Fault::new(
            breach.code(),
            format!("record {number} of file {file} cannot have {name} = {value}: {breach}"),
        ))
    }
}
