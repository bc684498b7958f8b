//! Taking record locks, which lets several users of one process update at once.
//!
//! A unit moves on to the newest snapshot whenever it takes a lock or commits. Its changed records
//! are locked, so they are still current then, and changes to indexes commute. For a lone user
//! none of this does anything.

use m204_values::message::Fault;
use roaring::RoaringBitmap;

use super::UpdateUnit;
use crate::record_locks::TableGuard;
use crate::{Field, Holder, LockMode, RecordNumber, RecordSet, View, index};

const FOR_UPDATE: (Holder, LockMode) = (Holder::Update, LockMode::Exclusive);

impl<'a> UpdateUnit<'a> {
    /// Locks the records that `choose` picks from the newest snapshot, in place of any that
    /// `holder` had. With no `mode` it only picks them.
    #[inline]
    pub fn lock(
        &mut self,
        holder: Holder,
        mode: Option<LockMode>,
        choose: impl FnOnce(View<'_>) -> Result<RecordSet, Fault>,
    ) -> Result<RecordSet, Fault> {
        if !self.locks.has_joined() {
            return choose(self.view());
        }
        self.locks.release(holder);
        if mode == Some(LockMode::Exclusive) {
            self.locks.exclude_other_processes()?;
        }
        let outcome = self.synchronize().and_then(|table| {
            let records = choose(self.view())?;
            if let Some((mut table, mode)) = table.zip(mode) {
                self.locks.acquire(&mut table, (holder, mode), &self.overlay, &records)?;
            }
            Ok(records)
        });
        outcome.inspect_err(|_| self.locks.release(holder))
    }

    /// Locks the whole of the first file, for a change to all its records.
    pub(crate) fn lock_whole_file(&mut self) -> Result<(), Fault> {
        if self.locks.has_joined() {
            let all = RecordSet([(0, RoaringBitmap::full())].into());
            self.lock(Holder::Set(0), Some(LockMode::Exclusive), |_| Ok(all))?;
        }
        Ok(())
    }

    /// Locks records until the unit's changes are committed or dropped.
    pub(super) fn claim(&mut self, records: &RecordSet) -> Result<(), Fault> {
        let Some(mut table) = self.synchronize_to_update()? else { return Ok(()) };
        self.locks.require_fresh(&self.overlay, records)?;
        self.locks.acquire(&mut table, FOR_UPDATE, &self.overlay, records)
    }

    /// Locks a value of a UNIQUE field until the unit's changes are committed or dropped.
    pub(super) fn claim_value(
        &mut self,
        file: usize,
        field: &Field,
        value: &[u8],
    ) -> Result<(), Fault> {
        let Some(mut table) = self.synchronize_to_update()? else { return Ok(()) };
        let mut key = index::value_key(&field.attributes, &field.attributes.stored_form(value));
        key.splice(..0, field.code.0.to_be_bytes());
        self.locks.acquire_value(&mut table, (self.overlay.name(file), key))
    }

    /// Picks and locks the number for a new record, above any that other users have taken.
    pub(super) fn claim_number(&mut self, file: usize) -> Result<RecordNumber, Fault> {
        let table = self.synchronize_to_update()?;
        let end = self.overlay.end_of(file);
        let Some(mut table) = table else { return Ok(end) };
        let number = end.max(table.first_unclaimed(self.overlay.name(file)));
        self.locks.acquire(&mut table, FOR_UPDATE, &self.overlay, &RecordSet::one(file, number))?;
        Ok(number)
    }

    fn synchronize_to_update(&mut self) -> Result<Option<TableGuard<'a>>, Fault> {
        self.locks.exclude_other_processes()?;
        self.synchronize()
    }
}
