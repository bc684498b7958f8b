//! A cache of what has been worked out from a string, such as a date format, a pattern or a field's name.

use std::convert::Infallible;
use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::fast::FixedState;
use hashbrown::HashTable;
use m204_values::bytes::equal;

/// Values by a string and the `Context` in which it was read. At `CAPACITY` values it begins again, so that
/// it always comes to hold those of the present loop.
pub struct Memo<Context, Value, const CAPACITY: usize = 1024> {
    entries: HashTable<(Context, Box<[u8]>, Value)>,
}

impl<Context, Value, const CAPACITY: usize> Default for Memo<Context, Value, CAPACITY> {
    fn default() -> Self {
        Self::new()
    }
}

impl<Context, Value, const CAPACITY: usize> Memo<Context, Value, CAPACITY> {
    pub const fn new() -> Self {
        Self { entries: HashTable::new() }
    }
}

impl<Context: Copy + Eq + Hash, Value, const CAPACITY: usize> Memo<Context, Value, CAPACITY> {
    /// The value for `text`, which `make` gives if it is not known.
    #[inline]
    pub fn get(&mut self, context: Context, text: &[u8], make: impl FnOnce() -> Value) -> &Value {
        let Ok(value) = self.try_get(context, text, || Ok::<_, Infallible>(make()));
        value
    }

    /// Like [`Self::get`]. An error is not remembered.
    #[inline]
    pub fn try_get<Error>(
        &mut self,
        context: Context,
        text: &[u8],
        make: impl FnOnce() -> Result<Value, Error>,
    ) -> Result<&Value, Error> {
        let is_same =
            |entry: &(Context, Box<[u8]>, Value)| entry.0 == context && equal(&entry.1, text);
        match self.entries.find_entry(hash(context, text), is_same) {
            Ok(known) => Ok(&known.into_mut().2),
            Err(absent) => Self::insert(absent.into_table(), context, text, make),
        }
    }

    #[cold]
    fn insert<'t, Error>(
        entries: &'t mut HashTable<(Context, Box<[u8]>, Value)>,
        context: Context,
        text: &[u8],
        make: impl FnOnce() -> Result<Value, Error>,
    ) -> Result<&'t Value, Error> {
        let entry = (context, text.into(), make()?);
        if entries.len() == CAPACITY {
            entries.clear();
        }
        let rehash = |entry: &(Context, Box<[u8]>, Value)| hash(entry.0, &entry.1);
        Ok(&entries.insert_unique(hash(context, text), entry, rehash).into_mut().2)
    }
}

#[inline]
pub(crate) fn hash(context: impl Hash, text: &[u8]) -> u64 {
    let mut hasher = FixedState::default().build_hasher();
    hasher.write(text);
    context.hash(&mut hasher);
    hasher.finish()
}

#[cfg(test)]
mod tests {
    use super::Memo;

    #[test]
    fn a_value_is_made_once_for_its_context_and_text_until_the_memo_is_full() {
        let mut memo = Memo::<u8, u32, 3>::new();
        assert_eq!(*memo.get(0, b"a", || 1), 1);
        assert_eq!(*memo.get(1, b"a", || 2), 2);
        assert_eq!(memo.try_get(0, b"b", || Err("no")), Err("no"));
        assert_eq!(*memo.get(0, b"b", || 3), 3);
        assert_eq!(*memo.get(0, b"a", || 4), 1);
        assert_eq!(*memo.get(0, b"c", || 5), 5);
        assert_eq!(*memo.get(0, b"a", || 6), 6);
    }
}
