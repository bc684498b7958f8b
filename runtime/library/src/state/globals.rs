//! System, subsystem and Longstring globals.

use std::collections::BTreeMap;

use m204_values::message::Fault;

use crate::name_pattern;

/// A table of globals whose names are separate from those of $SetG.
#[derive(Default)]
pub struct GlobalTable {
    pub values: BTreeMap<Vec<u8>, Vec<u8>>,
    pub size: usize,
}

impl GlobalTable {
    const ROOM: usize = 1 << 29;

    /// The approximate memory that an entry takes.
    pub fn cost(name: &[u8], value: &[u8]) -> usize {
        128 + name.len() + value.len()
    }

    pub fn set(&mut self, name: &[u8], value: &[u8]) -> Result<f64, Fault> {
        const NO_ROOM: f64 = -3.0;
        let freed = self.values.get(name).map_or(0, |old| Self::cost(name, old));
        let size = self.size - freed + Self::cost(name, value);
        if size > Self::ROOM {
            return Ok(NO_ROOM);
        }
        if size > self.size {
            m204_values::memory::require_room_to_keep(size - self.size)?;
        }
        self.values.insert(name.to_vec(), value.to_vec());
        self.size = size;
        Ok(0.0)
    }

    /// Deletes the names that match `pattern` after `prefix`, and returns how many there were.
    pub fn delete(&mut self, prefix: &[u8], pattern: &[u8]) -> usize {
        let candidates =
            name_pattern::beginning_with([prefix, name_pattern::prefix(pattern)].concat());
        let is_meant =
            |name: &Vec<u8>, _: &mut _| name_pattern::matches(pattern, &name[prefix.len()..]);
        let deleted = self.values.extract_if(candidates, is_meant);
        deleted.inspect(|(name, value)| self.size -= Self::cost(name, value)).count()
    }
}
