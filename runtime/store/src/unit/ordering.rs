//! Ordered loops. Their [walks](crate::view::Walk) read an index as the loops go on.

use std::borrow::Cow;

use m204_values::message::Fault;

use super::UpdateUnit;
use crate::view::Walk;
use crate::{Order, RecordSet, Rows, Sequence, Set, index};

impl UpdateUnit<'_> {
    /// The `records` of `files` in `order`, for one loop or one sequence.
    pub fn walk_records(
        &mut self,
        files: &[usize],
        records: RecordSet,
        order: Order,
    ) -> Result<Set, Fault> {
        Ok(Set::Rows(self.rows_of(Walk::new(self.view(), files, Some(records), order)?)))
    }

    /// The distinct values of an indexed field in `files`, of which at most `limit` are wanted.
    pub fn walk_values(&mut self, files: &[usize], order: Order, limit: u64) -> Result<Set, Fault> {
        let mut walk = Walk::new(self.view(), files, None, order)?;
        walk.expect(limit);
        Ok(Set::Values(self.rows_of(walk)))
    }

    fn rows_of(&mut self, walk: Walk) -> Rows {
        Rows { walk: Some(self.walks.add(walk)), ..Rows::default() }
    }

    /// Whether `rows` have one at `index`, counted from 0.
    #[inline]
    pub fn reach(&mut self, rows: &mut Rows, index: u64) -> Result<bool, Fault> {
        Ok(index < rows.count() || (self.resume().and_then(|()| rows.reach(self.view(), index))?))
    }

    /// As [`Self::reach`].
    #[inline]
    pub fn reach_in(&mut self, sequence: &mut Sequence, index: u64) -> Result<bool, Fault> {
        Ok(index < sequence.length()
            || (self.resume().and_then(|()| sequence.reach(self.view(), index))?))
    }

    /// The value by which IN ORDER BY placed a cursor's record, as the record spells it.
    pub fn ordering_value(&self, cursor: usize) -> Cow<'_, [u8]> {
        let Some((code, value)) = self.cursors[cursor].ordering() else { return Cow::default() };
        let field = self.definition(self.cursors[cursor].file()).field_with_code(code);
        let spelling = field.filter(|field| field.attributes.is_numeric()).and_then(|field| {
            let own = self.record(cursor).values(field.code);
            own.filter(|own| index::are_alike(&field.attributes, own, &value)).min()
        });
        spelling.map_or(value, Cow::Borrowed)
    }
}
